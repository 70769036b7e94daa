//! A link's frames as examples to learn from: what any blocks gave for each, and its true channel.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::sync::mpsc;

use phyflow_blocks::random_payload;
use phyflow_runtime::{Error, Frame, Graph, Items, PortType, Stopper};

use super::true_channel::{Front, TrueChannel, estimator_of, framer_of};
use super::wires::{burst_of, is_same_find};
use super::{Example, Link, must_have_sent};

impl Link {
    /// Runs the link, and returns every frame with what the blocks `taps` gave for it.
    #[doc(hidden)]
    pub fn examples(&self, taps: &[String], stopper: &Stopper) -> Result<Vec<Example>, Error> {
        if self.frames_per_burst()? > 1 {
            return Err(Error::usage("a dataset cannot be made of aggregates")
                .help("leave `aggregate` out"));
        }
        let (outline, trial) = (self.graph()?.outline(), OnceCell::new());
        let estimator =
            estimator_of(&outline, || trial.get_or_init(|| self.trial(stopper).ok()).as_ref());
        // A PHY of several formats has no block `rx.estimator`, and programs take that to mean no channel.
        let estimator = estimator.filter(|_| self.phy().definition().formats().next().is_none());
        let front = estimator.and_then(|estimator| Front::of(&outline, &estimator.name));
        let names: Vec<&String> =
            taps.iter().chain(framer_of(&outline).map(|framer| &framer.name)).collect();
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
        let mut by_burst = HashMap::<_, Vec<_>>::new();
        for (index, frame, items) in given.try_iter() {
            by_burst.entry((index, burst_of(&frame))).or_default().push((frame, items));
        }
        let cuts = by_burst.iter().filter(|((index, _), _)| *index == taps.len());
        let found = likeliest(cuts.flat_map(|(_, cuts)| cuts).map(|(frame, _)| frame));
        let ids: Vec<_> = self.ids().take_while(|_| !stopper.is_stopped()).collect();
        let truth =
            |front| TrueChannel::start(self, &front, stopper)?.of(self, &ids, found.clone());
        let mut channels = front.map(truth).transpose()?.unwrap_or_default();
        let received: std::collections::HashSet<u64> =
            scores.try_iter().filter(|(_, count)| *count > 0).map(|(id, _)| id).collect();
        let judge = self.judge()?;
        let example = |id: u64| {
            let is_own = |frame: &Frame| {
                frame.field("sample").is_none()
                    || found.get(&id).is_some_and(|found| is_same_find(found, frame))
            };
            let tap = |index| {
                by_burst.remove(&(index, id))?.into_iter().rfind(|(frame, _)| is_own(frame))
            };
            Example {
                id,
                payload: random_payload(judge.seed, id, judge.octets),
                is_received: received.contains(&id),
                taps: (0..taps.len()).map(tap).collect(),
                channel: channels.remove(&id),
            }
        };
        Ok(ids.into_iter().map(example).collect())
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
    frames.sort_by(|a, b| {
        quality(a).total_cmp(&quality(b)).then(b.get::<i64>("sample").cmp(&a.get("sample")))
    });
    frames.into_iter().map(|frame| (burst_of(frame), frame.clone())).collect()
}
