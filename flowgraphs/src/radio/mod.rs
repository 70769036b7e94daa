//! PHYs and links on radios, real or simulated.

mod link;
mod station;

pub use station::Station;
