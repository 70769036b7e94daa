//! The kinds of sample file. Each finds the [`Layout`](super::layout::Layout) of its own.

mod array;
pub mod mat;
pub mod npy;
pub mod sigmf;
pub mod sigmf_archive;
pub mod text;
pub mod wav;
mod zip_file;
