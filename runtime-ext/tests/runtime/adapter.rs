use std::sync::mpsc;
use std::time::Duration;

use phyflow_runtime::*;

use crate::toys::*;

const PATIENCE: Duration = Duration::from_secs(20);

fn adders(count: usize) -> Graph {
    (1..count).fold(Graph::stage("add0", Add(1)), |graph, index| {
        graph.then(Graph::stage(&format!("add{index}"), Add(1))).unwrap()
    })
}

#[test]
fn frames_of_any_length_keep_their_items_and_fields() {
    let lengths = [0, 1, 32_767, 32_768, 0, 0, 32_769, 1_000_000, 5]
        .into_iter()
        .chain((0..3000).map(|n| n % 7));
    let sent: Vec<_> = (0..)
        .zip(lengths)
        .map(|(id, length)| (Frame::new(id).with("length", length), vec![id as u8 % 8; length]))
        .collect();
    let (received, _) = Graph::from_frames::<Octets>(sent.clone())
        .then(adders(3))
        .unwrap()
        .collect::<Octets>()
        .unwrap();
    assert_eq!(received.len(), sent.len());
    for ((frame, items), (original, sent)) in received.iter().zip(&sent) {
        assert_eq!((frame.id(), frame.get("length")), (original.id(), Some(sent.len())));
        assert!(items.iter().map(|item| item - 3).eq(sent.iter().copied()));
    }
}

#[test]
fn every_finite_graph_ends_even_an_empty_one() {
    for _ in 0..300 {
        assert!(
            numbered(Vec::new()).then(adders(6)).unwrap().collect::<Octets>().unwrap().0.is_empty()
        );
    }
}

#[test]
fn a_frame_over_the_limit_is_rejected_by_name() {
    let graph =
        numbered(vec![vec![0; 11], vec![0; 10]]).then(adders(1).with_frame_limit(10)).unwrap();
    let (frames, report) = graph.collect::<Octets>().unwrap();
    assert_eq!(
        (frames.len(), report.rejections().collect::<Vec<_>>()),
        (1, vec![("add0", "over_frame_limit", 1)])
    );
}

#[test]
fn a_panic_is_reported_by_name_and_earlier_frames_arrive() {
    let (sender, received) = mpsc::channel();
    let endless = (0..).map(|id| (Frame::new(id), vec![if id == 5 { 98 } else { 0 }]));
    let graph = Graph::from_frames::<Octets>(endless).then(adders(3)).unwrap();
    let graph = graph
        .for_each::<Octets>(move |_, items| sender.send(items[0]).map_err(|_| Error::new("gone")));
    let error = graph.unwrap().run().unwrap_err().to_string();
    assert!(error.starts_with("block `add1` panicked: ninety-nine (at "), "{error}");
    assert_eq!(received.try_iter().count(), 5);
}

#[test]
fn stopping_loses_nothing_that_is_under_way() {
    let (sender, received) = mpsc::channel();
    let graph = Graph::from_frames::<Octets>((0..).map(|id| (Frame::new(id), vec![0; 100])))
        .then(adders(4))
        .unwrap();
    let running = graph
        .for_each::<Octets>(move |_, _| sender.send(()).map_err(|_| Error::new("gone")))
        .unwrap()
        .start()
        .unwrap();
    received.recv_timeout(PATIENCE).unwrap();
    running.stop();
    let report = running.wait().unwrap();
    assert_eq!(report.block("source").unwrap().frames_out, 1 + received.try_iter().count() as u64);
}

#[test]
fn a_stall_is_reported_with_its_wire() {
    let (release, held) = mpsc::channel::<()>();
    let graph = numbered(vec![vec![0; 30_000]; 20]).then(adders(2)).unwrap();
    let stuck = graph.for_each::<Octets>(move |_, _| held.recv().or(Ok(())));
    let mut running = stuck.unwrap().start().unwrap();
    let stalled = (0..2000).any(|_| {
        !running.wait_for(Duration::from_millis(10))
            && running.full_wire().as_deref() == Some("add1 > sink")
    });
    drop(release);
    assert!(stalled);
    assert_eq!(running.wait().unwrap().block("sink").unwrap().frames_in, 20);
}

#[test]
fn joining_graphs_names_both_ports_and_both_types() {
    let error = Graph::from_stream::<Samples>(Vec::new()).then(adders(1)).err().unwrap();
    assert_eq!(error.message(), "`source` gives samples, but `add0` takes octets");
    let error = Graph::from_stream::<Octets>(Vec::new()).then(adders(1)).err().unwrap();
    assert!(error.to_string().contains("frame_stream"));
}

/// Passes on the items from the frame's `from` to its `to`.
struct Part;

impl Stage for Part {
    type In = Octets;
    type Out = Octets;

    fn process(&mut self, frame: &mut Frame, _: &[u8], _: &mut Vec<u8>) -> Result<(), Reject> {
        frame.pass_on(frame.require("from")?.to()?..frame.require("to")?.to()?);
        Ok(())
    }
}

fn parts(cuts: &[[usize; 3]]) -> Result<Vec<Vec<u8>>, Error> {
    let frame = |&[length, from, to]: &[usize; 3]| {
        (Frame::new(0).with("from", from).with("to", to), (0..length).map(|n| n as u8).collect())
    };
    let frames: Vec<_> = cuts.iter().map(frame).collect();
    let graph = Graph::from_frames::<Octets>(frames).then(Graph::stage("same", Add(0)))?;
    let (frames, _) = graph.then(Graph::stage("part", Part))?.collect::<Octets>()?;
    Ok(frames.into_iter().map(|(_, items)| items).collect())
}

#[test]
fn a_stage_passes_on_any_part_of_its_input_and_nothing_beyond() {
    let cuts = [
        [9000, 0, 9000],
        [9, 2, 5],
        [9000, 7, 8000],
        [9, 0, 9],
        [9000, 8990, 9000],
        [9000, 4, 4],
        [0, 0, 0],
    ]
    .repeat(20);
    let expected =
        cuts.iter().map(|[_, from, to]| (*from..*to).map(|n| n as u8).collect::<Vec<_>>());
    assert!(expected.eq(parts(&cuts).unwrap()));
    for cut in [[9, 0, 10], [9, 5, 4]] {
        assert!(
            parts(&[cut]).unwrap_err().message().starts_with("block `part`: it cannot pass on")
        );
    }
}

/// Marks each 255, and holds the latest items as a detector does.
struct Finder;

impl StreamStage for Finder {
    type In = Octets;
    type Out = Octets;
    const ONLY_MARKS: bool = true;

    fn start(&mut self, _: &mut Frame) -> Result<(), Reject> {
        Ok(())
    }

    fn process(&mut self, input: &mut Input<u8>, output: &mut Output<u8>) -> Result<(), Reject> {
        let first = input.end() - input.fresh().len() as u64;
        for (position, _) in (first..).zip(input.fresh()).filter(|(_, item)| **item == 255) {
            output.mark(position, Frame::default());
        }
        input.release_before(input.end().saturating_sub(10));
        Ok(())
    }
}

/// Gives the stream with a 0 in place of each marked item.
struct Eraser;

impl StreamStage for Eraser {
    type In = Octets;
    type Out = Octets;

    fn start(&mut self, _: &mut Frame) -> Result<(), Reject> {
        Ok(())
    }

    fn process(&mut self, input: &mut Input<u8>, output: &mut Output<u8>) -> Result<(), Reject> {
        let mut items = input.items().to_vec();
        while let Some(mark) = input.take_mark() {
            items[(mark.position - input.start()) as usize] = 0;
        }
        output.items().extend(items);
        input.release_all();
        Ok(())
    }
}

#[test]
fn a_stage_that_only_marks_has_its_input_passed_on_with_the_marks() {
    let mut registry = Registry::new();
    registry.add(BlockType::new("finder", "Marks").stream(|_: &Config| Ok(Finder)));
    registry.add(BlockType::new("eraser", "Erases").stream(|_: &Config| Ok(Eraser)));
    let block = |name| registry.block(name, name, &[]).unwrap();
    let sent: Vec<u8> = (0..100_000).map(|n| n as u8).collect();
    for (chunk, is_framed) in [(usize::MAX, false), (777, false), (usize::MAX, true)] {
        let source = if is_framed {
            numbered(vec![sent.clone()])
        } else {
            Graph::from_stream::<Octets>(sent.clone())
        };
        let graph = source.then(block("finder")).unwrap();
        let graph = graph.then(block("eraser")).unwrap().in_chunks_of(chunk);
        let (pieces, _) = graph.collect::<Octets>().unwrap();
        let received = pieces.into_iter().flat_map(|(_, items)| items);
        assert!(received.eq(sent.iter().map(|item| item % 255)));
    }
}
