//! Everything that touches FutureSDR's kernel interface.

mod assembly;
mod backlog;
mod batch;
mod batching;
mod blobs;
mod driver;
mod fifo;
mod foreign;
mod history;
mod inlet;
mod joining;
mod kernel;
mod lanes;
mod outlet;
mod parcel;
mod port;
mod run;
mod scheduler;
mod setup;
mod spares;
mod tags;

pub(crate) use assembly::{Assembly, Member, Started, Wired};
pub use backlog::Backlog;
pub use blobs::{BlobsToFrames, FramesToBlobs};
pub(crate) use driver::{Driver, Wiring};
pub(crate) use foreign::Foreign;
pub use kernel::FutureSdrBlock;
pub(crate) use parcel::Wire;
pub use scheduler::waiting_for_a_graph;
pub use setup::{init, threads};
pub use tags::LENGTH_TAG;
