//! Going on from a kept result, which an earlier release may have begun.

use phyflow_runtime::{Error, warn_once};
use serde::{Deserialize, Serialize};

use super::SweepResult;

/// An earlier release that counted some of a result's frames.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Beginning {
    pub phyflow: String,
    /// The text of the PHY's definition at that time.
    definition: String,
}

impl SweepResult {
    /// `earlier`, to be continued in the place of this new result. A built-in PHY's text belongs to
    /// the release, so it may have changed with that.
    pub(super) fn resume(self, mut earlier: Self, is_built_in: bool) -> Result<Self, Error> {
        let is_same_release = self.phyflow == earlier.phyflow;
        let why = match () {
            () if self.sweep != earlier.sweep => Some(format!("by `{}`", earlier.command)),
            () if self.definition != earlier.definition && (is_same_release || !is_built_in) => {
                Some("with another text of the definition".into())
            }
            () => None,
        };
        if let Some(why) = why {
            let release = if is_same_release {
                String::new()
            } else {
                format!(", in phyflow {}", earlier.phyflow)
            };
            return Err(Error::usage(format!(
                "cannot go on from the earlier result: it was made {why}{release}"
            ))
            .help("name another file, or delete that one"));
        }
        if !is_same_release && earlier.is_complete() {
            warn_once(&format!(
                "these counts are those of phyflow {}, and {} may count otherwise\n  help: to count anew, name another file",
                earlier.phyflow, self.phyflow
            ));
        } else if !is_same_release {
            let sent: u64 = earlier.points.iter().map(|point| point.sent).sum();
            let phyflow = std::mem::replace(&mut earlier.phyflow, self.phyflow);
            let definition = std::mem::replace(&mut earlier.definition, self.definition);
            earlier.warn([format!(
                "this sweep was begun by phyflow {phyflow}, which sent {sent} of its frames; {} may count otherwise, so the points mix the two\n  help: for the counts of one release, name another file",
                earlier.phyflow
            )]);
            earlier.begun_by.push(Beginning { phyflow, definition });
        }
        earlier.warnings.iter().for_each(|warning| warn_once(warning));
        Ok(earlier)
    }
}
