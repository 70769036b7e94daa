//! The panel as a face on the jobs: it fills in their descriptions from what is open, and runs them.

mod captures;
mod kept;
mod measuring;
mod naming;
mod sweeps;

use phyflow_flowgraphs::job::{Context, Input, RxJob};
use phyflow_runtime::{Error, Settings, Stopper};

pub use self::captures::{CaptureFile, Piped, capture};
pub use self::measuring::{MeasureRequest, Measured};
use self::naming::Naming;
pub use self::sweeps::{Job, SweepRequest, SweepState, Sweeps};
use crate::build::Workshop;
use crate::model::{Recording, Setup, Simulation, Source};

/// How many experiments and scans may run at once.
pub const MOST_AT_ONCE: usize = 2;

impl Recording {
    pub fn input(&self) -> Input {
        let Self {
            path,
            format,
            variable,
            skip_octets,
            lane,
            swap_iq,
            from_seconds,
            to_seconds,
            ..
        } = self.clone();
        Input {
            paths: vec![path],
            format,
            variable,
            skip_octets,
            lane,
            swap_iq,
            from_seconds,
            to_seconds,
        }
    }
}

impl Source {
    /// What the left column sets of a simulated link.
    fn simulated(&self) -> Option<Simulation> {
        match self {
            Self::Simulation(simulation) => Some(simulation.clone()),
            Self::Radio(radio)
                if phyflow_blocks::Radio::check_may_transmit(&radio.device, false).is_ok() =>
            {
                Some(radio.traffic.clone())
            }
            // Hardware has its own noise and channel, so the left column sets none.
            Self::Radio(radio) => Some(Simulation {
                snr_db: None,
                length: radio.traffic.length,
                ..Simulation::default()
            }),
            Self::Recording(_) => None,
        }
    }
}

impl Workshop {
    /// For a job that does not rest on the open definition.
    pub fn lend(&self, stopper: Stopper) -> Context {
        Context::new(self.registry.clone(), self.settings.clone(), stopper)
    }

    /// The server's own, if a command would need to be told it.
    pub fn frame_limit(&self) -> Option<usize> {
        Some(self.settings.frame_limit()).filter(|limit| *limit != Settings::new().frame_limit())
    }
}

/// The open definition and its source, ready for a job.
pub struct Desk {
    pub context: Context,
    setup: Setup,
    naming: Naming,
    frame_limit: Option<usize>,
}

impl Desk {
    pub fn new(workshop: &Workshop, setup: &Setup, stopper: Stopper) -> Self {
        let (naming, mut context) = (Naming::of(&workshop.registry, setup), workshop.lend(stopper));
        if !naming.is_saved {
            context.registry.add_text(&naming.phy, &setup.text);
        }
        Self { context, setup: setup.clone(), naming, frame_limit: workshop.frame_limit() }
    }

    /// A command that is given no offset works one out from the carrier, which the panel does not.
    fn offset_in(&self, recording: &Recording) -> Option<f64> {
        Some(recording.offset).filter(|offset| *offset != 0.0 || self.naming.names_the_carrier())
    }

    /// The receiver on the recording that is the source.
    pub fn rx(&self) -> Result<RxJob, Error> {
        let Source::Recording(recording) = &self.setup.source else {
            return Err(Error::usage("this needs a recording as the source"));
        };
        Ok(RxJob {
            phy: self.naming.phy.clone(),
            set: self.naming.set.clone(),
            frame_limit: self.frame_limit,
            input: recording.input(),
            sample_rate: recording.sample_rate,
            offsets: self.offset_in(recording).into_iter().collect(),
            ..RxJob::default()
        })
    }
}

/// A file's name without its folder and its extension, for the name of a download.
pub fn stem_of(path: &str) -> String {
    std::path::Path::new(path).file_stem().unwrap_or_default().to_string_lossy().into_owned()
}
