//! Everything that touches FutureSDR's kernel interface.

mod assembly;
mod backlog;
mod batch;
mod batching;
mod blobs;
mod crew;
mod door;
mod driver;
mod feeding;
mod foreign;
mod inlet;
mod joining;
mod kernel;
mod outbox;
mod outlet;
mod piece;
mod port;
mod scheduler;
mod setup;
mod stream;
mod tags;
mod wire;

pub(crate) use assembly::{Assembly, Started, Unit};
pub use backlog::Backlog;
pub use blobs::{BlobsToFrames, FramesToBlobs};
pub use door::Door;
pub(crate) use driver::{Driver, Wiring};
pub(crate) use foreign::Foreign;
pub use kernel::FutureSdrBlock;
pub(crate) use kernel::Own;
pub use scheduler::waiting_for_a_graph;
pub use setup::{init, threads};
pub use tags::LENGTH_TAG;
pub(crate) use wire::Wire;
