//! One frame of a sweep, sent again.

use phyflow_runtime::{Error, Registry, Settings};

use super::SweepResult;
use crate::Link;

impl SweepResult {
    /// The link of one of its `points`, set to [replay](Link::replay) the frame with this number.
    #[doc(hidden)]
    pub fn replay(
        &self,
        registry: &Registry,
        base: &Settings,
        point: usize,
        frame: u64,
    ) -> Result<Link, Error> {
        let unknown =
            || Error::usage(format!("the sweep has no point {point} with a frame {frame}"));
        let point = self
            .points
            .get(point)
            .filter(|point| point.episodes.is_none() && frame < self.sweep.frames)
            .ok_or_else(unknown)?;
        let mut variants = self.sweep.variants()?.into_iter();
        let variant =
            variants.find(|variant| variant.join(" ") == point.variant).ok_or_else(unknown)?;
        let assignments = self.sweep.assignments(&variant, point.level, &point.left_out);
        self.sweep.link(registry, base, assignments, &mut None)?.replay(frame)
    }
}
