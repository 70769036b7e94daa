//! Results as people and other programs read them: text, plots and diagrams.

mod diagram;
mod image;
pub(crate) mod plot;
pub(crate) mod text;

pub use diagram::block_diagram;
pub use image::ImageFormat;
