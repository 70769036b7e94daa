//! How far frames got through a receiver.

use std::fmt;

use phyflow_runtime::Report;
use serde::Serialize;

/// Each stage's event, and its name in text.
const STAGES: [(&str, &str); 3] =
    [("detected", "detected"), ("header_good", "header good"), ("fcs_good", "FCS good")];

/// The frames that a receiver detected, read the header of, and found good.
///
/// They are the events `detected`, `header_good` and `fcs_good`, whichever blocks count them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, utoipa::ToSchema)]
#[non_exhaustive]
pub struct Funnel {
    /// Preambles found.
    pub detected: u64,
    /// Headers that passed their check.
    pub header_good: u64,
    /// Frames with a good FCS.
    pub fcs_good: u64,
    /// How often the radio lost samples.
    pub overflows: u64,
    /// Bursts that look like those of another PHY, which the definition's `neighbour` names.
    pub passed_over: u64,
    /// Each block that dropped something, with the reason and the count.
    pub rejected: Vec<(String, &'static str, u64)>,
    /// Those of the three that some block counts. The others stay 0, which means nothing.
    pub counted: Vec<&'static str>,
}

impl From<&Report> for Funnel {
    fn from(report: &Report) -> Self {
        let flagged = report.blocks.iter().filter_map(|block| {
            Some((block.name.as_str(), "bad_fcs", *block.events.get("fcs_bad")?))
        });
        Self {
            counted: STAGES
                .map(|(event, _)| event)
                .into_iter()
                .filter(|event| report.counts(event))
                .collect(),
            overflows: report.events("overflows"),
            passed_over: report.events("passed_over"),
            detected: report.events("detected"),
            header_good: report.events("header_good"),
            fcs_good: report.events("fcs_good"),
            rejected: report
                .rejections()
                .chain(flagged)
                .map(|(block, reason, count)| (block.to_owned(), reason, count))
                .collect(),
        }
    }
}

impl Funnel {
    /// What to try when no frame was good.
    pub fn hint(&self) -> Option<&'static str> {
        let because = |wanted: &str| self.rejected.iter().any(|(_, reason, _)| *reason == wanted);
        match self {
            Self { fcs_good: 1.., .. } => None,
            _ if because("over_frame_limit") => {
                Some("a frame is longer than the frame limit: raise --frame-limit")
            }
            _ if !self.counted.contains(&"fcs_good") && self.header_good > 0
                || self.counted.is_empty() =>
            {
                None
            }
            Self { detected: 0, .. } if self.counted.contains(&"detected") => {
                Some("no preamble was found: check the PHY, --sample-rate and --offset")
            }
            Self { header_good: 0, .. } if self.counted.contains(&"header_good") => Some(
                "preambles were found, but no good header: check --sample-rate and the settings that both ends must share",
            ),
            _ if because("more_streams") => Some(
                "the frames have more streams than there are antennas; --channel-estimates still gives their channels",
            ),
            _ if because("40_mhz") || because("80_mhz") || because("160_mhz") => {
                Some("the frames are wider than the receiver: raise `bandwidth`")
            }
            _ if ["legacy", "ht", "greenfield", "vht"].into_iter().any(because)
                && !because("bad_fcs") =>
            {
                Some("the frames are of another Wi-Fi format: the PHY wifi receives them all")
            }
            _ if (because("he") || because("eht")) && !because("bad_fcs") => {
                Some("the frames are of 802.11ax or later, which is not decoded")
            }
            _ if because("ndp") && !because("bad_fcs") => {
                Some("sounding frames carry no data; --channel-estimates gives their channels")
            }
            _ if because("cut_off") && !because("bad_fcs") => {
                Some("the samples end inside a frame")
            }
            _ => Some(
                "headers were good, but no FCS: the signal may be too weak or clipped, or a setting may differ from the transmitter's; --keep-bad shows the frames",
            ),
        }
    }
}

impl fmt::Display for Funnel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let stages = STAGES.into_iter().zip([self.detected, self.header_good, self.fcs_good]);
        let stages = stages.filter(|((event, _), _)| self.counted.contains(event));
        let stages: Vec<_> = stages.map(|((_, name), count)| format!("{name} {count}")).collect();
        match stages.is_empty() {
            true => f.write_str("the receiver has no detector and no FCS check")?,
            false => f.write_str(&stages.join(", "))?,
        }
        if self.overflows > 0 {
            let (count, plural) = (self.overflows, if self.overflows == 1 { "" } else { "s" });
            write!(f, "\n  radio: {count} overflow{plural}, in which samples were lost")?;
        }
        self.rejected
            .iter()
            .try_for_each(|(block, reason, count)| write!(f, "\n  {block}: {count} {reason}"))
    }
}
