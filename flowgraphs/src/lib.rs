//! The built-in PHY definitions, and the experiments that are built from them.

pub mod air;
mod capture;
mod catalogue;
mod check;
mod declared;
mod diagnosis;
#[doc(hidden)]
pub mod explain;
#[doc(hidden)]
pub mod job;
mod link;
mod locking;
mod measure;
mod metric;
mod phy;
mod radio;
mod render;
mod scan;
mod sweep;
mod wideband;

pub use air::Air;
pub use capture::{Capture, FrameReader};
#[doc(hidden)]
pub use catalogue::listed_as;
pub use catalogue::registry;
pub use check::check;
#[doc(hidden)]
pub use declared::Meter;
pub use diagnosis::{Excerpt, Remedy};
#[doc(hidden)]
pub use link::{Example, MetricFunction, built_in_metrics, compare};
pub use link::{Link, LinkResult};
pub use measure::{EvmMethod, Measurement, Spectrum, Test, Verdict};
pub use metric::Metric;
pub use phy::{Airtime, ChannelMatrix, Funnel, Phy, Tuning};
pub use radio::Station;
#[doc(hidden)]
pub use render::text::as_argument;
pub use render::{ImageFormat, block_diagram};
#[doc(hidden)]
pub use scan::Tile;
pub use scan::{Burst, Finding, Scan, ScanResult};
#[doc(hidden)]
pub use sweep::{Chart, Curve, Played, Program};
pub use sweep::{Crossing, Episode, Point, Summary, Sweep, SweepResult, parse_levels};
pub use wideband::{Reception, Wideband};
