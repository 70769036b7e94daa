//! Definitions: flowgraphs as TOML. Loading one runs none of the user's code and opens no output.

mod assemble;
mod blueprint;
mod document;
mod effect;
mod flatten;
mod loaded;
mod place;
mod rebuilt;
mod scope;
mod settings;
mod sketch;
mod syntax;

pub use loaded::Definition;
pub use settings::Settings;
pub use sketch::PartSketch;
