//! The traits that a block implements.

mod counts;
mod erased;
mod relay;
mod signature;
mod stage;
mod stream;
mod witness;

pub(crate) use counts::Counts;
pub(crate) use erased::{AnySink, AnyStage, Body};
pub(crate) use relay::relay_of;
pub(crate) use signature::Role;
pub use signature::Signature;
pub use stage::{Flow, Join, Sink, Source, Stage};
pub(crate) use stream::{Absence, Label, Ledger, Window};
pub use stream::{Input, Output, StreamStage};
pub(crate) use witness::Witness;
