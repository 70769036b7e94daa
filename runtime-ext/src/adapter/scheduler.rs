//! Runs the block that lies furthest downstream first. What a block has just written is then read
//! while it is in the core's cache, and little waits on the wires.
//!
//! It shares no thread and no reactor with the rest of the process, so a forked child can start anew.

use std::cell::OnceCell;
use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, mpsc};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::Thread;
use std::time::{Duration, Instant};

use async_task::{Runnable, Task};
use futuresdr::runtime::channel::mpsc::Sender;
use futuresdr::runtime::dev::{Block, MaybeSend};
use futuresdr::runtime::scheduler::Scheduler;
use futuresdr::runtime::{BlockId, FlowgraphMessage, config};

/// One turn in so many goes to the block that has waited longest, so that no graph starves another.
const FAIR_TURN: u64 = 32;

#[derive(Default)]
struct Queue {
    /// The blocks that are ready, each with its place in its graph; the one woken last comes last.
    ready: VecDeque<(usize, Runnable)>,
    turns: u64,
    sleepers: usize,
    usual_threads: usize,
    threads: usize,
    /// Those of the threads whose block waits for a graph that it has started itself.
    held_up: usize,
}

#[derive(Default)]
struct Workers {
    queue: Mutex<Queue>,
    alarm: Condvar,
}

thread_local! {
    /// Those that this thread is one of.
    static OWN: OnceCell<Arc<Workers>> = const { OnceCell::new() };
}

fn thread(name: &str, work: impl FnOnce() + Send + 'static) -> std::io::Result<()> {
    std::thread::Builder::new()
        .name(name.into())
        .stack_size(config::config().stack_size)
        .spawn(work)
        .map(drop)
}

impl Workers {
    /// The thread lasts as long as the process.
    fn add_thread(self: &Arc<Self>) -> std::io::Result<()> {
        let workers = self.clone();
        thread("phyflow", move || {
            OWN.with(|own| own.set(workers.clone()).ok());
            loop {
                workers.next().run();
            }
        })
        .map(|()| self.queue().threads += 1)
    }

    fn spawn<T: Send + 'static>(
        self: &Arc<Self>,
        place: usize,
        future: impl Future<Output = T> + Send + 'static,
    ) -> Task<T> {
        let workers = self.clone();
        let (first_turn, task) = async_task::Builder::new()
            .propagate_panic(true)
            .spawn(|()| future, move |turn| workers.wake(place, turn));
        first_turn.schedule();
        task
    }

    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wake(&self, place: usize, block: Runnable) {
        let mut queue = self.queue();
        queue.ready.push_back((place, block));
        let any_asleep = queue.sleepers > 0;
        drop(queue);
        if any_asleep {
            self.alarm.notify_one();
        }
    }

    fn next(&self) -> Runnable {
        let mut queue = self.queue();
        queue.turns += 1;
        loop {
            let furthest = queue.ready.iter().enumerate().max_by_key(|(_, (place, _))| *place);
            let chosen = furthest.filter(|_| !queue.turns.is_multiple_of(FAIR_TURN));
            let index = chosen.map_or(0, |(index, _)| index);
            if let Some((_, block)) = queue.ready.remove(index) {
                return block;
            }
            queue.sleepers += 1;
            queue = self.alarm.wait(queue).unwrap_or_else(PoisonError::into_inner);
            queue.sleepers -= 1;
        }
    }
}

/// Runs `wait`, which waits for a graph. A block that does so, as a Python function may, must leave a
/// thread for that graph.
#[doc(hidden)]
pub fn waiting_for_a_graph<T>(wait: impl FnOnce() -> T) -> T {
    let Some(workers) = OWN.with(|own| own.get().cloned()) else { return wait() };
    let mut queue = workers.queue();
    queue.held_up += 1;
    // The other threads may be waiting for this block's own turn to end.
    let is_short = queue.threads < queue.held_up + queue.usual_threads;
    drop(queue);
    if is_short {
        workers.add_thread().ok();
    }
    let result = wait();
    workers.queue().held_up -= 1;
    result
}

/// Lets any other block that is ready have the thread first.
pub(super) async fn give_way() {
    let mut has_waited = false;
    std::future::poll_fn(|context| {
        if std::mem::replace(&mut has_waited, true) {
            return Poll::Ready(());
        }
        context.waker().wake_by_ref();
        Poll::Pending
    })
    .await
}

struct Unparker(Thread);

impl Wake for Unparker {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

/// None if the future is not ready within `patience`.
pub(super) fn wait_for<T>(
    mut future: Pin<&mut (impl Future<Output = T> + ?Sized)>,
    patience: Duration,
) -> Option<T> {
    let (waker, began) = (Waker::from(Arc::new(Unparker(std::thread::current()))), Instant::now());
    waiting_for_a_graph(|| {
        loop {
            if let Poll::Ready(result) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
                return Some(result);
            }
            std::thread::park_timeout(patience.checked_sub(began.elapsed())?);
        }
    })
}

/// For flowgraphs whose blocks were added from the last to the first.
#[derive(Clone)]
pub(super) struct DownstreamFirst(Arc<Workers>);

impl DownstreamFirst {
    pub fn add_thread(&self) {
        self.0.add_thread().ok();
    }

    pub fn new(threads: usize) -> std::io::Result<Self> {
        let workers = Arc::<Workers>::default();
        workers.queue().usual_threads = threads;
        (0..threads).try_for_each(|_| workers.add_thread()).map(|()| Self(workers))
    }
}

impl Scheduler for DownstreamFirst {
    fn run_flowgraph(
        &self,
        blocks: Vec<Box<dyn Block>>,
        main: &Sender<FlowgraphMessage>,
    ) -> Vec<Task<(BlockId, Box<dyn Block>)>> {
        let places = (0..blocks.len()).rev();
        let start = |(mut block, place): (Box<dyn Block>, usize)| {
            let (main, may_wait) = (main.clone(), block.is_blocking());
            let run = async move {
                block.run(main).await;
                (block.id(), block)
            };
            if may_wait { self.spawn_blocking(run) } else { self.0.spawn(place, run) }
        };
        blocks.into_iter().zip(places).map(start).collect()
    }

    fn spawn<T: MaybeSend + 'static>(
        &self,
        future: impl Future<Output = T> + MaybeSend + 'static,
    ) -> Task<T> {
        self.0.spawn(usize::MAX, future)
    }

    fn spawn_blocking<T: MaybeSend + 'static>(
        &self,
        future: impl Future<Output = T> + MaybeSend + 'static,
    ) -> Task<T> {
        let ((sender, turns), is_done) =
            (mpsc::channel::<Runnable>(), Arc::new(AtomicBool::new(false)));
        let seen_done = is_done.clone();
        let take_turns = move || {
            while !seen_done.load(Ordering::Relaxed)
                && let Ok(turn) = turns.recv()
            {
                turn.run();
            }
        };
        if thread("phyflow-waiting", take_turns).is_err() {
            return self.spawn(future);
        }
        let whole = async move {
            let result = future.await;
            is_done.store(true, Ordering::Relaxed);
            result
        };
        let (first_turn, task) = async_task::Builder::new()
            .propagate_panic(true)
            .spawn(|()| whole, move |turn| _ = sender.send(turn));
        first_turn.schedule();
        task
    }
}
