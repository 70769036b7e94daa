//! Every graph ends: by itself, with an error that names the cause, or when it is interrupted.

use std::time::Duration;

use phyflow::{Bits, Frame, Graph, Reject, Stage, Stopper};

use crate::support::*;

fn nested_loops(depth: usize, most: usize) -> String {
    let level = |level| {
        format!("l{level} = {{ type = 'iterate', chain = 'l{}', most = {most} }}\n", level + 1)
    };
    format!(
        "[blocks]
        source = {{ type = 'random_source', length = 20000 }}
        bits = {{ type = 'unpack' }}
        map = {{ type = 'mapper', constellation = 'bpsk' }}
        {}l{depth} = {{ type = 'multiplier', gains = [2] }}
        sink = {{ type = 'null_sink' }}",
        (0..depth).map(level).collect::<String>()
    )
}

fn refused(lines: &str) -> String {
    try_graph(lines, "").and_then(Graph::run).unwrap_err().to_string()
}

#[test]
fn a_join_whose_branches_drift_apart_ends_the_graph() {
    let lagging = |fed_by: &str| {
        format!(
            "[blocks]
        source = {{ type = 'noise_source', samples = 6000000 }}
        other = {{ type = 'noise_source', samples = 6000000 }}
        thin = {{ type = 'fir', taps = [1], decimation = 10 }}
        sum = {{ type = 'add' }}
        sink = {{ type = 'null_sink' }}
        spare = {{ type = 'null_sink' }}
        [graph]
        connect = ['source > sum.0', '{fed_by} > thin > sum.1 > sink', 'other > spare']"
        )
    };
    let message = refused(&lagging("source"));
    assert!(
        message.contains("at `sum`, `thin` lags behind `source` by more than the limit of 4194304"),
        "{message}"
    );
    // A source of its own can wait.
    assert_eq!(graph(&lagging("other")).run().unwrap().block("sink").unwrap().items_in, 600_000);
}

#[test]
fn state_and_nested_loops_count_in_the_budget() {
    for block in [
        "type = 'delay', samples = 1000000, join = 'add'",
        "type = 'frame_stream', length = 1000000",
    ] {
        let lines = format!(
            "[blocks]\na = {{ type = 'noise_source', samples = 9 }}\nb = {{ {block}, copies = 1000 }}\nc = {{ type = 'null_sink' }}"
        );
        assert!(refused(&lines).contains("over its budget of memory"));
    }
    assert!(refused(&nested_loops(5, 100)).contains("nested loops are over the budget"));
    assert!(refused(&nested_loops(200, 1)).contains("nested more than 32 deep"));
}

#[test]
fn an_interruption_ends_a_loop_that_would_take_hours() {
    let mut running = graph(&nested_loops(3, 200)).start().unwrap();
    assert!(!running.wait_for(Duration::from_millis(50)));
    running.interrupt();
    assert!(running.wait().unwrap().warnings[0].contains("interrupted"));
}

struct Stuck(std::sync::mpsc::Sender<()>, std::sync::mpsc::Receiver<()>);

impl Stage for Stuck {
    type In = Bits;
    type Out = Bits;

    fn process(&mut self, _: &mut Frame, _: &[u8], _: &mut Vec<u8>) -> Result<(), Reject> {
        self.0.send(()).ok();
        self.1.recv().ok();
        Ok(())
    }
}

#[test]
fn an_interruption_leaves_a_block_behind_that_never_returns() {
    let ((entered, has_entered), (_held_until_the_end, release)) =
        (std::sync::mpsc::channel(), std::sync::mpsc::channel());
    let graph = Graph::from_frames::<Bits>([(Frame::new(0), vec![1])])
        .then(Graph::stage("stuck", Stuck(entered, release)));
    let running = graph.and_then(|graph| graph.for_each::<Bits>(|_, _| Ok(()))?.start()).unwrap();
    has_entered.recv().unwrap();
    running.interrupt();
    assert!(running.wait().unwrap().warnings[0].contains("interrupted"));
}

#[test]
fn the_frames_that_an_interruption_drops_do_not_count_as_lost() {
    let (stopper, link) = (Stopper::default(), link("sun-oqpsk").length(500).frames(1 << 40));
    let handle = stopper.clone();
    let interrupt = Graph::each::<phyflow::Octets>(move |_, _| {
        handle.interrupt();
        Ok(())
    });
    let result = link.run_with(stopper, |graph| graph.tap("rx.fcs", interrupt)).unwrap();
    assert_eq!(result.sent, result.received);
}

#[test]
fn a_link_needs_no_temporary_folder() {
    let folder = tempfile::tempdir().unwrap();
    let finished = command(folder.path(), "link wifi-ofdm --frames 2")
        .env("TMPDIR", "missing")
        .output()
        .unwrap();
    assert!(text(&finished.stdout).starts_with("sent 2, received 2"));
}
