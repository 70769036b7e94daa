//! One call from Python: its interruption, its exception and its warnings.

use std::ffi::CString;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError, mpsc};
use std::time::Duration;

use phyflow::job::News;
use phyflow::{Registry, Settings, Stopper};
use pyo3::prelude::*;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use crate::interpreter::{attached, detached};

/// Signals are looked at this often.
pub const GLANCE: Duration = Duration::from_millis(40);

pub fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// Keeps the library's warnings for Python's `warnings`.
struct Keeper;

impl<S: tracing::Subscriber> Layer<S> for Keeper {
    fn enabled(&self, metadata: &tracing::Metadata, _: Context<S>) -> bool {
        *metadata.level() <= tracing::Level::WARN
    }

    fn on_event(&self, event: &tracing::Event, _: Context<S>) {
        event.record(&mut |_: &tracing::field::Field, text: &dyn std::fmt::Debug| {
            lock(&WARNINGS).push(format!("{text:?}"))
        });
    }
}

#[derive(Clone, Default)]
pub struct Job {
    pub stopper: Stopper,
    /// What a user's function has raised.
    failure: Arc<Mutex<Option<PyErr>>>,
    is_abandoned: Arc<AtomicBool>,
    has_warned: Arc<AtomicBool>,
    /// The share of its present step that is done.
    done: Arc<Mutex<f64>>,
}

impl Job {
    pub fn begin() -> Self {
        static SETUP: Once = Once::new();
        SETUP.call_once(|| {
            tracing::subscriber::set_global_default(tracing_subscriber::registry().with(Keeper))
                .ok();
            phyflow::init();
        });
        phyflow::forget_warnings();
        Self::default()
    }

    /// For a graph that runs already.
    pub fn stopped_by(self, stopper: Stopper) -> Self {
        Self { stopper, ..self }
    }

    /// Its notes become warnings.
    pub fn context(&self, registry: Registry, rights: Settings) -> phyflow::job::Context {
        let done = self.done.clone();
        phyflow::job::Context::new(registry, rights, self.stopper.clone()).telling(move |news| {
            match news {
                News::Note(text) => phyflow::warn_once(text),
                News::Progress(_, share) => *lock(&done) = share,
                News::Done => {}
            }
        })
    }

    /// Runs `work` as [`run`](Self::run) does, and calls `progress` with the share that is done.
    pub fn run_showing<T: Send + 'static>(
        &self,
        progress: &Bound<PyAny>,
        work: impl FnOnce() -> Result<T, phyflow::Error> + Send + 'static,
    ) -> PyResult<T> {
        self.run(progress.py(), work, || {
            let share = *lock(&self.done);
            progress.call1((share,)).map(drop)
        })
    }

    pub fn has_warned(&self) -> bool {
        self.has_warned.load(Ordering::Relaxed)
    }

    /// Ends the graph within a second, and calls no more of the user's functions.
    pub fn abandon(&self) {
        self.is_abandoned.store(true, Ordering::Relaxed);
        self.stopper.interrupt();
    }

    pub fn is_abandoned(&self) -> bool {
        self.is_abandoned.load(Ordering::Relaxed)
    }

    pub fn fail(&self, raised: PyErr) {
        lock(&self.failure).get_or_insert(raised);
        self.abandon();
    }

    /// Runs a user's function from one of our threads. What it raises ends the job, with a note of its `place`.
    pub fn call<T>(
        &self,
        place: &str,
        code: impl FnOnce(Python) -> PyResult<T>,
    ) -> Result<T, phyflow::Error> {
        let ask = |py: Python| {
            code(py).map_err(|raised| {
                // Python 3.10 has no notes.
                raised.value(py).call_method1("add_note", (place,)).ok();
                self.fail(raised);
            })
        };
        let answer = if self.is_abandoned() { None } else { attached(ask).and_then(Result::ok) };
        answer.ok_or_else(|| phyflow::Error::new("the run was given up"))
    }

    /// Hands on the warnings so far, and turns an error into an exception.
    pub fn conclude<T>(&self, py: Python, result: Result<T, phyflow::Error>) -> PyResult<T> {
        let (warnings, failure) =
            (std::mem::take(&mut *lock(&WARNINGS)), lock(&self.failure).take());
        self.has_warned.fetch_or(!warnings.is_empty(), Ordering::Relaxed);
        if let Some(raised) = failure {
            return Err(raised);
        }
        let result = result.map_err(|error| crate::Error::new_err(error.to_string()))?;
        // Python takes the lanes apart again.
        for warning in warnings.iter().filter(|text| !text.starts_with("`sink` is given the")) {
            let text = CString::new(warning.replace('\0', " "))?;
            PyErr::warn(py, &py.get_type::<crate::PhyflowWarning>(), &text, 2)?;
        }
        Ok(result)
    }

    /// For work that ends soon by itself.
    pub fn at_once<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce() -> Result<T, phyflow::Error> + Send,
    ) -> PyResult<T> {
        self.conclude(py, detached(py, work))
    }

    /// Repeats `attempt`, which may wait for a [`GLANCE`], until it succeeds or Python raises.
    pub fn persist<T: Send>(
        &self,
        py: Python,
        mut attempt: impl FnMut() -> Option<T> + Send,
        mut between: impl FnMut() -> PyResult<()>,
    ) -> PyResult<T> {
        loop {
            let result = detached(py, &mut attempt);
            py.check_signals().and_then(|()| between()).inspect_err(|_| self.abandon())?;
            if let Some(result) = result {
                return Ok(result);
            }
        }
    }

    /// Runs `work` on a thread of its own, while this one heeds Ctrl-C.
    pub fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce() -> Result<T, phyflow::Error> + Send + 'static,
        between: impl FnMut() -> PyResult<()>,
    ) -> PyResult<T> {
        let stopper = self.stopper.clone();
        let heedful = move || {
            stopper.make_current();
            work()
        };
        self.wait(py, &mut spawn(heedful)?, between)
    }

    fn wait<T: Send>(
        &self,
        py: Python,
        ending: &mut Ending<T>,
        between: impl FnMut() -> PyResult<()>,
    ) -> PyResult<T> {
        let ended = |ending: &mut Ending<T>, patience| match ending.recv_timeout(patience) {
            Ok(result) => Some(result),
            Err(mpsc::RecvTimeoutError::Timeout) => None,
            Err(mpsc::RecvTimeoutError::Disconnected) => {
                Some(Err(phyflow::Error::new("the run has ended without a result")))
            }
        };
        match self.persist(py, || ended(ending, GLANCE), between) {
            Ok(result) => self.conclude(py, result),
            Err(raised) => {
                // Files are whole once the graph has drained, but a user's function may take any time.
                detached(py, || ended(ending, 20 * GLANCE).is_some());
                Err(raised)
            }
        }
    }
}

/// A job's description, as Python has filled it in.
pub fn described<T: serde::de::DeserializeOwned>(description: &str) -> Result<T, phyflow::Error> {
    serde_json::from_str(description).map_err(|cause| {
        let why = cause.to_string();
        phyflow::Error::usage(format!(
            "an argument is not valid: {}",
            why.split(" at line").next().unwrap_or("")
        ))
    })
}

pub type Ending<T> = mpsc::Receiver<Result<T, phyflow::Error>>;

pub fn spawn<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, phyflow::Error> + Send + 'static,
) -> PyResult<Ending<T>> {
    let (sender, ending) = mpsc::channel();
    std::thread::Builder::new().stack_size(16 << 20).spawn(move || sender.send(work()).ok())?;
    Ok(ending)
}
