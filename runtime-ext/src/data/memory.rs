//! Ends a graph that is about to use the memory up, before the system ends the whole process.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::error::Error;

/// A thread looks at the memory each time that it has made so many bytes of items.
const STEP: usize = 32 << 20;
/// A smaller process is not what fills a machine.
const LARGE_PROCESS: usize = 512 << 20;
/// Enough for a few threads to take their next step.
const RESERVE: usize = 256 << 20;

/// The bytes after `label` in one of Linux's tables in kB.
fn listed(file: &str, label: &str) -> Option<usize> {
    let text = std::fs::read_to_string(file).ok()?;
    let kilobytes: usize = text.split_once(label)?.1.split_whitespace().next()?.parse().ok()?;
    Some(kilobytes << 10)
}

fn has_room(resident: usize, wanted: usize) -> bool {
    let container = std::fs::read_to_string("/sys/fs/cgroup/memory.max").unwrap_or_default();
    let mut trial = Vec::<u8>::new();
    let may_reserve = trial.try_reserve_exact(wanted).is_ok();
    std::hint::black_box(trial);
    may_reserve
        && listed("/proc/meminfo", "MemAvailable:").is_none_or(|free| free > wanted)
        && container.trim().parse().ok().is_none_or(|most: usize| resident + wanted < most)
}

/// Notes that `bytes` of items were made. It fails if the process keeps growing and has no room for a
/// reserve and `ahead` bytes more. Only Linux tells that.
#[doc(hidden)]
pub fn watch_memory(bytes: usize, ahead: usize) -> Result<(), Error> {
    thread_local!(static MADE: Cell<usize> = const { Cell::new(0) });
    static EARLIER: AtomicUsize = AtomicUsize::new(0);
    MADE.set(MADE.get() + bytes);
    if MADE.get() < STEP {
        return Ok(());
    }
    MADE.set(0);
    let resident = listed("/proc/self/status", "VmRSS:").unwrap_or(0);
    let has_grown = resident > EARLIER.swap(resident, Ordering::Relaxed) + STEP / 8;
    if resident < LARGE_PROCESS || !has_grown || has_room(resident, RESERVE + ahead) {
        return Ok(());
    }
    let message = format!("the process holds {} MB, and the memory is running out", resident >> 20);
    Err(Error::new(message).help("make the frames or the stream shorter, or the branches fewer"))
}
