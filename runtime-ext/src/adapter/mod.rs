//! Everything that touches FutureSDR's kernel interface.

mod driver;
mod history;
mod inlet;
mod kernel;
mod outlet;
mod parcel;
mod port;
mod scheduler;
mod setup;
mod spares;

pub(crate) use driver::{Driver, Wiring};
pub use kernel::FutureSdrBlock;
pub(crate) use kernel::{Assembly, Started, Wired};
pub(crate) use parcel::Wire;
pub use setup::{init, threads};
