//! One built block with its controls, counters and taps, apart from any runtime.

mod chain;
mod controls;
mod live;
mod monitor;
mod origin;
mod passage;
mod report;
mod successor;
mod tap;
mod watch;

pub use chain::Chain;
pub(crate) use chain::Stages;
pub(crate) use controls::{Controls, LiveControls};
pub(crate) use live::Instance;
pub use monitor::Monitor;
pub(crate) use origin::{Effects, Origin, left_over_by};
pub(crate) use passage::{Given, unite};
pub use report::{BlockReport, Report};
pub(crate) use watch::Watch;
