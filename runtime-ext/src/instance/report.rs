//! The account of every frame: what each block took, gave and rejected.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::data::{Error, warn_once};

/// One block's counters at one moment.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct BlockReport {
    /// The block's path, such as `rx.decoder`.
    pub name: String,
    /// Frames taken.
    pub frames_in: u64,
    /// Frames given out.
    pub frames_out: u64,
    /// Items taken, in frames or not.
    pub items_in: u64,
    /// Frames dropped, by reason.
    pub rejected: BTreeMap<&'static str, u64>,
    /// Whatever else the block counts.
    pub events: BTreeMap<&'static str, u64>,
    /// Time spent working, that of the stages in its chains included. Of short calls, one in 17 is timed.
    pub seconds: f64,
    /// Why it has worked on nothing, if the user set or swapped it and it has not.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "schema", schema(nullable = false))]
    pub unused: Option<String>,
    /// The mistakes that it has met and worked around.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// Both sizes, if it has rejected a frame as `partial_block`.
    #[serde(skip)]
    #[doc(hidden)]
    pub misfit: Option<String>,
}

impl BlockReport {
    /// Its `misfit`, if it has passed no frame on. A stream's last frame may well be short.
    #[doc(hidden)]
    pub fn lasting_misfit(&self) -> Option<&str> {
        self.misfit.as_deref().filter(|_| self.frames_out == 0 && self.frames_in > 1)
    }
}

/// Every block's counters at one moment.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// In the order that frames pass through them.
    pub blocks: Vec<BlockReport>,
    /// Mistakes that did not end the graph, such as a parameter that stood in for a field.
    pub warnings: Vec<String>,
    /// The events of a receiver's funnel that some block is declared to count.
    #[serde(skip)]
    pub(crate) declared_events: Vec<&'static str>,
    /// Whether it was interrupted, and dropped what was under way.
    #[serde(skip)]
    #[doc(hidden)]
    pub is_cut_short: bool,
}

impl Report {
    /// The block with this path.
    pub fn block(&self, name: &str) -> Option<&BlockReport> {
        self.blocks.iter().find(|block| block.name == name)
    }

    /// How often any block counted `event`.
    pub fn events(&self, event: &str) -> u64 {
        self.blocks.iter().filter_map(|block| block.events.get(event)).sum()
    }

    /// Whether any block has counted `event`, or is [declared](crate::BlockType::counts) to.
    pub fn counts(&self, event: &str) -> bool {
        self.declared_events.contains(&event) || self.events(event) > 0
    }

    /// Logs each block that is [unused](BlockReport::unused), and adds it to the warnings.
    #[doc(hidden)]
    #[must_use]
    pub fn warning_of_unused_blocks(mut self) -> Self {
        for unused in self.blocks.iter().filter_map(|block| block.unused.clone()) {
            warn_once(&unused);
            self.warnings.push(unused);
        }
        self
    }

    /// `error`, which is that `block` has rejected frames for `reason`, with what more is known of that.
    #[doc(hidden)]
    pub fn explain(&self, error: Error, block: &str, reason: &str) -> Error {
        match self.block(block).and_then(|block| block.misfit.as_ref()) {
            _ if reason == "over_frame_limit" => error.help("raise --frame-limit"),
            Some(misfit) => error.help(misfit),
            None => error,
        }
    }

    /// Every rejection, as block, reason and count.
    pub fn rejections(&self) -> impl Iterator<Item = (&str, &'static str, u64)> {
        self.blocks.iter().flat_map(|block| {
            block.rejected.iter().map(|(reason, count)| (block.name.as_str(), *reason, *count))
        })
    }
}
