//! The simulated air. It runs on the thread that calls it, without the GIL.

use std::sync::{Mutex, MutexGuard, TryLockError};

use numpy::{PyArray1, PyArrayDyn, PyArrayMethods};
use phyflow::air::{Node, Packet, Pair, Received};
use phyflow::{Complex32, Error, Link, Settings};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::{self, Fields};
use crate::job::Job;
use crate::spec::Spec;

type Array<'py> = Bound<'py, PyArrayDyn<Complex32>>;
type Frames<'py> = Vec<(Fields, Bound<'py, PyArray1<u8>>)>;
/// Whether it was received, the frames, the stage and the reason of its loss, its start and end, and the channel.
type Outcome<'py> =
    (bool, Frames<'py>, Option<&'static str>, Option<String>, f64, f64, Option<Array<'py>>);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Options {
    snr: Option<f64>,
    ebn0: Option<f64>,
    ppm: Option<f64>,
    seed: u64,
    reciprocal: bool,
    keep_bad: bool,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct NodeOptions<'py> {
    /// None for the air's own PHY.
    phy: Option<Spec<'py>>,
    channel: Vec<String>,
    power_db: f64,
    ppm: Option<f64>,
    antennas: Option<usize>,
    listening: bool,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct PairOptions {
    loss_db: Option<f64>,
    delay: Option<f64>,
    channel: Option<Vec<String>>,
    reciprocal: Option<bool>,
}

/// The payloads, the settings, the time and the power.
#[derive(FromPyObject)]
pub struct Sending<'py>(
    Vec<Bound<'py, pyo3::types::PyBytes>>,
    Bound<'py, PyDict>,
    Option<f64>,
    f64,
);

impl Sending<'_> {
    fn packet(&self) -> PyResult<Packet> {
        let Self(payloads, settings, time, power_db) = self;
        let packet =
            Packet::aggregate(payloads.iter().map(|payload| payload.as_bytes().into()).collect());
        let packet = time.iter().fold(packet.power_db(*power_db), |packet, time| packet.at(*time));
        Ok(convert::entries(settings)?
            .into_iter()
            .fold(packet, |packet, (key, value)| packet.set(&key, value)))
    }
}

fn frames(py: Python<'_>, frames: Vec<Received>) -> Frames<'_> {
    frames.into_iter().map(|each| (Fields(each.frame), PyArray1::from_vec(py, each.psdu))).collect()
}

fn array<'py>(py: Python<'py>, rows: &[Vec<Vec<Complex32>>]) -> PyResult<Array<'py>> {
    let first = rows.first().map_or(&[][..], Vec::as_slice);
    let shape = [rows.len(), first.len(), first.first().map_or(0, Vec::len)];
    PyArray1::from_iter(py, rows.iter().flatten().flatten().copied()).reshape(&shape[..])
}

#[pyclass(frozen, module = "phyflow._native")]
pub struct Air {
    job: Job,
    /// The rights of its PHY, and no settings.
    base: Settings,
    air: Mutex<phyflow::Air>,
}

impl Air {
    fn with<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut phyflow::Air) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        self.job.at_once(py, || work(&mut *self.lock()?))
    }

    /// For an answer that is at hand. Giving the GIL up would cost more, where other threads want it.
    fn ask<T>(&self, py: Python, question: impl FnOnce(&phyflow::Air) -> T) -> PyResult<T> {
        self.job.conclude(py, self.lock().map(|air| question(&air)))
    }

    fn lock(&self) -> Result<MutexGuard<'_, phyflow::Air>, Error> {
        match self.air.try_lock() {
            Ok(air) => Ok(air),
            Err(TryLockError::Poisoned(air)) => Ok(air.into_inner()),
            Err(TryLockError::WouldBlock) => {
                Err(Error::usage("the air is in the middle of another call")
                    .help("an air serves one thread, and a block's function cannot use it"))
            }
        }
    }

    fn settings(&self, assignments: &[String]) -> Result<Settings, Error> {
        assignments.iter().try_fold(self.base.clone(), |settings, one| settings.parse(one))
    }
}

#[pymethods]
impl Air {
    #[new]
    fn new(py: Python, spec: Spec, options: Options) -> PyResult<Self> {
        let loader = spec.loader()?;
        let air = loader.job.at_once(py, || {
            let link = options.ppm.into_iter().fold(loader.link()?.seed(options.seed), Link::ppm);
            let link = match (options.snr, options.ebn0) {
                (Some(_), Some(_)) => return Err(Error::usage("give either `snr` or `ebn0`")),
                (_, Some(ebn0_db)) => link.ebn0_db(ebn0_db)?,
                (snr_db, _) => snr_db.into_iter().fold(link, Link::snr_db),
            };
            Ok(phyflow::Air::new(&link)?.reciprocal(options.reciprocal).keep_bad(options.keep_bad))
        })?;
        Ok(Self { job: loader.job, base: loader.base, air: Mutex::new(air) })
    }

    #[getter]
    fn time(&self, py: Python) -> PyResult<f64> {
        self.ask(py, phyflow::Air::time)
    }

    #[getter]
    fn seed(&self, py: Python) -> PyResult<u64> {
        self.ask(py, phyflow::Air::seed)
    }

    fn counts(&self, py: Python) -> PyResult<(u64, u64)> {
        self.ask(py, phyflow::Air::counts)
    }

    fn next_change(&self, py: Python) -> PyResult<Option<f64>> {
        self.ask(py, phyflow::Air::next_change)
    }

    fn wait(&self, py: Python, seconds: f64) -> PyResult<()> {
        self.with(py, |air| air.wait(seconds))
    }

    fn wait_until(&self, py: Python, time: f64) -> PyResult<()> {
        self.with(py, |air| air.wait_until(time))
    }

    fn add_node(&self, py: Python, name: &str, options: NodeOptions) -> PyResult<()> {
        let NodeOptions { phy, channel, power_db, ppm, antennas, listening } = options;
        let loader = phy.map(|spec| spec.loader_for(self.job.clone())).transpose()?;
        self.with(py, |air| {
            let node = Node::new(name)
                .channel(&self.settings(&channel)?)
                .power_db(power_db)
                .listening(listening);
            let node =
                antennas.into_iter().fold(ppm.into_iter().fold(node, Node::ppm), Node::antennas);
            air.add_node(
                loader.map(|loader| loader.phy()).transpose()?.into_iter().fold(node, Node::phy),
            )
        })
    }

    fn set_pair(&self, py: Python, a: &str, b: &str, options: PairOptions) -> PyResult<()> {
        self.with(py, |air| {
            let channel =
                options.channel.as_ref().map(|channel| self.settings(channel)).transpose()?;
            let pair = options
                .loss_db
                .into_iter()
                .fold(channel.iter().fold(Pair::new(), Pair::channel), Pair::loss_db);
            let pair = options.delay.into_iter().fold(pair, Pair::delay);
            air.set_pair(a, b, &options.reciprocal.into_iter().fold(pair, Pair::reciprocal))
        })
    }

    fn send<'py>(
        &self,
        py: Python<'py>,
        from: &str,
        to: &str,
        sending: Sending,
    ) -> PyResult<Outcome<'py>> {
        let packet = sending.packet()?;
        let outcome = self.with(py, |air| air.send_between(from, to, &packet))?;
        let channel = outcome.channel.map(|taps| array(py, &taps)).transpose()?;
        let (stage, reason) =
            outcome.lost.map_or((None, None), |loss| (Some(loss.stage), loss.reason));
        Ok((
            outcome.received,
            frames(py, outcome.frames),
            stage,
            reason,
            outcome.start,
            outcome.end,
            channel,
        ))
    }

    fn transmit(&self, py: Python, node: &str, sending: Sending) -> PyResult<(f64, f64)> {
        let packet = sending.packet()?;
        self.with(py, |air| air.transmit(node, &packet)).map(|sent| (sent.start, sent.end))
    }

    fn receive<'py>(&self, py: Python<'py>, node: &str) -> PyResult<Frames<'py>> {
        Ok(frames(py, self.with(py, |air| air.receive(node))?))
    }

    fn cancel<'py>(
        &self,
        py: Python<'py>,
        node: &str,
        fields: &Bound<PyDict>,
        psdu: &[u8],
    ) -> PyResult<Frames<'py>> {
        let frame = convert::frame(0, fields)?;
        Ok(frames(py, self.with(py, |air| air.cancel(node, &frame, psdu))?))
    }

    fn listen(&self, py: Python, node: &str, listens: bool) -> PyResult<()> {
        self.with(py, |air| air.listen(node, listens))
    }

    fn is_listening(&self, py: Python, node: &str) -> PyResult<bool> {
        self.with(py, |air| air.is_listening(node))
    }

    fn sense(&self, py: Python, node: &str, seconds: f64) -> PyResult<f64> {
        self.with(py, |air| air.sense(node, seconds))
    }

    fn noise_db(&self, py: Python, node: &str) -> PyResult<f64> {
        self.with(py, |air| air.noise_db(node))
    }

    /// As one row of antennas.
    fn samples<'py>(
        &self,
        py: Python<'py>,
        node: &str,
        start: f64,
        end: f64,
    ) -> PyResult<Array<'py>> {
        array(py, &[self.with(py, |air| air.samples(node, start..end))?])
    }

    fn channel<'py>(&self, py: Python<'py>, from: &str, to: &str) -> PyResult<Array<'py>> {
        array(py, &self.with(py, |air| air.channel(from, to))?)
    }
}

/// A PHY that stays loaded, for a loop that asks it of every frame.
#[pyclass(frozen, module = "phyflow._native")]
pub struct Sounder(Job, phyflow::Phy);

#[pymethods]
impl Sounder {
    #[new]
    fn new(py: Python, spec: Spec) -> PyResult<Self> {
        let loader = spec.loader()?;
        loader.job.at_once(py, || loader.phy()).map(|phy| Self(loader.job, phy))
    }

    /// The gains, the frequencies and the time.
    fn channel_matrix<'py>(
        &self,
        py: Python<'py>,
        fields: &Bound<PyDict>,
        start: Option<f64>,
    ) -> PyResult<(Array<'py>, Vec<f64>, f64)> {
        let frame = convert::frame(0, fields)?;
        let matrix = self.0.at_once(py, || self.1.channel_matrix(&frame, start))?;
        Ok((array(py, &matrix.gains)?, matrix.frequencies, matrix.time))
    }
}
