//! Emptied buffers, kept to be filled again. A thread takes the one that it emptied last, which is
//! still in its core's cache.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard};
use std::thread::LocalKey;

/// Buffers with their sizes in bytes, the latest last.
pub(crate) struct Shelf<T> {
    buffers: VecDeque<(T, usize)>,
    bytes: usize,
    most_buffers: usize,
    most_bytes: usize,
}

impl<T> Shelf<T> {
    pub const fn new(most_buffers: usize, most_bytes: usize) -> Self {
        Self { buffers: VecDeque::new(), bytes: 0, most_buffers, most_bytes }
    }

    fn remove(&mut self, place: usize) -> Option<(T, usize)> {
        self.buffers.remove(place).inspect(|(_, bytes)| self.bytes -= bytes)
    }

    fn take(&mut self, fits: impl Fn(&T) -> bool) -> Option<T> {
        let place = self.buffers.iter().rposition(|(buffer, _)| fits(buffer))?;
        self.remove(place).map(|(buffer, _)| buffer)
    }

    /// The oldest go to `overflow` once there are too many.
    fn put(&mut self, buffer: (T, usize), mut overflow: impl FnMut((T, usize))) {
        self.bytes += buffer.1;
        self.buffers.push_back(buffer);
        while self.buffers.len() > self.most_buffers || self.bytes > self.most_bytes {
            self.remove(0).into_iter().for_each(&mut overflow);
        }
    }
}

/// A shelf for each thread, and a shared one by which buffers find their way back to a source.
pub(crate) struct Pool<T: 'static> {
    own: &'static LocalKey<RefCell<Shelf<T>>>,
    shared: Mutex<Shelf<T>>,
}

impl<T> Pool<T> {
    pub const fn new(own: &'static LocalKey<RefCell<Shelf<T>>>, shared: Shelf<T>) -> Self {
        Self { own, shared: Mutex::new(shared) }
    }

    /// It never waits: in a forked child, the thread that held the lock may be gone.
    fn shared(&self) -> Option<MutexGuard<'_, Shelf<T>>> {
        (0..64).find_map(|_| self.shared.try_lock().ok())
    }

    pub fn take(&self, fits: impl Fn(&T) -> bool) -> Option<T> {
        let own = self.own.try_with(|own| own.borrow_mut().take(&fits));
        own.ok().flatten().or_else(|| self.shared()?.take(&fits))
    }

    /// `buffer` must be empty. A thread that is ending keeps nothing.
    pub fn keep(&self, buffer: T, bytes: usize) {
        let overflow = |oldest| _ = self.shared().map(|mut shared| shared.put(oldest, drop));
        self.own.try_with(|own| own.borrow_mut().put((buffer, bytes), overflow)).ok();
    }
}
