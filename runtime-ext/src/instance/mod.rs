//! Built blocks with their controls, counters and taps, and the executor that takes a frame through
//! them, apart from any runtime.

mod chain;
mod controls;
mod desk;
mod live;
mod manner;
mod monitor;
mod origin;
mod passage;
mod report;
mod segment;
mod stopwatch;
mod successor;
mod tap;
mod watch;

pub use chain::Chain;
pub(crate) use chain::Stages;
pub(crate) use controls::Controls;
pub(crate) use desk::Holder;
pub(crate) use live::{Instance, Mould};
pub(crate) use manner::{Manner, Twin};
pub use monitor::Monitor;
pub(crate) use origin::{Effects, Origin, left_over_by};
pub(crate) use passage::unite;
pub use report::{BlockReport, Report};
pub(crate) use segment::{Absence, Placed, Segment};
pub(crate) use watch::Watch;
