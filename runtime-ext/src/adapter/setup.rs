//! Keeps FutureSDR from opening a port, logging to standard output or reading a stray file.

use std::fmt;
use std::path::Path;
use std::sync::{Mutex, Once, OnceLock, PoisonError};

use futuresdr::runtime::{Runtime, config};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;

use super::scheduler::DownstreamFirst;
use crate::data::{Error, hide_guarded_panics};

/// Keeps FutureSDR from taking a `config.toml` in the current folder for its own. Call it first in a
/// program's `main`.
///
/// This, and starting a [`Graph`](crate::Graph), also switch FutureSDR's control port off and, unless a
/// `tracing` subscriber is set, send warnings to standard error. Adding our blocks to a FutureSDR
/// flowgraph of your own does neither.
pub fn init() {
    if would_disturb_futuresdr(Path::new("config.toml")) {
        std::thread::spawn(configure_elsewhere).join().ok();
    }
    configure();
}

fn would_disturb_futuresdr(file: &Path) -> bool {
    const ITS_KEYS: [&str; 7] = [
        "queue_size",
        "buffer_size",
        "stack_size",
        "slab_reserved",
        "log_level",
        "ctrlport_enable",
        "frontend_path",
    ];
    let keys = || std::fs::read_to_string(file).ok()?.parse::<toml::Table>().ok();
    file.exists() && keys().is_none_or(|keys| ITS_KEYS.iter().any(|key| keys.contains_key(*key)))
}

/// FutureSDR reads its settings once, from the current folder, and offers no way to skip that. So
/// this thread takes a current folder of its own. Only a system that refuses it one sees the whole
/// process leave for that moment.
fn configure_elsewhere() -> std::io::Result<()> {
    #[cfg(target_os = "linux")]
    nix::sched::unshare(nix::sched::CloneFlags::CLONE_FS).ok();
    let here = std::env::current_dir()?;
    here.ancestors().last().map_or(Ok(()), std::env::set_current_dir)?;
    configure();
    std::env::set_current_dir(here)
}

pub(super) fn configure() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let log =
            tracing_subscriber::fmt().with_max_level(Level::WARN).with_writer(std::io::stderr);
        // A subscriber that the program has set stays.
        log.event_format(OneLine).try_init().ok();
        config::set("ctrlport_enable", false);
        hide_guarded_panics();
    });
}

static THREAD_COUNT: OnceLock<usize> = OnceLock::new();

/// Sets the number of threads that all graphs share, unless one has run already, and returns the
/// number in force. With none it is the number of cores.
pub fn threads(wanted: Option<usize>) -> usize {
    *THREAD_COUNT.get_or_init(|| {
        wanted
            .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
            .clamp(1, 1024)
    })
}

/// The threads that all graphs share, and the process that has them.
static THREADS: Mutex<Option<(u32, DownstreamFirst)>> = Mutex::new(None);

/// For one that may never come back from a block's code.
pub(crate) fn replace_a_thread() {
    let known = THREADS.lock().unwrap_or_else(PoisonError::into_inner);
    known.iter().for_each(|(_, scheduler)| scheduler.add_thread());
}

/// A runtime keeps a handle of every graph that it ran, so each graph gets its own. All share
/// one set of threads.
pub(super) fn runtime() -> Result<Runtime<DownstreamFirst>, Error> {
    configure();
    let (mut known, process) =
        (THREADS.lock().unwrap_or_else(PoisonError::into_inner), std::process::id());
    // A forked child has none of its parent's threads.
    let scheduler = match known.clone().filter(|(owner, _)| *owner == process) {
        Some((_, scheduler)) => scheduler,
        None => DownstreamFirst::new(threads(None))
            .map_err(|cause| Error::new(format!("cannot start a thread: {cause}")))?,
    };
    *known = Some((process, scheduler.clone()));
    drop(known);
    Ok(Runtime::with_scheduler(scheduler))
}

struct OneLine;

impl<S, N> FormatEvent<S, N> for OneLine
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut line: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        let level = if *event.metadata().level() == Level::ERROR { "error" } else { "warning" };
        write!(line, "{level}: ")?;
        context.format_fields(line.by_ref(), event)?;
        writeln!(line)
    }
}
