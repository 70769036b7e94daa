//! A wire between drivers: a bounded queue of pieces for each reader.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use smallvec::SmallVec;

use super::backlog::Backlog;
use super::bell::Bell;
use super::piece::Piece;

/// The bytes that a wire holds for each reader, and that a reader takes at once. More would leave the cache.
pub(super) const ROOM: usize = 256 << 10;

#[derive(Default)]
struct Queue {
    pieces: VecDeque<Piece>,
    load: usize,
    room: usize,
    is_closed: bool,
    /// The copies of its reader, each with whether it has found nothing and waits to be woken.
    readers: Vec<(Bell, bool)>,
}

impl Queue {
    fn is_full(&self) -> bool {
        self.load >= self.room && self.pieces.len() >= 2
    }

    /// The first copies work most, so a light load leaves the others unbuilt.
    fn sleeper(&mut self) -> Option<Bell> {
        let (bell, sleeps) = self.readers.iter_mut().find(|(_, sleeps)| *sleeps)?;
        *sleeps = false;
        Some(bell.clone())
    }
}

#[derive(Default)]
struct State {
    queues: Vec<Queue>,
    writers: Vec<Bell>,
    is_awaited: bool,
    has_ended: bool,
}

impl State {
    fn has_room(&mut self) -> bool {
        self.is_awaited = self.queues.iter().any(Queue::is_full);
        !self.is_awaited
    }
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    /// For a writer that is no block.
    room_made: Condvar,
    is_deserted: AtomicBool,
    is_deep: AtomicBool,
    backlog: Backlog,
}

#[derive(Clone, Default)]
pub(crate) struct Wire(Arc<Shared>);

impl Wire {
    pub fn new(backlog: &Backlog) -> Self {
        Self(Arc::new(Shared { backlog: backlog.clone(), ..Shared::default() }))
    }

    /// One that holds what it is sent for a reader that comes later.
    pub(super) fn awaiting_a_reader() -> Self {
        let wire = Self::default();
        wire.state().queues.push(Queue { room: ROOM, ..Queue::default() });
        wire
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn backlog(&self) -> &Backlog {
        &self.0.backlog
    }

    /// For a source, so that it is seldom woken, and a radio is not held up by a short delay.
    pub(super) fn deepen(&self) {
        self.0.is_deep.store(true, Ordering::Relaxed);
    }

    pub(super) fn add_writer(&self, bell: &Bell) {
        self.state().writers.push(bell.clone());
    }

    pub(super) fn add_reader(&self, bell: &Bell) -> Reader {
        let queues = &mut self.state().queues;
        let mut queue = queues.pop_if(|queue| queue.readers.is_empty()).unwrap_or_default();
        queue.room = if self.0.is_deep.load(Ordering::Relaxed) { 4 * ROOM } else { ROOM };
        queue.readers.push((bell.clone(), false));
        queues.push(queue);
        Reader {
            wire: self.clone(),
            queue: queues.len() - 1,
            copy: 0,
            inbox: VecDeque::new(),
            used: 0,
        }
    }

    /// Whether all its readers have ended.
    pub(super) fn is_deserted(&self) -> bool {
        self.0.is_deserted.load(Ordering::Acquire)
    }

    pub(super) fn wait_for_room(&self, patience: Duration) -> bool {
        let waited =
            self.0.room_made.wait_timeout_while(self.state(), patience, |state| !state.has_room());
        waited.is_ok_and(|(_, waited)| !waited.timed_out())
    }

    /// Sends all `pieces`, or none if the wire is full. Its writers are then woken once it has room.
    pub(super) fn send(&self, pieces: &mut Vec<Piece>) -> bool {
        let mut state = self.state();
        state.has_room() && self.put(state, pieces)
    }

    /// The same however full it is.
    pub(super) fn force(&self, pieces: &mut Vec<Piece>) {
        self.put(self.state(), pieces);
    }

    fn put(&self, mut state: MutexGuard<State>, pieces: &mut Vec<Piece>) -> bool {
        let (load, mut woken) =
            (pieces.iter().map(Piece::load).sum::<usize>(), SmallVec::<[_; 4]>::new());
        let had_ended = state.has_ended;
        state.has_ended |= matches!(pieces.last(), Some(Piece::End));
        let mut queues =
            state.queues.iter_mut().filter(|queue| !queue.is_closed && !had_ended).peekable();
        while let Some(queue) = queues.next() {
            self.0.backlog.add(pieces.len());
            match queues.peek() {
                Some(_) => queue.pieces.extend(pieces.iter().cloned()),
                None => queue.pieces.extend(pieces.drain(..)),
            }
            queue.load += load;
            woken.extend(queue.sleeper());
        }
        drop(state);
        woken.iter().for_each(Bell::ring);
        pieces.clear();
        true
    }

    fn wake_writers(&self, mut state: MutexGuard<State>) {
        state.is_awaited = false;
        let writers: SmallVec<[_; 4]> = state.writers.iter().cloned().collect();
        drop(state);
        writers.iter().for_each(Bell::ring);
        if writers.is_empty() {
            self.0.room_made.notify_all();
        }
    }
}

/// One reader's end of a wire.
pub(super) struct Reader {
    wire: Wire,
    queue: usize,
    copy: usize,
    /// Taken off the wire, and not yet worked on.
    pub inbox: VecDeque<Piece>,
    /// Worked on, and still counted in the backlog.
    used: usize,
}

impl Reader {
    /// Another that shares the pieces with this one.
    pub fn copy(&self, bell: &Bell) -> Self {
        let queue = &mut self.wire.state().queues[self.queue];
        queue.readers.push((bell.clone(), false));
        queue.room += ROOM;
        let copy = queue.readers.len() - 1;
        Self { wire: self.wire.clone(), queue: self.queue, copy, inbox: VecDeque::new(), used: 0 }
    }

    /// Moves up to `most` pieces to the inbox. If there are none, it is woken when some come.
    pub fn take(&mut self, most: usize) -> bool {
        let mut state = self.wire.state();
        let (is_awaited, queue) = (state.is_awaited, &mut state.queues[self.queue]);
        if queue.is_closed {
            drop(state);
            self.put_back(Piece::End);
            return true;
        }
        let (mut count, mut load) = (0, 0);
        while let Some(piece) = queue.pieces.pop_front_if(|_| count < most && load < ROOM / 2) {
            (count, load) = (count + 1, load + piece.load());
            let ends_input = piece.ends_input();
            self.inbox.push_back(piece);
            if ends_input {
                break;
            }
        }
        (queue.load, queue.readers[self.copy].1) = (queue.load - load, count == 0);
        let helper = (!queue.pieces.is_empty()).then(|| queue.sleeper()).flatten();
        // A writer that is woken for each piece would spend its time on waking.
        if is_awaited && count > 0 && (queue.load <= queue.room / 2 || queue.pieces.len() < 2) {
            self.wire.wake_writers(state);
        }
        helper.iter().for_each(Bell::ring);
        count > 0
    }

    /// The next piece, which it takes off the wire if need be.
    pub fn peek(&mut self) -> Option<&Piece> {
        if self.inbox.is_empty() {
            self.take(64);
        }
        self.inbox.front()
    }

    pub fn pop(&mut self) -> Option<Piece> {
        self.inbox.pop_front().inspect(|_| self.used += 1)
    }

    pub fn put_back(&mut self, piece: Piece) {
        self.wire.0.backlog.add(1);
        self.inbox.push_front(piece);
    }

    /// Takes the used pieces out of the backlog, now that what was made of them is in it.
    pub fn settle(&mut self) {
        if self.used > 0 {
            self.wire.0.backlog.remove(std::mem::take(&mut self.used));
        }
    }

    /// Gives the wire up, for its copies too.
    pub fn leave(&mut self) {
        let mut state = self.wire.state();
        let queue = &mut state.queues[self.queue];
        self.used += self.inbox.drain(..).len() + queue.pieces.drain(..).len();
        (queue.load, queue.is_closed) = (0, true);
        queue.readers.iter().for_each(|(bell, _)| bell.ring());
        let is_deserted = state.queues.iter().all(|queue| queue.is_closed);
        self.wire.0.is_deserted.store(is_deserted, Ordering::Release);
        self.wire.wake_writers(state);
        self.settle();
    }
}
