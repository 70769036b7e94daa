//! Keeps our threads out of an interpreter that is exiting, where CPython would end them in the
//! middle of Rust code.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread::ThreadId;
use std::time::{Duration, Instant};

use pyo3::prelude::*;

/// The process that is exiting, and the thread that does it.
static EXITING: OnceLock<(u32, ThreadId)> = OnceLock::new();
/// The threads that are on their way into the interpreter, or in a user's function.
static INSIDE: AtomicUsize = AtomicUsize::new(0);

struct Pass;

impl Pass {
    fn ask() -> Option<Self> {
        INSIDE.fetch_add(1, SeqCst);
        let is_barred = EXITING.get().is_some_and(|(process, thread)| {
            *process == std::process::id() && *thread != std::thread::current().id()
        });
        Some(Self).filter(|_| !is_barred)
    }
}

impl Drop for Pass {
    fn drop(&mut self) {
        INSIDE.fetch_sub(1, SeqCst);
    }
}

/// Runs Python code from one of our threads; none once the interpreter is exiting.
pub fn attached<T>(code: impl FnOnce(Python) -> T) -> Option<T> {
    Pass::ask().and_then(|_pass| Python::try_attach(code))
}

/// Runs Rust code without the GIL. A daemon thread that comes back during the exit sleeps instead.
pub fn detached<T: Send>(py: Python, work: impl FnOnce() -> T + Send) -> T {
    let (result, _pass) = py.detach(|| {
        let result = phyflow::waiting_for_a_graph(work);
        loop {
            match Pass::ask() {
                Some(pass) => return (result, pass),
                None => std::thread::park(),
            }
        }
    });
    result
}

/// For `atexit`: bars our threads, and gives those inside a moment to come out.
#[pyfunction]
pub fn leave(py: Python) {
    const PATIENCE: Duration = Duration::from_secs(1);
    EXITING.get_or_init(|| (std::process::id(), std::thread::current().id()));
    let began = Instant::now();
    py.detach(|| {
        while INSIDE.load(SeqCst) > 0 && began.elapsed() < PATIENCE {
            std::thread::sleep(Duration::from_millis(1));
        }
    });
}
