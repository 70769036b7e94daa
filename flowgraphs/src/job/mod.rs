//! Each job as plain data, and the one function that runs it.
//!
//! The command line, the panel and Python fill in a description and show its result. They decide
//! nothing that changes a number.

mod delivery;
mod input;
mod link;
mod measure;
mod radio;
mod receivers;
mod rx;
mod scan;
mod schedule;
mod sweep;
mod taps;
mod tx;
mod words;

use std::sync::Arc;

use phyflow_runtime::{Error, Registry, Settings, Stopper};
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};
use utoipa::ToSchema;

use self::delivery::Lines;
pub use self::delivery::{Audience, Heard, write_hex};
pub use self::input::Input;
pub use self::link::LinkJob;
pub use self::measure::MeasureJob;
pub use self::radio::Device;
pub use self::rx::{Channels, Received, RxJob};
pub use self::scan::{Found, ScanJob, Scanned};
pub use self::taps::tapped;
pub use self::tx::{Sent, TxJob};
use crate::Sweep;
pub use crate::diagnosis::Diagnosis;
pub use crate::render::text::{counted, in_hertz};
pub use crate::sweep::Rerun;

/// What a job tells while it runs.
pub enum News<'a> {
    /// Something that the user should know, and that is no mistake.
    Note(&'a str),
    /// What it is doing, and the share of that step which is done.
    Progress(&'a str, f64),
    /// The long work is over, and its results follow.
    Done,
}

/// What a face lends a job. Rights are no part of a description, so that no file can grant them.
#[derive(Clone)]
pub struct Context {
    /// The blocks, the definitions and the files that it may use.
    pub registry: Registry,
    /// What blocks are allowed to do.
    pub rights: Settings,
    /// Ends it early.
    pub stopper: Stopper,
    listener: Arc<dyn Fn(News) + Send + Sync>,
}

impl Context {
    /// One that tells nobody of the job's news.
    pub fn new(registry: Registry, rights: Settings, stopper: Stopper) -> Self {
        Self { registry, rights, stopper, listener: Arc::new(|_| ()) }
    }

    /// With a listener for the job's news.
    #[must_use]
    pub fn telling(self, listener: impl Fn(News) + Send + Sync + 'static) -> Self {
        Self { listener: Arc::new(listener), ..self }
    }

    pub(crate) fn tell(&self, news: News) {
        (self.listener)(news)
    }

    /// The rights, with these `KEY=VALUE`.
    pub fn settings<'a>(
        &self,
        set: impl IntoIterator<Item = &'a String>,
        frame_limit: Option<usize>,
    ) -> Result<Settings, Error> {
        let base = frame_limit.into_iter().fold(self.rights.clone(), Settings::with_frame_limit);
        set.into_iter().try_fold(base, |settings, assignment| settings.parse(assignment))
    }
}

/// Any job. Its fields are the flags of the command of that name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(tag = "job", rename_all = "snake_case")]
pub enum Job {
    /// Frames to samples.
    Tx(TxJob),
    /// Samples to frames.
    Rx(RxJob),
    /// Frames through a channel.
    Link(LinkJob),
    /// Error-rate curves.
    Sweep(Sweep),
    /// A standard's tests.
    Measure(MeasureJob),
    /// The search of a recording for every PHY.
    Scan(ScanJob),
    /// The search for why a recording gives no frames.
    Diagnose(RxJob),
}

impl Job {
    /// The command that runs it.
    pub fn command(&self) -> String {
        match self {
            Self::Tx(job) => job.command(),
            // `rx` looks for the cause by itself.
            Self::Rx(job) | Self::Diagnose(job) => job.command(),
            Self::Link(job) => job.command(),
            Self::Sweep(job) => job.command(),
            Self::Measure(job) => job.command(),
            Self::Scan(job) => job.command(),
        }
    }

    /// Whether it would open a radio.
    pub fn uses_a_radio(&self) -> bool {
        match self {
            Self::Tx(TxJob { device, .. })
            | Self::Rx(RxJob { device, .. })
            | Self::Diagnose(RxJob { device, .. })
            | Self::Link(LinkJob { device, .. }) => device.is_some(),
            Self::Sweep(_) | Self::Measure(_) | Self::Scan(_) => false,
        }
    }

    /// The most items that it lets a frame hold, if it says.
    pub fn frame_limit(&self) -> Option<usize> {
        match self {
            Self::Tx(TxJob { frame_limit, .. })
            | Self::Rx(RxJob { frame_limit, .. })
            | Self::Diagnose(RxJob { frame_limit, .. })
            | Self::Link(LinkJob { frame_limit, .. })
            | Self::Sweep(Sweep { frame_limit, .. })
            | Self::Measure(MeasureJob { frame_limit, .. })
            | Self::Scan(ScanJob { frame_limit, .. }) => *frame_limit,
        }
    }

    /// Runs it, for a face that wants the whole result as JSON.
    pub fn run(&self, context: &Context) -> Result<Json, Error> {
        let lines = Lines::default();
        let with_frames = |mut result: Json| {
            result["frames"] = lines.take().into();
            result
        };
        Ok(match self {
            Self::Tx(job) => json!(job.run(context)?),
            Self::Rx(job) => with_frames(json!(job.run(context, lines.clone())?)),
            Self::Link(job) => json!(job.run(context)?),
            Self::Sweep(job) => json!(job.run_kept(context, None, |_| Ok(()))?),
            Self::Measure(job) => json!(job.run(context)?),
            Self::Scan(job) => with_frames(json!(job.run(context, lines.clone())?)),
            Self::Diagnose(job) => json!(job.find_cause(context)?),
        })
    }
}
