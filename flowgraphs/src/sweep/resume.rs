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
        // The first builds of a release's number recorded no inputs.
        let is_same_release = self.phyflow == earlier.phyflow && earlier.inputs.is_some();
        let why = match () {
            () if self.sweep != earlier.sweep => Some(format!("by `{}`", earlier.command)),
            () if self.definition != earlier.definition && (is_same_release || !is_built_in) => {
                Some(format!("with another text of the definition {}", self.sweep.phy))
            }
            () => self.changed_inputs(&earlier).map(|changed| format!("with another {changed}")),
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
        let own = if self.phyflow == earlier.phyflow { "this later build" } else { &self.phyflow };
        let unseen = match earlier.inputs {
            Some(_) => "",
            None => {
                "; it did not record the files that it read, so a change to them goes unnoticed"
            }
        };
        if !is_same_release && earlier.is_complete() {
            warn_once(&format!(
                "these counts are those of phyflow {}, and {own} may count otherwise{unseen}\n  help: to count anew, name another file",
                earlier.phyflow
            ));
        } else if !is_same_release {
            let sent: u64 = earlier.points.iter().map(|point| point.sent).sum();
            let phyflow = std::mem::replace(&mut earlier.phyflow, self.phyflow.clone());
            earlier.inputs = self.inputs;
            let definition = std::mem::replace(&mut earlier.definition, self.definition);
            earlier.warn([format!(
                "this sweep was begun by phyflow {phyflow}, which sent {sent} of its frames; {own} may count otherwise, so the points mix the two{unseen}\n  help: for the counts of one release, name another file"
            )]);
            earlier.begun_by.push(Beginning { phyflow, definition });
        } else {
            // An earlier build kept only their hashes.
            earlier.inputs = self.inputs;
        }
        earlier.warnings.iter().for_each(|warning| warn_once(warning));
        Ok(earlier)
    }
}
