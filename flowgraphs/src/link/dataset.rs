//! A link's frames as examples to learn from: what any blocks gave for each, and its true channel.

use std::collections::HashMap;
use std::sync::{Arc, mpsc};

use phyflow_blocks::random_payload;
use phyflow_runtime::{
    BlockOutline, Complex32, Error, Frame, Graph, Items, PortType, Samples, Stopper, Value,
};

use super::{Link, must_have_sent};

/// The blocks of the channel, by role, that add something to the signal.
const ADDED: [&str; 6] = ["noise", "tone", "dc", "interferer", "impulses", "converter"];

/// One frame of a link, received or not.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Example {
    /// The octets that were sent before the FCS.
    pub payload: Vec<u8>,
    /// Whether it came out whole and with a good FCS.
    pub is_received: bool,
    /// What each block that was named gave for it; none if it did not get so far.
    pub taps: Vec<Option<(Frame, Items)>>,
    /// What the receiver's estimator would find without noise, with the timing and the carrier offset
    /// that the receiver found with it. None if no header was read, or the PHY has no estimator.
    pub channel: Option<Arc<[Complex32]>>,
}

/// A burst's number and, once a receiver has found something in it, where that begins.
type Key = (u64, Option<i64>);

fn key(frame: &Frame) -> Key {
    (frame.get("burst").unwrap_or(frame.id()), frame.get("sample"))
}

/// The blocks after a receiver's framer, up to its estimator.
struct Front {
    before_framer: String,
    framer: String,
    /// How far a frame's `sample` lies before the cut.
    lead: i64,
    blocks: Vec<BlockOutline>,
}

impl Front {
    fn of(outline: &[BlockOutline]) -> Option<Self> {
        let framer = outline
            .iter()
            .rfind(|block| block.name.starts_with("rx.") && block.type_name == "framer")?;
        let estimator = outline.iter().find(|block| {
            block.name.starts_with("rx.") && block.role == "estimator" && block.within.is_none()
        });
        let before =
            |block: &&BlockOutline| outline.iter().find(|other| block.from == [other.name.clone()]);
        let mut blocks: Vec<_> = std::iter::successors(estimator, before)
            .take_while(|block| block.name != framer.name)
            .cloned()
            .collect();
        blocks.reverse();
        if blocks.first().is_some_and(|first| first.from != [framer.name.clone()]) {
            blocks.clear();
        }
        Some(Self {
            before_framer: framer.from.first()?.clone(),
            framer: framer.name.clone(),
            lead: framer.values.get("lead").and_then(|lead| lead.to().ok()).unwrap_or(0),
            blocks,
        })
    }
}

impl Link {
    /// Runs the link, and returns every frame with what the blocks `taps` gave for it.
    #[doc(hidden)]
    pub fn examples(&self, taps: &[String], stopper: &Stopper) -> Result<Vec<Example>, Error> {
        if self.frames_per_burst()? > 1 {
            return Err(Error::usage("a dataset cannot be made of aggregates")
                .help("leave `aggregate` out"));
        }
        let front = Front::of(&self.graph()?.outline());
        let names: Vec<&String> =
            taps.iter().chain(front.as_ref().map(|front| &front.framer)).collect();
        let ((sender, given), (scorer, scores)) = (mpsc::channel(), mpsc::channel());
        let probe = |graph: Graph, (index, name): (usize, &&String)| {
            let (sender, is_wanted) = (sender.clone(), index < taps.len());
            let sink = Graph::each_of(graph.output_of(name)?, move |frame, items| {
                let items =
                    if is_wanted { items.to_items() } else { Items::new(PortType::Samples) };
                frame
                    .into_iter()
                    .zip([items])
                    .for_each(|(frame, items)| _ = sender.send((index, frame.clone(), items)));
                Ok(())
            });
            graph.tap(name, sink)
        };
        let prepare = |graph| names.iter().enumerate().try_fold(graph, probe);
        let report = self
            .send(stopper.clone(), prepare, move |id, score| _ = scorer.send((id, score.received)))?
            .wait()?;
        must_have_sent(&report)?;
        let mut given: HashMap<_, _> = given
            .try_iter()
            .map(|(index, frame, items)| ((index, key(&frame)), (frame, items)))
            .collect();
        let found = likeliest(
            given
                .iter()
                .filter(|((index, _), _)| *index == taps.len())
                .map(|(_, (frame, _))| frame),
        );
        // Each format has its own estimator and its own tones, so no one chain gives the channel.
        let has_formats = self.phy().definition().formats().next().is_some();
        let mut channels =
            match front.as_ref().filter(|front| !front.blocks.is_empty() && !has_formats) {
                Some(front) => self.true_channels(front, &found, stopper)?,
                None => HashMap::new(),
            };
        let received: std::collections::HashSet<u64> =
            scores.try_iter().filter(|(_, count)| *count > 0).map(|(id, _)| id).collect();
        let judge = self.judge()?;
        let example = |id: u64| {
            let sample = found.get(&id).and_then(|frame| key(frame).1);
            Example {
                payload: random_payload(judge.seed, id, judge.octets),
                is_received: received.contains(&id),
                taps: (0..taps.len())
                    .map(|index| {
                        given
                            .remove(&(index, (id, sample)))
                            .or_else(|| given.remove(&(index, (id, None))))
                    })
                    .collect(),
                channel: channels.remove(&id),
            }
        };
        Ok(self.ids().take_while(|_| !stopper.is_stopped()).map(example).collect())
    }

    /// Sends the same frames without noise, cuts them where the receiver did, and passes them with the
    /// fields that it found through its own blocks.
    fn true_channels(
        &self,
        front: &Front,
        found: &HashMap<u64, Frame>,
        stopper: &Stopper,
    ) -> Result<HashMap<u64, Arc<[Complex32]>>, Error> {
        let (found, (sender, cuts)) = (found.clone(), mpsc::channel());
        let lead = front.lead;
        let cut = Graph::each::<Samples>(move |burst, samples| {
            if let Some(frame) = burst.and_then(|burst| found.get(&key(burst).0)) {
                let (start, span) =
                    (frame.get("sample").unwrap_or(0) + lead, frame.get("span").unwrap_or(0i64));
                let at = |place: i64| {
                    usize::try_from(place)
                        .ok()
                        .and_then(|place| samples.get(place))
                        .copied()
                        .unwrap_or_default()
                };
                sender
                    .send((frame.clone(), (start..start + span).map(at).collect::<Vec<_>>()))
                    .ok();
            }
            Ok(())
        });
        let added = self
            .channel()?
            .graph(None)?
            .outline()
            .into_iter()
            .filter(|block| ADDED.contains(&block.role.as_str()));
        let quiet = added.fold(self.clone(), |link, block| {
            link.providing(&format!("{}.bypass", block.name), true)
        });
        let receiver = self.phy().receiver()?.outline();
        let before = |block: &&BlockOutline| {
            receiver.iter().find(|other| block.from == [other.name.clone()])
        };
        let mut blocks: Vec<_> = std::iter::successors(
            receiver.iter().find(|block| block.name == front.before_framer),
            before,
        )
        .collect();
        // A detector changes no sample, and one of the user's must not be called for frames that it is not meant to see.
        blocks.retain(|block| block.role != "detector" || block.type_name == "ideal_detector");
        blocks.retain(|block| {
            block
                .fields
                .as_ref()
                .is_none_or(|fields| fields.needs.iter().all(|field| field.name() != "sample"))
        });
        let definition = self.phy().definition();
        let air = self
            .judge()?
            .payloads(self.ids())
            .then(self.phy().transmitter()?)?
            .then(quiet.channel()?.graph(None)?)?;
        let air = blocks
            .iter()
            .rev()
            .try_fold(air, |graph, block| graph.then(definition.block(&block.name)?))?;
        air.then(cut)?.start_with(stopper.clone())?.wait_for_batch()?;

        let estimator = front.blocks.last().map_or("", |block| &block.name);
        let plain = definition.with_settings(&definition.settings().clone().without(estimator))?;
        let is_on_tones =
            plain.block(estimator)?.outline().iter().any(|block| block.job == "estimator");
        let exact = plain.with_settings(
            &is_on_tones
                .then_some("estimator_ls")
                .into_iter()
                .fold(plain.settings().clone(), |settings, name| {
                    settings.provide(&format!("{estimator}.type"), name)
                }),
        )?;
        let graph = front.blocks.iter().try_fold(
            Graph::from_frames::<Samples>(cuts.try_iter().collect::<Vec<_>>()),
            |graph, block| graph.then(exact.block(&block.name)?),
        )?;
        let (sender, channels) = mpsc::channel();
        let graph = graph.for_each::<Samples>(move |frame, _| {
            if let Some((frame, Some(Value::Samples(channel)))) =
                frame.map(|frame| (frame, frame.field("channel")))
            {
                sender.send((key(frame).0, channel.clone())).ok();
            }
            Ok(())
        })?;
        graph.start_with(stopper.clone())?.wait_for_batch()?;
        Ok(channels.try_iter().collect())
    }
}

/// For each burst, the best of the frames that were cut out of it. All were sent equally long, so
/// one of another length than most has a false header.
fn likeliest<'a>(frames: impl Iterator<Item = &'a Frame>) -> HashMap<u64, Frame> {
    let (mut frames, mut spans): (Vec<_>, HashMap<Option<i64>, usize>) =
        (frames.collect(), HashMap::new());
    frames.iter().for_each(|frame| *spans.entry(frame.get("span")).or_default() += 1);
    let usual =
        spans.into_iter().max_by_key(|(span, count)| (*count, *span)).and_then(|(span, _)| span);
    frames.retain(|frame| frame.get("span") == usual);
    let quality = |frame: &Frame| frame.get("quality").unwrap_or(1f64);
    frames.sort_by(|a, b| quality(a).total_cmp(&quality(b)).then(key(b).cmp(&key(a))));
    frames.into_iter().map(|frame| (key(frame).0, frame.clone())).collect()
}
