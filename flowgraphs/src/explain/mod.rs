//! What a definition comes to under its settings: the blocks that run, and where a value comes from.

mod active;
mod listing;
mod provenance;
mod trial;

pub use active::{Active, ActiveBlock, Setting};
pub use provenance::{provenance, provenance_text};
