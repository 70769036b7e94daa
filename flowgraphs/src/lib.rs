//! The built-in PHY definitions, and the experiments that are built from them.

mod airtime;
mod capture;
mod catalogue;
mod check;
mod dataset;
mod declared;
mod diagnosis;
mod diagram;
mod frame_fields;
mod funnel;
mod image;
#[doc(hidden)]
pub mod job;
mod link;
mod measure;
mod phy;
mod plot;
mod scan;
mod score;
mod station;
mod sweep;
mod text;
mod tuning;
mod wideband;

pub use airtime::Airtime;
pub use capture::{Capture, FrameReader};
pub use catalogue::registry;
pub use check::check;
#[doc(hidden)]
pub use dataset::Example;
#[doc(hidden)]
pub use declared::Meter;
pub use diagnosis::{Excerpt, Remedy};
pub use diagram::block_diagram;
pub use funnel::Funnel;
pub use image::ImageFormat;
pub use link::{Link, LinkResult};
pub use measure::{EvmMethod, Measurement, Spectrum, Test, Verdict};
pub use phy::Phy;
#[doc(hidden)]
pub use scan::Tile;
pub use scan::{Burst, Finding, Scan, ScanResult};
pub use station::Station;
pub use sweep::{Crossing, Point, Summary, Sweep, SweepResult, parse_levels};
#[doc(hidden)]
pub use text::as_argument;
pub use tuning::Tuning;
pub use wideband::{Reception, Wideband};
