//! The first pass over a recording: the PHY's own receiver as the test set.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use phyflow_runtime::{Complex32, Error, Frame, Graph, Octets, Report, Samples, Stopper};

use super::EvmMethod;
use super::eye::Eye;
use crate::{Phy, Tuning};

const MOST_FRAMES: usize = 100_000;
/// Points kept for the plot, and of each frame.
const PLOTTED: (usize, usize) = (3000, 500);

#[derive(Clone, Copy)]
pub struct Limits {
    pub evm_db: Option<f64>,
    pub peak_evm_db: Option<f64>,
    pub least_points: f64,
    pub least_frames: usize,
}

/// One frame as the receiver measured it.
pub struct Burst {
    /// In the recording's samples.
    pub start: u64,
    pub span: u64,
    pub mode: Option<String>,
    pub limits: Limits,
    pub evm_db: Option<f64>,
    /// Empty unless the receiver measures each stream.
    pub stream_evm_db: Vec<f64>,
    pub peak_evm_db: Option<f64>,
    pub points: f64,
    pub cfo_hz: Option<f64>,
    pub clock_ppm: Option<f64>,
    is_good: bool,
}

pub struct Received {
    pub bursts: Vec<Burst>,
    pub constellation: Vec<Complex32>,
    pub eye: Option<Eye>,
    pub report: Report,
}

#[derive(Default)]
struct Found {
    eye: Option<Eye>,
    /// By their start.
    bursts: BTreeMap<u64, Burst>,
    points: Vec<Complex32>,
}

impl Found {
    /// `scale` turns the frame's samples into the recording's.
    fn note(&mut self, phy: &Phy, frame: &Frame, scale: f64, is_good: bool) -> Result<(), Error> {
        let samples = |field| (frame.get::<f64>(field).unwrap_or(0.0) * scale).round() as u64;
        if let Some(known) = self.bursts.get_mut(&samples("sample")) {
            known.is_good |= is_good;
        } else if self.bursts.len() < MOST_FRAMES {
            let limit = |key| phy.entry("limits", key, frame);
            let burst = Burst {
                start: samples("sample"),
                span: samples("span"),
                mode: phy.mode_name(frame),
                limits: Limits {
                    evm_db: limit("evm_db")?,
                    peak_evm_db: limit("peak_evm_db")?,
                    least_points: limit("evm_points")?.unwrap_or(0.0),
                    least_frames: phy.entry("limits", "evm_frames", frame)?.unwrap_or(0),
                },
                evm_db: frame.get("evm_db"),
                stream_evm_db: frame.get("stream_evm_db").unwrap_or_default(),
                peak_evm_db: frame.get("peak_evm_db"),
                points: frame.get("evm_points").unwrap_or(0.0),
                cfo_hz: frame.get("cfo_hz"),
                clock_ppm: frame.get("clock_ppm"),
                is_good,
            };
            self.bursts.insert(burst.start, burst);
        }
        Ok(())
    }

    /// Bad frames count, or a poor transmitter would be judged by its luckiest ones. But one that
    /// overlaps a good frame came of a false header.
    fn true_bursts(self) -> Vec<Burst> {
        let good: Vec<_> = self
            .bursts
            .values()
            .filter(|burst| burst.is_good)
            .map(|burst| burst.start..burst.start + burst.span)
            .collect();
        let overlaps = |burst: &Burst| {
            good.get(good.partition_point(|good| good.end <= burst.start))
                .is_some_and(|good| good.start < burst.start + burst.span)
        };
        self.bursts.into_values().filter(|burst| burst.is_good || !overlaps(burst)).collect()
    }
}

impl Phy {
    /// The receiver with the changes that the definition's `test_set` lists; the user's own win.
    fn test_set(&self, method: EvmMethod) -> Result<Phy, Error> {
        let changes: Vec<String> = match method {
            EvmMethod::Receiver => self.value("test_set", Vec::new())?,
            EvmMethod::Standard => self.definition().value("standard_test_set", &Frame::default())?.ok_or_else(|| {
                Error::usage(format!("{} has only one way to measure EVM", self.definition().name()))
                    .help("a second is given as `standard_test_set` in [values]; the OFDM PHYs have one")
            })?,
        };
        let settings =
            changes.iter().try_fold(phyflow_runtime::Settings::new(), |settings, change| {
                settings.parse(change)
            })?;
        let settings = self
            .definition()
            .settings()
            .clone()
            .after(&settings.provided())
            .set_for_type("fcs_check", "keep_bad", true);
        Phy::new(self.definition().with_settings(&settings)?)
    }

    /// The blocks of `receiver` that give the constellation: one, or one for each format.
    fn blocks_with_points(&self, receiver: &Graph) -> Result<Vec<String>, Error> {
        let blank = Frame::default();
        if self.definition().formats().next().is_none() {
            return Ok(Vec::from_iter(self.entry("limits", "points_from", &blank)?));
        }
        let (outline, mut blocks) = (receiver.outline(), Vec::new());
        for (name, format) in self.definition().formats() {
            let limits: phyflow_runtime::Table =
                format.value("limits", &blank)?.unwrap_or_default();
            let Some(block) = limits.get::<String>("points_from")? else { continue };
            let end = format!(".{name}.{}", block.trim_start_matches("rx."));
            blocks.extend(
                outline.iter().map(|each| each.name.clone()).rfind(|path| path.ends_with(&end)),
            );
        }
        Ok(blocks)
    }

    pub(super) fn find_bursts(
        &self,
        method: EvmMethod,
        source: Graph,
        tuning: Tuning,
        stopper: &Stopper,
    ) -> Result<Received, Error> {
        let (phy, found) = (self.test_set(method)?, Arc::<Mutex<Found>>::default());
        let phy = phy.with_room(self.rate_of(tuning)?)?.unwrap_or(phy);
        let mut graph = source.then(phy.receiver_at(tuning)?)?;
        // Seen there, a frame counts even if a decoder drops it later.
        for block in phy.blocks_with_points(&graph)? {
            let (phy, found, scale) =
                (phy.clone(), found.clone(), self.rate_of(tuning)? / phy.sample_rate());
            let watch = Graph::each::<Samples>(move |frame, points| {
                let mut found = found.lock().unwrap_or_else(PoisonError::into_inner);
                if found.points.len() < PLOTTED.0 {
                    found.points.extend(&points[points.len().saturating_sub(PLOTTED.1)..]);
                }
                frame.iter().try_for_each(|frame| found.note(&phy, frame, scale, false))
            });
            graph = graph.tap(&block, watch)?;
        }
        if let Some((block, eye)) = Eye::of(self)? {
            found.lock().unwrap_or_else(PoisonError::into_inner).eye = Some(eye);
            let found = found.clone();
            let watch = Graph::each::<Samples>(move |_, samples| {
                found
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .eye
                    .iter_mut()
                    .for_each(|eye| eye.add(samples));
                Ok(())
            });
            graph = graph.tap(&block, watch)?;
        }
        let shared = found.clone();
        let graph = graph.for_each::<Octets>(move |frame, _| {
            let mut found = shared.lock().unwrap_or_else(PoisonError::into_inner);
            frame.iter().try_for_each(|frame| {
                found.note(&phy, frame, 1.0, frame.get("fcs_ok") != Some(false))
            })
        })?;
        let report = graph.start_with(stopper.clone())?.wait()?;
        let mut found = std::mem::take(&mut *found.lock().unwrap_or_else(PoisonError::into_inner));
        if found.bursts.len() == MOST_FRAMES {
            phyflow_runtime::warn_once(&format!(
                "only the first {MOST_FRAMES} frames are measured"
            ));
        }
        let (constellation, eye) = (std::mem::take(&mut found.points), found.eye.take());
        Ok(Received { bursts: found.true_bursts(), constellation, eye, report })
    }
}
