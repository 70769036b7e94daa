//! What it takes to make a frame again: its payload and channel, or its samples.

use std::sync::Arc;

use phyflow_flowgraphs::{Link, Phy, SweepResult};
use phyflow_runtime::{Complex32, Error, Frame, Graph, Octets, Samples};

use super::passage::{Passage, Target, Window};
use crate::build::{Plan, Tuned, Workshop};
use crate::frames::frames_per_burst;
use crate::lock;
use crate::model::{Simulation, Source};
use crate::traffic::usual_payload;

/// The receiver is given this many of its samples before a recorded frame, since some blocks learn
/// from the past. It begins at a multiple of `ALIGNMENT`, since some work in pieces.
const LEAD: u64 = 1 << 18;
const ALIGNMENT: u64 = 1 << 16;
/// The same in the file's samples, for a file that is much wider than the signal.
const LONGEST_LEAD: u64 = 1 << 22;
/// The samples that follow at first. A frame that they cut off is tried with more.
const TAIL: u64 = 1 << 16;

enum Origin {
    Simulated { conditions: Arc<Simulation>, typed: Vec<(u64, Vec<u8>)>, sample: Option<i64> },
    Swept { result: Box<SweepResult>, point: usize, document: String },
    Recorded { path: String, position: u64, span: Option<u64> },
    Heard { rows: Vec<Vec<Complex32>>, sample: i64, span: Option<u64>, rate: f64 },
}

pub struct Subject {
    pub frame: u64,
    pub subframe: Option<u64>,
    origin: Origin,
}

/// What a simulated frame was meant to be.
pub struct Sent {
    pub payload: Vec<u8>,
    /// Its way through a channel that does nothing to it.
    pub unharmed: Passage,
}

fn phy_of(plan: &Plan) -> Result<&Phy, Error> {
    plan.phy.as_ref().ok_or_else(|| Error::usage("only a PHY has frames to follow"))
}

impl Subject {
    /// The row with this `number` in the list of frames.
    pub fn listed(number: u64, workshop: &Workshop, plan: &Plan) -> Result<Self, Error> {
        let (phy, log) = (phy_of(plan)?, lock(&workshop.log));
        let kept = log.find(number)?;
        let (frame, subframe) = (kept.shown.frame, kept.shown.subframe);
        let (sample, span) = (kept.frame.get::<i64>("sample"), kept.frame.get("span"));
        let origin = match (kept.conditions.clone(), &plan.setup.source) {
            (Some(conditions), _) => {
                drop(log);
                let traffic = lock(&workshop.traffic);
                let burst = frame..frame + frames_per_burst(phy)?;
                let typed = burst.filter_map(|id| Some((id, traffic.typed_as(id)?.to_vec())));
                Origin::Simulated { conditions, typed: typed.collect(), sample }
            }
            (_, Source::Recording(given)) => {
                let position = sample.unwrap_or(0).max(0) as u64;
                Origin::Recorded { path: given.path.clone(), position, span }
            }
            _ => {
                let excerpt = kept.on_air.and_then(|start| log.air.excerpt(start, span));
                let (rows, sample) = excerpt.ok_or_else(|| {
                    Error::usage("the radio's samples of this frame are no longer kept")
                        .help("choose a newer frame, or stop the graph first")
                })?;
                Origin::Heard { rows, sample, span, rate: phy.sample_rate() }
            }
        };
        Ok(Self { frame, subframe, origin })
    }

    /// A frame of one point of a sweep, which was made of the definition with this `document` id.
    pub fn swept(result: SweepResult, point: usize, frame: u64, document: String) -> Self {
        let origin = Origin::Swept { result: Box::new(result), point, document };
        Self { frame, subframe: None, origin }
    }

    pub fn origin_in_words(&self) -> String {
        match &self.origin {
            Origin::Simulated { conditions, .. } => match conditions.assignments().join(", ") {
                all if all.is_empty() => "simulated without noise".into(),
                all => format!("simulated with {all}"),
            },
            Origin::Swept { result, point, .. } => {
                let point = result.points.get(*point);
                let level = point.map(|point| format!("{}={}", result.sweep.axis, point.level));
                let variant =
                    point.map(|point| point.variant.clone()).filter(|text| !text.is_empty());
                let all: Vec<_> =
                    result.sweep.set.iter().cloned().chain(variant).chain(level).collect();
                format!("of a sweep, whose settings still hold: {}", all.join(", "))
            }
            Origin::Recorded { path, position, .. } => format!("at sample {position} of {path}"),
            Origin::Heard { .. } => "from the radio".into(),
        }
    }

    pub fn run(&self, workshop: &Workshop, plan: &Plan) -> Result<(Passage, Option<Sent>), Error> {
        let phy = phy_of(plan)?;
        let target = Target { id: self.frame, subframe: self.subframe, sample: None, window: None };
        match &self.origin {
            Origin::Simulated { conditions, typed, sample } => {
                let (link, octets) = workshop.link(&plan.setup, conditions)?;
                let payload = |id| match typed.iter().find(|(typed, _)| *typed == id) {
                    Some(typed) => typed.clone(),
                    None => (id, usual_payload(id, octets)),
                };
                let payloads =
                    (self.frame..self.frame + frames_per_burst(phy)?).map(payload).collect();
                let id = self.frame + self.subframe.unwrap_or(0);
                simulate(&link, payloads, Target { id, sample: *sample, ..target })
            }
            Origin::Swept { document, .. } if *document != plan.setup.document.id => {
                Err(Error::usage("the sweep was made of another definition than the open one")
                    .help("run the sweep again"))
            }
            Origin::Swept { result, point, .. } => {
                let mut registry = workshop.registry.clone();
                registry.add_definition(&result.sweep.phy, &plan.setup.text);
                let link = result.replay(&registry, &workshop.settings, *point, self.frame)?;
                let payloads = link.payloads()?;
                let subframe = payloads.first().map(|(first, _)| self.frame - first);
                simulate(&link, payloads, Target { subframe, ..target })
            }
            Origin::Recorded { path, position, span } => match (&plan.tuned, &plan.setup.source) {
                (Some(tuned), Source::Recording(given)) if given.path == *path => {
                    Ok((receive(phy, tuned, *position, *span, target)?, None))
                }
                _ => Err(Error::usage(format!(
                    "this frame is of {path}, which is not the source now"
                ))),
            },
            Origin::Heard { rate, .. } if *rate != phy.sample_rate() => {
                Err(Error::usage("the radio's samples of this frame were taken at another rate"))
            }
            Origin::Heard { rows, sample, span, .. } => {
                let window = Some(Window::new(phy, *span, 1.0)?);
                let graph = Graph::from_lanes::<Samples>(rows).then(phy.receiver()?)?;
                let mut passage =
                    Passage::of(graph, phy, Target { sample: Some(*sample), window, ..target })?;
                plan.landmarks.iter().for_each(|marks| passage.rename_source(&marks.entry));
                Ok((passage, None))
            }
        }
    }
}

fn simulate(
    link: &Link,
    payloads: Vec<(u64, Vec<u8>)>,
    target: Target,
) -> Result<(Passage, Option<Sent>), Error> {
    let send = |link: &Link, target| {
        let frames: Vec<_> =
            payloads.iter().map(|(id, payload)| (Frame::new(*id), payload.clone())).collect();
        Passage::of(Graph::from_frames::<Octets>(frames).then(link.graph()?)?, link.phy(), target)
    };
    let passage = send(link, target)?;
    let unharmed = send(&link.without_impairments(), Target { sample: None, ..target })?;
    let own = payloads.iter().find(|(id, _)| *id == target.id);
    Ok((passage, own.map(|(_, payload)| Sent { payload: payload.clone(), unharmed })))
}

/// `position` and `span` count the file's samples.
fn receive(
    phy: &Phy,
    tuned: &Tuned,
    position: u64,
    span: Option<u64>,
    target: Target,
) -> Result<Passage, Error> {
    let played =
        Some(tuned.span.clone()).filter(|span| span.contains(&position)).unwrap_or(0..u64::MAX);
    let aligned = ((position - played.start) as f64 / tuned.scale) as u64;
    let aligned =
        played.start + tuned.length_of(aligned.saturating_sub(LEAD) / ALIGNMENT * ALIGNMENT);
    let first = aligned.max(position.saturating_sub(LONGEST_LEAD));
    let own = |samples: u64| (samples as f64 / tuned.scale).round() as u64;
    let window = Some(Window::new(phy, span.map(own), tuned.scale)?);
    let target = Target { sample: Some(own(position - first) as i64), window, ..target };
    let last = played.end.min(tuned.file.samples()?);
    let mut tail = span.map_or(0, own) + TAIL;
    loop {
        let end = last.min(position.saturating_add(tuned.length_of(tail)));
        let source = tuned.file.clone().excerpt(first..end)?.source();
        let mut passage = Passage::of(source.then(phy.receiver_at(tuned.tuning)?)?, phy, target)?;
        let is_cut_off =
            passage.rejection.as_ref().is_some_and(|(dropped, _)| dropped.reason == "cut_off");
        if !is_cut_off || end == last || tail > phy.definition().settings().frame_limit() as u64 {
            passage.file_rate = Some(tuned.rate);
            return Ok(passage);
        }
        tail *= 4;
    }
}
