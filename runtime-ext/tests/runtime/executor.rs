//! Segments, their copies, and graphs that stay running.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use phyflow_runtime::*;

use crate::toys::{self, numbered};

const PATIENCE: Duration = Duration::from_secs(20);

/// Sets `copy` to a number of its own, and `count` to the frames that it has had. Some frames take longer.
struct Worker {
    copy: u64,
    count: u64,
    amount: PerFrame<u8>,
}

impl Stage for Worker {
    type In = Octets;
    type Out = Octets;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[u8],
        output: &mut Vec<u8>,
    ) -> Result<(), Reject> {
        std::thread::sleep(Duration::from_micros(200 * u64::from(frame.id().is_multiple_of(7))));
        self.count += 1;
        frame.set("copy", self.copy);
        frame.set("count", self.count);
        let amount = self.amount.get(frame, input.len())?;
        output.extend(input.iter().map(|octet| octet.wrapping_add(amount)));
        Ok(())
    }
}

/// Passes its stream on, but for each 255, and notes where its input lay.
struct Censor(Arc<Mutex<Vec<usize>>>);

impl StreamStage for Censor {
    type In = Octets;
    type Out = Octets;

    fn start(&mut self, _: &mut Frame) -> Result<(), Reject> {
        Ok(())
    }

    fn process(&mut self, input: &mut Input<u8>, output: &mut Output<u8>) -> Result<(), Reject> {
        self.0
            .lock()
            .unwrap()
            .extend((!input.fresh().is_empty()).then(|| input.fresh().as_ptr().addr()));
        for run in input.fresh().split_inclusive(|item| *item == 255) {
            output.pass_on(run.strip_suffix(&[255]).unwrap_or(run));
            output.items().extend(run.ends_with(&[255]).then_some(0));
        }
        input.release_before(input.end().saturating_sub(5));
        Ok(())
    }
}

struct Keep(mpsc::Sender<(Frame, Vec<u8>)>);

impl Sink for Keep {
    type In = Octets;

    fn may_wait(&self) -> bool {
        false
    }

    fn write(&mut self, frame: Option<&Frame>, items: &[u8]) -> Result<(), Error> {
        self.0
            .send((frame.cloned().unwrap_or_default(), items.into()))
            .map_err(|_| Error::new("gone"))
    }
}

fn registry() -> Registry {
    static COPIES: AtomicU64 = AtomicU64::new(0);
    let worker = |name| {
        let amount = Param::integer("amount", "What to add").range(0, 255).default(0).per_frame();
        BlockType::new(name, "Works").param(amount).stage(|config: &Config| {
            let copy = COPIES.fetch_add(1, Ordering::Relaxed);
            Ok(Worker { copy, count: 0, amount: config.per_frame("amount")? })
        })
    };
    let mut registry = toys::registry();
    registry.add(worker("stateless").keeps_no_state()).add(worker("stateful"));
    registry
}

fn block(kind: &str, amount: u8) -> Graph {
    registry().block("worker", kind, &[("amount", amount.into())]).unwrap()
}

fn graph(lines: &str) -> Graph {
    let definition = Definition::parse(
        &registry(),
        "toy.toml",
        &format!("version = 2\n{lines}"),
        &Settings::new(),
    );
    definition.unwrap().graph(None).unwrap()
}

fn start(graph: Graph) -> (Door, Running, mpsc::Receiver<(Frame, Vec<u8>)>) {
    let ((source, door), (sender, arrivals)) =
        (Graph::door(PortType::Octets, true), mpsc::channel());
    let graph = source.then(graph).unwrap().then(Graph::sink("sink", Keep(sender))).unwrap();
    (door, graph.start().unwrap(), arrivals)
}

fn send(door: &Door, ids: std::ops::Range<u64>) {
    ids.for_each(|id| assert!(door.offer(Some(&Frame::new(id)), Slice::Bytes(&[0]), PATIENCE)));
}

#[test]
fn copies_of_a_stateless_stage_share_the_frames_and_keep_their_order() {
    for (kind, has_copies) in [("stateless", threads(None) > 1), ("stateful", false)] {
        let graph = numbered(vec![vec![0]; 2000]).then(block(kind, 1)).unwrap();
        let (frames, report) = graph.collect::<Octets>().unwrap();
        assert!(frames.iter().map(|(frame, _)| frame.id()).eq(0..2000));
        assert_eq!(report.block("worker").unwrap().frames_out, 2000);
        let copy = |place: usize| frames[place].0.get::<u64>("copy");
        assert_eq!((0..2000).any(|place| copy(place) != copy(0)), has_copies, "{kind}");
    }
}

#[test]
fn a_swap_reaches_all_copies_at_one_frame_and_a_stage_with_state_then_sees_every_frame() {
    let (door, mut running, arrivals) = start(block("stateless", 0));
    let kinds = ["stateless", "stateful", "stateless", "stateless", "stateful"];
    for (amount, kind) in (1..).zip(kinds) {
        send(&door, 300 * u64::from(amount - 1)..300 * u64::from(amount));
        running.swap(block(kind, amount)).unwrap();
    }
    send(&door, 1500..1800);
    running.end_round(PATIENCE).unwrap().unwrap();
    let frames: Vec<_> = arrivals.try_iter().collect();
    assert!(frames.iter().map(|(frame, _)| frame.id()).eq(0..1800));
    assert!(frames.is_sorted_by_key(|(_, items)| items[0]));
    let last = frames.iter().filter(|(_, items)| items[0] == 5);
    assert!(last.clone().count() >= 300);
    assert!(last.zip(1..).all(|((frame, _), count)| frame.get("count") == Some(count)));
}

#[test]
fn a_tap_on_copies_sees_every_frame_in_order_from_when_it_is_put_on() {
    let (door, mut running, _arrivals) = start(block("stateless", 0));
    let (sender, seen) = mpsc::channel();
    send(&door, 0..500);
    running.tap("worker", Graph::sink("tap", Keep(sender))).unwrap();
    send(&door, 500..1000);
    running.end_round(PATIENCE).unwrap().unwrap();
    let ids: Vec<_> = seen.try_iter().map(|(frame, _)| frame.id()).collect();
    assert!(ids[0] <= 500 && ids.iter().copied().eq(ids[0]..1000));
}

#[test]
fn a_failure_in_one_copy_ends_the_graph_after_the_frames_before_it() {
    let (door, mut running, arrivals) = start(graph(
        "blocks.worker = { type = 'stateless', amount = '= if(@id == 700, @unset, 0)' }",
    ));
    send(&door, 0..2000);
    let error = running.end_round(PATIENCE).unwrap().unwrap_err();
    assert!(error.to_string().contains("no field `unset`") && !running.may_go_on(), "{error}");
    assert!(arrivals.try_iter().map(|(frame, _)| frame.id()).eq(0..700));
}

#[test]
fn each_round_finds_the_graph_as_new() {
    let (door, mut running, arrivals) = start(graph(
        "blocks.peek = { type = 'peek', chain = 'worker' }\nblocks.worker = { type = 'stateful' }\n\
         graph.connect = 'in > peek > out'",
    ));
    for frames in [5, 0, 9] {
        send(&door, 0..frames);
        let report = running.end_round(PATIENCE).unwrap().unwrap();
        assert!(report.blocks.iter().all(|block| block.frames_in.max(block.frames_out) == frames));
        assert!(
            arrivals.try_iter().map(|(frame, _)| frame.get("count")).eq((1..=frames).map(Some))
        );
        assert!(running.may_go_on());
    }
    let (door, mut running, _arrivals) = start(Graph::stage("own", toys::Add(0)));
    send(&door, 0..3);
    assert_eq!(running.end_round(PATIENCE).unwrap().unwrap().block("own").unwrap().frames_out, 3);
    assert!(!running.may_go_on());
}

#[test]
fn a_rule_gives_the_right_value_however_many_it_has_had_to_remember() {
    let lines = "fields.half = '= floor(@size / 2)'\n\
        blocks.worker = { type = 'stateless', amount = \"= (@half + if(@kind == 'a', 1, 2) + @items) % 256\" }";
    let frame = |id: u64| {
        Frame::new(id).with("size", id * 7 % 500).with("kind", ["a", "b"][id as usize / 3 % 2])
    };
    let sent = (0..3000).map(move |id| (frame(id), vec![0; 1 + id as usize % 3]));
    let (frames, _) =
        Graph::from_frames::<Octets>(sent).then(graph(lines)).unwrap().collect::<Octets>().unwrap();
    let expected = (0..3000u64).map(|id| (id * 7 % 500 / 2 + 1 + id / 3 % 2 + 1 + id % 3) as u8);
    assert!(frames.iter().map(|(_, items)| items[0]).eq(expected));
}

#[test]
fn a_branch_that_no_frame_takes_is_not_entered() {
    let lines = "[blocks]\nleft = { type = 'stateless', amount = 1, when = '= @id % 2 == 0' }\n\
        right = { type = 'stateless', when = '= @id < 0' }\nafter = { type = 'stateless' }\njoin = { type = 'first' }\n\
        [graph]\nconnect = ['in > left > join.0', 'in > right > after > join.1', 'join > out']";
    let (frames, report) =
        numbered(vec![vec![4]; 6]).then(graph(lines)).unwrap().collect::<Octets>().unwrap();
    assert!(frames.iter().map(|(frame, items)| (frame.id(), items[0])).eq([
        (0, 5),
        (2, 5),
        (4, 5)
    ]));
    assert_eq!(
        (report.block("after").unwrap().frames_in, report.events("frames_on_no_branch")),
        (0, 3)
    );
}

#[test]
fn a_stream_stage_passes_on_what_it_leaves_unchanged_without_a_copy() {
    let places = Arc::<Mutex<Vec<usize>>>::default();
    let censors = |source: Graph| {
        let censor = |name| Graph::stream_stage(name, Censor(places.clone()));
        source.then(censor("first")).unwrap().then(censor("second")).unwrap()
    };
    let clean = vec![7; 100_000];
    let within = clean.as_ptr().addr()..clean.as_ptr().addr() + clean.len();
    censors(Graph::from_stream::<Octets>(clean)).collect::<Octets>().unwrap();
    assert!(places.lock().unwrap().iter().all(|place| within.contains(place)));
    let sent: Vec<u8> = (0..100_000u32).map(|n| (n.wrapping_mul(n) >> 7) as u8).collect();
    let expected: Vec<u8> = sent.iter().map(|item| item % 255).collect();
    let sources = [
        Graph::from_stream::<Octets>(sent.clone()),
        Graph::from_stream::<Octets>(sent.clone()).in_chunks_of(3),
        numbered(vec![sent]),
    ];
    for source in sources {
        assert!(censors(source).collect::<Octets>().unwrap().0[0].1 == expected);
    }
}

#[test]
fn a_door_holds_what_comes_before_its_graph_has_started() {
    let (source, door) = Graph::door(PortType::Octets, true);
    send(&door, 0..3);
    door.close();
    let (frames, _) = source.then(block("stateless", 1)).unwrap().collect::<Octets>().unwrap();
    assert!(frames.iter().map(|(frame, _)| frame.id()).eq(0..3));
}
