//! Runs the block that lies furthest downstream first. What a block has just written is then read
//! while it is in the core's cache, and little waits on the wires.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use async_task::{Runnable, Task};
use futuresdr::runtime::channel::mpsc::Sender;
use futuresdr::runtime::dev::{Block, MaybeSend};
use futuresdr::runtime::scheduler::{Scheduler, SmolScheduler};
use futuresdr::runtime::{BlockId, FlowgraphMessage, config};

/// One turn in so many goes to the block that has waited longest, so that no graph starves another.
const FAIR_TURN: u64 = 32;

#[derive(Default)]
struct Queue {
    /// The blocks that are ready, each with its place in its graph; the one woken last comes last.
    ready: VecDeque<(usize, Runnable)>,
    turns: u64,
    sleepers: usize,
}

#[derive(Default)]
struct Workers {
    queue: Mutex<Queue>,
    alarm: Condvar,
}

impl Workers {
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

/// For flowgraphs whose blocks were added from the last to the first.
#[derive(Clone)]
pub(super) struct DownstreamFirst {
    workers: Arc<Workers>,
    /// Runs FutureSDR's own tasks, and the blocks that need a thread each.
    stock: SmolScheduler,
}

impl DownstreamFirst {
    /// The threads last as long as the process.
    pub fn new(threads: usize) -> std::io::Result<Self> {
        let workers = Arc::<Workers>::default();
        for index in 0..threads {
            let workers = workers.clone();
            std::thread::Builder::new()
                .name(format!("phyflow-{index}"))
                .stack_size(config::config().stack_size)
                .spawn(move || {
                    loop {
                        workers.next().run();
                    }
                })?;
        }
        Ok(Self { workers, stock: SmolScheduler::new(1, false) })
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
            let (main, workers, may_wait) =
                (main.clone(), self.workers.clone(), block.is_blocking());
            let run = async move {
                block.run(main).await;
                (block.id(), block)
            };
            if may_wait {
                return self.spawn_blocking(run);
            }
            let (first_turn, task) = async_task::Builder::new()
                .propagate_panic(true)
                .spawn(|()| run, move |block| workers.wake(place, block));
            first_turn.schedule();
            task
        };
        blocks.into_iter().zip(places).map(start).collect()
    }

    fn spawn<T: MaybeSend + 'static>(
        &self,
        future: impl Future<Output = T> + MaybeSend + 'static,
    ) -> Task<T> {
        self.stock.spawn(future)
    }

    fn spawn_blocking<T: MaybeSend + 'static>(
        &self,
        future: impl Future<Output = T> + MaybeSend + 'static,
    ) -> Task<T> {
        self.stock.spawn_blocking(future)
    }
}
