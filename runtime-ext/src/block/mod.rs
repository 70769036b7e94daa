//! The traits that a block implements.

mod counts;
mod erased;
mod ledger;
mod relay;
mod signature;
mod stage;
mod stream;
mod witness;

pub(crate) use counts::{Counter, Counts, Tally};
pub(crate) use erased::{AnySink, AnyStage, Body};
pub(crate) use ledger::{Given, Ledger, Lying};
pub(crate) use relay::relay_of;
pub(crate) use signature::Role;
pub use signature::Signature;
pub use stage::{Flow, Join, Sink, Source, Stage};
pub(crate) use stream::Window;
pub use stream::{Input, Output, StreamStage};
pub(crate) use witness::Witness;
