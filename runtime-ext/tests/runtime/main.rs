//! The runtime through its public interface, with toy blocks.

mod adapter;
mod checker;
mod definitions;
mod executor;
mod parts;
mod tables;
mod toys;
