//! Keeps FutureSDR from opening a port, logging to standard output or reading a stray file.

use std::fmt;
use std::sync::{LazyLock, Once, OnceLock};

use futuresdr::runtime::{Runtime, config};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;

use super::scheduler::DownstreamFirst;
use crate::Error;

/// Call this first in a program's `main`, before any thread starts.
///
/// Graphs always switch FutureSDR's control port off and, unless a `tracing` subscriber is set,
/// send warnings to standard error. This also keeps FutureSDR from taking a `config.toml` in the
/// current folder for its own, by leaving the folder for a moment.
pub fn init() {
    let here = std::env::current_dir().ok().filter(|here| here.join("config.toml").exists());
    let root = here.as_ref().and_then(|here| here.ancestors().last());
    let left = root.is_some_and(|root| std::env::set_current_dir(root).is_ok());
    configure();
    if let Some(Err(cause)) = here.filter(|_| left).map(std::env::set_current_dir) {
        tracing::warn!("cannot return to the current folder: {cause}");
    }
}

pub(super) fn configure() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let log =
            tracing_subscriber::fmt().with_max_level(Level::WARN).with_writer(std::io::stderr);
        // A subscriber that the program has set stays.
        log.event_format(OneLine).try_init().ok();
        config::set("ctrlport_enable", false);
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

/// A runtime keeps a handle of every graph that it ran, so each graph gets its own. All share
/// one set of threads.
pub(super) fn runtime() -> Result<Runtime<DownstreamFirst>, Error> {
    static THREADS: LazyLock<std::io::Result<DownstreamFirst>> =
        LazyLock::new(|| DownstreamFirst::new(threads(None)));
    configure();
    match &*THREADS {
        Ok(scheduler) => Ok(Runtime::with_scheduler(scheduler.clone())),
        Err(cause) => Err(Error::new(format!("cannot start a thread: {cause}"))),
    }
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
