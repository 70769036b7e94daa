//! All about a block's code that its copies share.

use std::sync::Arc;

use super::controls::Controls;
use super::watch::Watch;
use crate::block::Body;
use crate::data::Error;

/// Builds a block's code again.
pub(crate) type Twin = Arc<dyn Fn() -> Result<Body, Error> + Send + Sync>;

#[derive(Clone, Default)]
pub(crate) struct Manner {
    pub controls: Controls,
    pub watch: Watch,
    /// Whether its code is given all lanes of a frame at once.
    pub takes_all_lanes: bool,
    /// Whether what it makes of a frame depends on no earlier one, in its chains too.
    pub keeps_no_state: bool,
    /// None for code that a program supplied.
    pub twin: Option<Twin>,
}
