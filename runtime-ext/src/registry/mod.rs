//! Block types: what each declares, what it is built from, and the registry that names them.

mod block_type;
mod catalogue;
mod config;

pub(crate) use block_type::Build;
pub use block_type::{BlockType, Constructor};
pub use catalogue::Registry;
pub use config::Config;
pub(crate) use config::Rights;
