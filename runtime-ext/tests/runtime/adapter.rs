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
