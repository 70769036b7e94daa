//! The search of a recording for every PHY, and what to tell of it.

use phyflow_blocks::{Recorder, Recording};
use phyflow_runtime::{Error, Files, Samples, Sink};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::delivery::{Delivery, Origin, Outputs, placed};
use super::words::Words;
use super::{Audience, Context, Input, News, RxJob};
use crate::{Burst, Finding, Phy, Scan, ScanResult};

/// What `phyflow scan` does.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ScanJob {
    /// The recording.
    pub input: Input,
    /// In Hz; by default the file's own.
    pub sample_rate: Option<f64>,
    /// Tries only these built-in PHYs or definitions; all built-in ones if there are none.
    pub phys: Vec<String>,
    /// Each `KEY=VALUE`, for those PHYs.
    pub set: Vec<String>,
    /// The most items that a frame may hold.
    pub frame_limit: Option<usize>,
    /// The file for all frames as pcap or pcapng.
    pub pcap: Option<String>,
    /// The SigMF file for the samples with an annotation for each frame.
    pub annotate: Option<String>,
}

/// A receiver that has found frames.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Found {
    /// The name of its PHY.
    pub phy: String,
    /// Each `KEY=VALUE`.
    pub settings: Vec<String>,
    /// From the centre.
    pub offset_hz: f64,
    /// The one channel that it listens to, if there are several and it cannot take all.
    #[schema(required)]
    pub lane: Option<usize>,
    /// How many it has found.
    pub frames: u64,
    /// What receives them again.
    pub command: String,
}

/// What a [`ScanJob`] has found. All its samples count from the start of the file.
#[derive(Clone, Serialize)]
pub struct Scanned {
    /// From the lowest offset up.
    pub findings: Vec<Found>,
    /// Receivers that read the headers of some bursts, though no FCS holds.
    pub suspects: Vec<Found>,
    /// The bursts that nothing decodes.
    pub undecoded: Vec<Burst>,
    /// What of the recording was not searched.
    pub notes: Vec<String>,
    /// In Hz.
    pub sample_rate: f64,
    /// With the frames and the PHYs themselves.
    #[serde(skip)]
    pub result: ScanResult,
}

impl ScanJob {
    /// The command that runs it.
    pub fn command(&self) -> String {
        let words = Words::new("scan", &self.input.paths)
            .hertz("--sample-rate", self.sample_rate)
            .flag("--phy", &self.phys)
            .settings(&self.set, self.frame_limit);
        self.input.flags(words).flag("--pcap", &self.pcap).flag("--annotate", &self.annotate).line()
    }

    fn found(&self, finding: &Finding, sample_rate: f64, keep_bad: bool) -> Found {
        let Finding { phy, settings, offset_hz, lane, frames } = finding.clone();
        let mut input = self.input.clone();
        match lane {
            Some(lane) if input.paths.len() > 1 => {
                input.paths = vec![input.paths.swap_remove(lane)]
            }
            _ => input.lane = input.lane.or(lane),
        }
        let again = RxJob {
            phy: phy.definition().name().into(),
            set: [&self.set[..], &settings].concat(),
            frame_limit: self.frame_limit,
            input,
            sample_rate: Some(sample_rate),
            offsets: vec![offset_hz],
            keep_bad,
            ..RxJob::default()
        };
        Found { command: again.command(), phy: again.phy, settings, offset_hz, lane, frames }
    }

    fn left_out(
        &self,
        context: &Context,
        whole: &Recording,
        rate: f64,
    ) -> Result<Vec<String>, Error> {
        let mut notes = Vec::new();
        if let Some(span) = self.input.span_in(whole, rate)? {
            let length = whole.samples()?;
            let [from, to, all] = [span.start, span.end, length].map(|at| at as f64 / rate);
            notes.extend((span != (0..length)).then(|| {
                format!("only the span from {from:.6} s to {to:.6} s was searched, of {all:.6} s")
            }));
        }
        if let Some(lane) = self.input.lane {
            let all =
                Input { lane: None, ..self.input.clone() }.open(&context.registry)?.channels();
            notes.extend((all > whole.channels()).then(|| {
                format!("only antenna {lane} was searched, of {all} that are counted from 0")
            }));
        }
        if context.stopper.is_stopped() {
            notes.push("the scan was interrupted, so its results are incomplete".into());
        }
        Ok(notes)
    }

    /// Searches the recording, and then gives each frame to `audience`.
    pub fn run(&self, context: &Context, audience: impl Audience) -> Result<Scanned, Error> {
        if self.phys.is_empty() && !self.set.is_empty() {
            return Err(Error::usage("--set needs --phy, to say which PHYs it is for"));
        }
        let (registry, whole) = (&context.registry, self.input.open(&context.registry)?);
        let outputs = Outputs::new(context, &self.input, &self.pcap, &self.annotate)?;
        let settings = context.settings(&self.set, self.frame_limit)?;
        let load_all = || self.phys.iter().for_each(|phy| _ = Phy::load(registry, phy, &settings));
        let ((), mut files) = Files::read_by(load_all);
        files.add(whole.source().files());
        let copies = outputs.recorder.iter().flat_map(Recorder::paths);
        files.writing(copies).writing(&outputs.pcap).check()?;

        let scan = Scan::new(registry, whole.clone(), self.sample_rate)?;
        let sample_rate = scan.sample_rate();
        let (recording, first) = self.input.cut(whole.clone(), sample_rate)?;
        let (told, mut scan) = (context.clone(), scan.of_excerpt(recording));
        if !self.phys.is_empty() {
            scan = scan.only(self.phys.clone());
        }
        let mut result = scan
            .with_settings(settings)
            .with_progress(move |step, share| told.tell(News::Progress(step, share)))
            .run(&context.stopper)?;
        context.tell(News::Done);
        result.frames.iter_mut().for_each(|(frame, _)| *frame = placed(frame, first));
        result.undecoded.iter_mut().for_each(|burst| burst.sample += first);
        let notes = self.left_out(context, &whole, sample_rate)?;

        let receivers: Vec<_> =
            result.findings.iter().map(|found| (found.phy.clone(), found.offset_hz)).collect();
        let origin =
            Origin { recording: Some(whole.clone()), sample_rate, given_centre: None, first: 0 };
        let (mut delivery, copy) = Delivery::new(&receivers, origin, outputs, audience)?;
        delivery.names_receivers = true;
        if !receivers.is_empty() {
            delivery.open()?;
            result.frames.iter().try_for_each(|(frame, psdu)| delivery.write(Some(frame), psdu))?;
            delivery.close()?;
        } else if let Some(path) = &self.pcap {
            context.tell(News::Note(&format!("there is no frame, so {path} was not written")));
        }
        if let Some(copy) = copy {
            let all = whole.clone().with_lanes(whole.channels())?;
            all.source().tap("file", copy)?.for_each::<Samples>(|_, _| Ok(()))?.run()?;
        }
        let found = |all: &[Finding], keep_bad| {
            all.iter().map(|finding| self.found(finding, sample_rate, keep_bad)).collect()
        };
        Ok(Scanned {
            findings: found(&result.findings, false),
            suspects: found(&result.suspects, true),
            undecoded: result.undecoded.clone(),
            notes,
            sample_rate,
            result,
        })
    }
}
