//! Definitions: flowgraphs as TOML. Loading one runs none of the user's code and opens no output.

mod added_rows;
mod allowance;
mod assemble;
mod block_sources;
mod blueprint;
mod citation;
mod dialect;
mod document;
mod effect;
mod expand;
mod flatten;
mod layout;
mod loaded;
mod locals;
mod name_sources;
mod naming;
mod part;
mod place;
mod print;
mod provenance;
mod rebuilt;
mod references;
mod scope;
mod settings;
mod sketch;
mod syntax;
mod table;
mod to_toml;
mod top_level;
mod trials;
mod version;
mod wires;

pub use citation::{Citation, Provenance, Relation};
pub use loaded::Definition;
pub use settings::Settings;
pub use sketch::{PartOutline, PartSketch};
