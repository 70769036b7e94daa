//! Trial runs, which the user has not asked for and must not notice.

use std::time::{Duration, Instant};

use phyflow_runtime::{BlockOutline, Error, Graph, Report, Stopper, heed_interruption};

/// Whether frames that the user has not asked for could be noticed: by their code, in a file or on the air.
pub(crate) fn acts_outside(graph: &Graph) -> bool {
    let is_an_end = |block: &BlockOutline| block.input.is_none() || block.output.is_none();
    graph.outline().iter().any(|block| block.runs_users_code || is_an_end(block))
}

/// Runs a graph that the user has not asked for. None if it takes too long.
pub(crate) fn try_out(graph: Graph) -> Result<Option<Report>, Error> {
    const PATIENCE: Duration = Duration::from_secs(5);
    let (mut running, began) = (graph.start_checked(Stopper::default(), false)?, Instant::now());
    while !running.wait_for(Duration::from_millis(50)) {
        if began.elapsed() > PATIENCE || heed_interruption().is_err() {
            running.interrupt();
            return Ok(None);
        }
    }
    running.wait_for_batch().map(Some)
}
