//! The built-in PHY definitions, and the experiments that are built from them.

mod airtime;
mod catalogue;
mod funnel;
mod link;
mod phy;
mod tuning;

pub use airtime::Airtime;
pub use catalogue::registry;
pub use funnel::Funnel;
pub use link::{Link, LinkResult};
pub use phy::Phy;
pub use tuning::Tuning;
