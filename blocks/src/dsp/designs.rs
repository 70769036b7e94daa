//! Costly designs, shared in the process: a block is built for each core and each point of a sweep.

use std::any::Any;
use std::convert::Infallible;
use std::sync::{Arc, Mutex, MutexGuard};

use rustfft::{Fft, FftDirection, FftPlanner};

const MOST_DESIGNS: usize = 1024;
const MOST_BYTES: usize = 32 << 20;

pub trait Design: Any + Send + Sync {
    /// Roughly, the memory that it holds.
    fn bytes(&self) -> usize;
}

impl<T: Copy + Send + Sync + 'static> Design for Vec<T> {
    fn bytes(&self) -> usize {
        size_of_val(&self[..])
    }
}

struct Entry {
    key: Box<dyn Any + Send>,
    design: Arc<dyn Any + Send + Sync>,
    bytes: usize,
}

/// The one that was used last stands last.
static ENTRIES: Mutex<Vec<Entry>> = Mutex::new(Vec::new());

/// It gives up in the end, since a fork may have lost the thread that holds the lock.
fn entries() -> Option<MutexGuard<'static, Vec<Entry>>> {
    (0..1000).find_map(|_| ENTRIES.try_lock().inspect_err(|_| std::thread::yield_now()).ok())
}

/// What `design` gives, which must follow from `key` alone. Designs are told apart by the types of
/// both and by the key's value.
pub fn shared<D: Design>(
    key: impl PartialEq + Send + 'static,
    design: impl FnOnce() -> D,
) -> Arc<D> {
    let Ok(design) = try_shared(key, || Ok::<_, Infallible>(design()));
    design
}

/// As [`shared`]. An error is not kept.
pub fn try_shared<K: PartialEq + Send + 'static, D: Design, E>(
    key: K,
    design: impl FnOnce() -> Result<D, E>,
) -> Result<Arc<D>, E> {
    let known = find(&|entry| entry.design.is::<D>() && entry.key.downcast_ref() == Some(&key));
    if let Some(design) = known.and_then(|design| design.downcast().ok()) {
        return Ok(design);
    }
    let design = Arc::new(design()?);
    keep(Entry { key: Box::new(key), bytes: design.bytes(), design: design.clone() });
    Ok(design)
}

fn find(is_wanted: &dyn Fn(&Entry) -> bool) -> Option<Arc<dyn Any + Send + Sync>> {
    let mut entries = entries()?;
    let place = entries.iter().rposition(is_wanted)?;
    entries[place..].rotate_left(1);
    entries.last().map(|entry| entry.design.clone())
}

fn keep(entry: Entry) {
    let Some(mut entries) = entries().filter(|_| entry.bytes <= MOST_BYTES) else { return };
    entries.push(entry);
    let mut bytes: usize = entries.iter().map(|entry| entry.bytes).sum();
    while entries.len() > MOST_DESIGNS || bytes > MOST_BYTES {
        bytes -= entries.remove(0).bytes;
    }
}

impl Design for Arc<dyn Fft<f32>> {
    fn bytes(&self) -> usize {
        16 * self.len()
    }
}

pub fn fft(size: usize, direction: FftDirection) -> Arc<dyn Fft<f32>> {
    Arc::unwrap_or_clone(shared((size, direction), || FftPlanner::new().plan_fft(size, direction)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_design_is_shared_until_newer_ones_push_it_out() {
        #[derive(PartialEq)]
        struct Key(usize);
        let of = |number| shared(Key(number), || vec![number]);
        let first = of(0);
        assert!(Arc::ptr_eq(&first, &of(0)));
        assert_eq!(*shared(Key(0), || vec![0.5]), [0.5]);
        assert!((1..=MOST_DESIGNS).all(|number| *of(number) == [number]));
        assert!(!Arc::ptr_eq(&first, &of(0)));
    }
}
