//! Sweeps and transmitter tests of the graph at hand.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use phyflow_blocks::random_payload;
use phyflow_flowgraphs::{
    EvmMethod, Measurement, Point, Spectrum, Summary, Sweep, SweepResult, Tuning, parse_levels,
};
use phyflow_runtime::{Error, Frame, Graph, Octets, Stopper};
use serde::{Deserialize, Serialize};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use utoipa::ToSchema;

use crate::build::{Plan, Workshop};
use crate::lock;
use crate::model::{Problem, Source};

pub const MOST_AT_ONCE: usize = 2;
const MOST_KEPT: usize = 8;
const MOST_POINTS: usize = 1000;
const MOST_MEASURED_OCTETS: u64 = 1 << 20;

/// A sweep of the running definition. A simulation's settings hold for all but the swept key.
#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SweepRequest {
    /// `snr_db` if left out; also `ebn0_db`, `ppm`, `length` or a key of `--set`.
    axis: Option<String>,
    /// `FROM:STEP:TO`, or a list with commas.
    levels: String,
    /// Each `KEY=A,B`, such as `rx.decoder.type=viterbi,viterbi_hard`.
    #[serde(default)]
    vary: Vec<String>,
    /// Each `KEY=VALUE`, as `--set` takes it. A block's parameter goes to the variants that have it.
    #[serde(default)]
    set: Vec<String>,
    /// A point ends after this many frames.
    frames: u64,
    /// It ends sooner once this many are lost.
    errors: Option<u64>,
    #[serde(default)]
    seed: u64,
}

/// A sweep as far as it has come.
#[derive(Clone, Debug, Default, Serialize, ToSchema)]
pub struct SweepState {
    pub id: u64,
    /// Rises whenever the rest changes.
    pub revision: u64,
    pub running: bool,
    pub failure: Option<Problem>,
    pub axis: String,
    /// What gives the same counts, once the definition is saved.
    pub command: String,
    /// As the lines of `sweep --json`; those with no frame `sent` are yet to begin.
    #[schema(value_type = Vec<Object>)]
    pub points: Vec<Point>,
    /// One for each variant, with its `crossings`.
    #[schema(value_type = Vec<Object>)]
    pub summaries: Vec<Summary>,
    /// Mistakes that may make the counts mean something else.
    pub warnings: Vec<String>,
}

pub struct Job {
    pub state: SweepState,
    pub result: Option<SweepResult>,
    pub stopper: Stopper,
    /// The id of the definition that it was made of.
    pub document: String,
}

/// The transmitter tests: of the recording, if that is the source, and else of our transmitter at
/// four times its sample rate.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct MeasureRequest {
    /// 100 if left out.
    frames: Option<u64>,
    /// Octets of each PSDU; 500 or the PHY's most if left out.
    length: Option<usize>,
    /// Adds noise at this SNR.
    snr_db: Option<f64>,
    /// Adds an amplifier that saturates this far above the mean power, in dB.
    backoff_db: Option<f64>,
    /// `receiver` if left out, or `standard` for the standard's plain procedure.
    #[schema(value_type = String)]
    evm_method: EvmMethod,
}

#[derive(Serialize, ToSchema)]
pub struct Measured {
    /// As `measure --json`.
    #[schema(value_type = Object)]
    result: Measurement,
    /// `hz`, `db`, `mask_db` (empty without a mask) and the `resolution` bandwidth.
    #[schema(value_type = Object)]
    spectrum: Spectrum,
    /// As `[re, im]` pairs.
    constellation: Vec<[f32; 2]>,
}

pub struct Experiments {
    turns: Arc<Semaphore>,
    jobs: Mutex<VecDeque<Arc<Mutex<Job>>>>,
}

impl Default for Experiments {
    fn default() -> Self {
        Self { turns: Arc::new(Semaphore::new(MOST_AT_ONCE)), jobs: Mutex::default() }
    }
}

impl Experiments {
    pub fn turn(&self) -> Option<OwnedSemaphorePermit> {
        self.turns.clone().try_acquire_owned().ok()
    }

    pub fn all(&self) -> Vec<Arc<Mutex<Job>>> {
        lock(&self.jobs).iter().cloned().collect()
    }

    pub fn stop_all(&self) {
        self.all().iter().for_each(|job| lock(job).stopper.interrupt());
    }

    /// Returns once the sweep has been checked.
    pub fn sweep(
        &self,
        workshop: &Workshop,
        plan: &Plan,
        request: SweepRequest,
        turn: OwnedSemaphorePermit,
    ) -> Result<SweepState, Error> {
        let mut sweep = Sweep::new(
            &plan.setup.name,
            request.axis.as_deref().unwrap_or("snr_db"),
            parse_levels(&request.levels)?,
        );
        (sweep.vary, sweep.frames, sweep.errors, sweep.seed) =
            (request.vary, request.frames, request.errors, request.seed);
        if let Source::Simulation(simulation) = &plan.setup.source {
            sweep.set = simulation.assignments();
            sweep.set.retain(|assignment| {
                !(assignment.starts_with("snr_db=")
                    && ["snr_db", "ebn0_db"].contains(&sweep.axis.as_str()))
            });
        }
        sweep.set.extend(request.set);
        let most_points = sweep.vary.iter().fold(sweep.levels.len(), |points, vary| {
            points.saturating_mul(vary.split(',').count())
        });
        if most_points > MOST_POINTS {
            return Err(Error::usage(format!(
                "a sweep in the panel has at most {MOST_POINTS} points"
            ))
            .help("use `phyflow sweep`"));
        }
        let state = SweepState {
            running: true,
            axis: sweep.axis.clone(),
            command: sweep.command(),
            ..SweepState::default()
        };
        let (stopper, registry, base) =
            (Stopper::default(), workshop.registry_with(&plan.setup), workshop.settings.clone());
        let document = plan.setup.document.id.clone();
        let job =
            Arc::new(Mutex::new(Job { state, result: None, stopper: stopper.clone(), document }));
        let ((checked, verdict), shared) = (std::sync::mpsc::sync_channel(1), job.clone());
        std::thread::spawn(move || {
            let outcome = sweep.run_with(&registry, &base, None, &stopper, |result| {
                let mut job = lock(&shared);
                (job.state.points, job.state.summaries) =
                    (result.points.clone(), result.summaries());
                (job.state.revision, job.result) = (job.state.revision + 1, Some(result.clone()));
                job.state.warnings.clone_from(&result.warnings);
                checked.try_send(Ok(())).ok();
                Ok(())
            });
            drop(turn);
            let state = &mut lock(&shared).state;
            (state.running, state.failure, state.revision) =
                (false, outcome.as_ref().err().map(Into::into), state.revision + 1);
            checked.try_send(outcome.map(drop)).ok();
        });
        verdict.recv().unwrap_or_else(|_| Err(Error::new("the sweep could not start")))?;
        let mut jobs = lock(&self.jobs);
        lock(&job).state.id = jobs.back().map_or(1, |last| lock(last).state.id + 1);
        if let Some(oldest) =
            jobs.iter().position(|job| !lock(job).state.running).filter(|_| jobs.len() >= MOST_KEPT)
        {
            jobs.remove(oldest);
        }
        jobs.push_back(job.clone());
        Ok(lock(&job).state.clone())
    }
}

pub fn measure(
    workshop: &Workshop,
    plan: &Plan,
    request: &MeasureRequest,
) -> Result<Measured, Error> {
    let phy = plan.phy.as_ref().ok_or_else(|| Error::usage("only a PHY has transmitter tests"))?;
    let (carrier, stopper) =
        (plan.definition.value("frequency", &Frame::default())?, Stopper::default());
    let result = if let Some(tuned) = &plan.tuned {
        phy.measure_by(
            request.evm_method,
            || Ok(tuned.excerpt()?.source()),
            tuned.tuning,
            carrier,
            &stopper,
        )?
    } else {
        let (frames, rate) = (request.frames.unwrap_or(100), 4.0 * phy.sample_rate());
        let octets = phy.payload_length(request.length.unwrap_or(phy.max_length()?.min(500)))?;
        if frames.saturating_mul(octets as u64 + 100) > MOST_MEASURED_OCTETS {
            return Err(Error::usage(format!(
                "the panel measures at most {MOST_MEASURED_OCTETS} octets"
            ))
            .help("use `phyflow measure`"));
        }
        let tuning = Tuning::new(Some(rate), 0.0);
        let source = || {
            let payloads =
                (0..frames).map(move |id| (Frame::new(id), random_payload(0, id, octets)));
            let amplifier = request.backoff_db.map(|db| {
                workshop.registry.block("amplifier", "amplifier", &[("backoff_db", db.into())])
            });
            let noise = |db: f64| {
                workshop.registry.block(
                    "noise",
                    "noise",
                    &[
                        ("snr_db", db.into()),
                        ("bandwidth", phy.noise_bandwidth()?.into()),
                        ("sample_rate", rate.into()),
                    ],
                )
            };
            let mut stages = [phy.transmitter_at(tuning, None)]
                .into_iter()
                .chain(amplifier)
                .chain(request.snr_db.map(noise));
            stages
                .try_fold(Graph::from_frames::<Octets>(payloads), |graph, stage| graph.then(stage?))
        };
        phy.measure_by(request.evm_method, source, tuning, carrier, &stopper)?
    };
    let constellation = result.constellation.iter().map(|point| [point.re, point.im]).collect();
    Ok(Measured { spectrum: result.spectrum.clone(), constellation, result })
}
