//! The arithmetic of definitions. It has no loops, no I/O and bounded sizes, so it is data.

mod assignments;
mod binding;
mod bounds;
mod context;
mod functions;
mod influences;
mod memo;
mod operators;
mod parse;
mod readings;
mod sightings;
mod tree;

pub(crate) use assignments::Assignments;
pub(crate) use binding::Binding;
pub use binding::PerFrame;
pub(crate) use context::{Context, Fault};
pub(crate) use parse::{Names, Pick, in_word, parse};
pub(crate) use readings::{Certainty, Reading};
pub(crate) use tree::{Expr, Modes, Operation, Reads, Row};
