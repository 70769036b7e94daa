//! Timestamps, and bursts at given times.

use std::io::Write;
use std::path::Path;
use std::process::Stdio;
use std::sync::mpsc;

use phyflow::*;
use tempfile::tempdir;

use crate::support::*;

/// A receiver that runs until it is dropped.
pub struct Listener {
    pub running: Running,
    frames: mpsc::Receiver<(Frame, Vec<u8>)>,
}

impl Listener {
    pub fn of(receiver: Graph) -> Self {
        let (sender, frames) = mpsc::channel();
        let graph = receiver.for_each::<Octets>(move |frame, psdu| {
            sender.send((frame.unwrap().clone(), psdu.to_vec())).ok();
            Ok(())
        });
        Self { running: graph.unwrap().start().unwrap(), frames }
    }

    pub fn on(station: &Station, phy: &Phy) -> Self {
        let (source, tuning) = station.source(phy).unwrap();
        Self::of(source.then(phy.receiver_at(tuning).unwrap()).unwrap())
    }

    /// The next frame's first octet and its timestamp.
    pub fn next(&self) -> (u8, Option<f64>) {
        let (frame, psdu) = self.frames.recv_timeout(std::time::Duration::from_secs(60)).unwrap();
        (psdu[0], frame.get("timestamp"))
    }

    pub fn finish(self) -> (Vec<(Frame, Vec<u8>)>, Report) {
        self.running.stop();
        let report = self.running.wait().unwrap();
        (self.frames.try_iter().collect(), report)
    }
}

/// Frames that begin with their number. The times count from what the clock reads once the graph runs.
pub fn timed(radio: &Radio, times: Vec<Option<f64>>) -> (Graph, mpsc::Receiver<f64>) {
    let (radio, (sender, origin), mut now) = (radio.clone(), mpsc::channel(), None);
    let frames = times.into_iter().zip(0u8..).map(move |(time, number)| {
        let now = *now.get_or_insert_with(|| radio.time().unwrap_or(0.0));
        sender.send(now).ok();
        let mut frame = Frame::new(number.into());
        time.inspect(|time| frame.set("send_at", now + time));
        (frame, vec![number; 16])
    });
    (Graph::from_frames::<Octets>(frames), origin)
}

/// The seconds of the simulated clock that take three of the computer's.
pub fn ample(station: &Station, phy: &Phy) -> f64 {
    3.0 * (1e6 / station.tuning(phy, true).unwrap().sample_rate.unwrap()).min(1.0)
}

fn slow_sim(arguments: &str) -> Station {
    Station::open(&format!("driver=sim,pace=1M,{arguments}")).unwrap()
}

/// The error of the timestamp of each of three timed bursts, in samples of the PHY.
fn errors(phy: &Phy, station: &Station) -> Vec<f64> {
    let (listener, lead) = (Listener::on(station, phy), ample(station, phy));
    let times = [1.0, 1.043_210_9, 1.087_654_3].map(|share| share * lead);
    let (source, origin) = timed(&station.radio, times.map(Some).into());
    let report = source.then(station.transmitter(phy, None).unwrap()).unwrap().run().unwrap();
    assert_eq!(report.rejections().count(), 0, "{:?}", report.warnings);
    let origin = origin.recv().unwrap();
    times.map(|time| (listener.next().1.unwrap() - origin - time) * phy.sample_rate()).into()
}

#[test]
fn a_burst_sent_at_a_time_is_received_with_that_timestamp_on_every_phy() {
    let variants = [
        "wifi format=dsss",
        "wifi-a window=16",
        "wifi-ac bandwidth=80M",
        "sun-fsk preamble_octets=20",
        "sun-oqpsk band=780",
        "oqpsk-subghz band=780 preamble_octets=6",
        "examples/own-phy.toml",
    ];
    let names: Vec<_> = all_phys().chain(variants).collect();
    for names in names.chunks(9) {
        std::thread::scope(|scope| {
            for name in names {
                scope.spawn(move || {
                    let (phy, station) = (phy(name), slow_sim(&format!("serial=timed-{name}")));
                    // Times are rounded to nanoseconds, which are several samples of mmwave-sc.
                    let (errors, most) = (errors(&phy, &station), 1.0 + 1e-9 * phy.sample_rate());
                    println!("{name} {errors:.2?}");
                    assert!(errors.iter().all(|error| error.abs() < most), "{name}: {errors:?}");
                });
            }
        });
    }
}

#[test]
fn times_hold_through_resampling_a_channel_and_two_antennas() {
    let mut station = slow_sim("serial=resampled");
    (station.sample_rate, station.offset) = (Some(47.3e6), Some(9e6));
    link("wifi-a").snr_db(25.0).ppm(20.0).condition(&station).unwrap();
    let usrp = slow_sim("profile=soapy-b210");
    for (name, station) in [("wifi-a", station), ("wifi-n mcs=8 rx_antennas=2", usrp)] {
        let errors = errors(&phy(name), &station);
        assert!(errors.iter().all(|error| error.abs() < 1.5), "{name}: {errors:?}");
    }
}

/// Neither a PHY nor a timestamp takes part: the stream begins at 0, so its samples are the clock.
#[test]
fn a_timed_burst_begins_with_the_sample_of_its_time() {
    let radio = "device = 'driver=sim,pace=100k,serial=plain', frequency = 0, sample_rate = 1e6";
    let sink = graph(&format!("blocks.a = {{ type = 'radio_sink', {radio} }}"));
    let source =
        graph(&format!("blocks.b = {{ type = 'radio_source', {radio}, duration = 0.31 }}"));
    let burst = [vec![Complex32::ZERO; 7], vec![Complex32::ONE; 50]].concat();
    let bursts = [0.3, 0.300_1].map(|time| (Frame::new(0).with("send_at", time), burst.clone()));
    let both = source.beside(Graph::from_frames::<Samples>(bursts).then(sink).unwrap()).unwrap();
    let samples = output_of::<Samples>(both);
    let loud: Vec<_> = (0..samples.len()).filter(|place| samples[*place].re > 0.2).collect();
    assert_eq!(loud, (300_007..300_057).chain(300_107..300_157).collect::<Vec<_>>());
}

#[test]
fn timestamps_stay_right_through_overflows_in_a_definition() {
    let (phy, device) = (phy("wifi-a"), "driver=sim,pace=1M,overflow_every=100k");
    let listener = Listener::of(graph(&format!(
        "blocks.radio = {{ type = 'radio_source', device = '{device}', frequency = 0, sample_rate = 25e6 }}
        blocks.slower = {{ type = 'resampler', output_rate = 20e6 }}
        blocks.rx = {{ use = 'wifi-a', part = 'rx' }}"
    )));
    let mut station = Station::open(device).unwrap();
    let phy = Phy::new(phy.definition().with_settings(&settings("frequency=0")).unwrap()).unwrap();
    station.sample_rate = Some(25e6);
    let times: Vec<_> = (0..20).map(|number| 0.12 + 7e-4 * f64::from(number)).collect();
    let (source, origin) = timed(&station.radio, times.iter().copied().map(Some).collect());
    source.then(station.transmitter(&phy, None).unwrap()).unwrap().run().unwrap();
    let (origin, (frames, report)) = (origin.recv().unwrap(), listener.finish());
    assert!(frames.len() >= 15 && report.events("overflows") > 20, "{}", frames.len());
    for (frame, psdu) in frames {
        let [timestamp, sample] =
            ["timestamp", "sample"].map(|name| frame.get::<f64>(name).unwrap());
        assert!((timestamp - origin - times[usize::from(psdu[0])]).abs() < 1.5 / 20e6);
        assert!(timestamp - sample / 20e6 > 1e-3, "counting the samples would have done as well");
    }
}

#[test]
fn a_burst_that_cannot_have_its_time_is_counted_and_the_next_goes_out() {
    let (phy, station) = (phy("oqpsk-2450"), slow_sim("serial=late"));
    let (listener, lead) = (Listener::on(&station, &phy), ample(&station, &phy));
    let times = [Some(-0.001), Some(lead), Some(lead + 1e-5), Some(1e300), Some(lead + 0.01), None];
    let (source, _) = timed(&station.radio, times.into());
    let report = source.then(station.transmitter(&phy, None).unwrap()).unwrap().run().unwrap();
    let mut rejections: Vec<_> = report.rejections().map(|(_, why, count)| (why, count)).collect();
    rejections.sort_unstable();
    assert_eq!(rejections, [("bad_time", 1), ("late", 1), ("overlaps", 1)]);
    assert!(report.warnings.iter().any(|warning| warning.contains("the radio's clock read")));
    assert_eq!([(); 3].map(|()| listener.next().0), [1, 4, 5]);
}

#[test]
fn a_definition_answers_a_frame_at_a_time_after_its_timestamp() {
    let (phy, device) = (phy("oqpsk-2450"), "driver=sim,pace=1M,serial=answer");
    let radio = format!("device = '{device}', frequency = 2450e6, sample_rate = 4e6");
    let listener = Listener::of(graph(&format!(
        "[blocks]
        receive = {{ type = 'radio_source', {radio} }}
        rx = {{ use = 'oqpsk-2450', part = 'rx' }}
        answer = {{ type = 'slice', length = 5, set = {{ send_at = '= @timestamp + 0.75' }} }}
        tx = {{ use = 'oqpsk-2450', part = 'tx' }}
        transmit = {{ type = 'radio_sink', {radio} }}
        [graph]
        connect = ['receive > rx > answer > tx > transmit', 'rx > out']"
    )));
    let mut station = Station::open(device).unwrap();
    station.sample_rate = Some(4e6);
    payloads(vec![vec![7; 9]])
        .then(station.transmitter(&phy, None).unwrap())
        .unwrap()
        .run()
        .unwrap();
    let [asked, answered] = [(); 2].map(|()| listener.next().1.unwrap());
    assert!((answered - asked - 0.75).abs() < 1.5 / 4e6, "{asked} {answered}");
}

#[test]
fn a_radio_without_a_clock_gives_no_timestamp_and_takes_no_time() {
    let (phy, station) = (phy("cmb-gfsk"), slow_sim("profile=bladerf"));
    let listener = Listener::on(&station, &phy);
    let send = |time| {
        let (source, _) = timed(&station.radio, vec![time]);
        source.then(station.transmitter(&phy, None).unwrap()).unwrap().run()
    };
    assert!(send(Some(1.0)).unwrap_err().to_string().contains("has no clock"));
    send(None).unwrap();
    assert_eq!((station.radio.time(), listener.next()), (None, (0, None)));
}

#[test]
fn a_time_that_would_have_no_effect_is_refused() {
    let folder = tempdir().unwrap();
    for (name, time) in [("timed", "0.5"), ("worded", "\"soon\"")] {
        let line = format!("{{\"payload\": \"0102\", \"send_at\": {time}}}");
        std::fs::write(folder.path().join(name), line).unwrap();
    }
    std::fs::write(folder.path().join("misspelt"), r#"{"payload": "0102", "sendat": 1}"#).unwrap();
    for (arguments, why) in [
        ("--input misspelt --device driver=sim", "did you mean `send_at`"),
        ("--frames 1 --device driver=sim,profile=hackrf --after 1", "has no clock"),
        ("--input timed --device driver=sim,profile=hackrf", "has no clock"),
        ("--frames 1 --device driver=sim --at 0", "has passed"),
        ("--frames 1 --device driver=sim --at 1 --continuous", "continuous"),
        ("--frames 1 --device driver=sim --every 1", "--at"),
        ("--frames 1 -o a.cf32 --at 1", "device"),
        ("--input timed -o a.cf32", "--device"),
        ("--input worded --device driver=sim", "number of seconds"),
        ("--input timed --device driver=sim --at 1", "its own `send_at`"),
    ] {
        let printed = refusal(folder.path(), &format!("tx cmb-gfsk {arguments}"));
        assert!(printed.contains(why), "{arguments}: {printed}");
    }
}

#[test]
fn a_pipe_to_a_radio_goes_on_after_a_frame_that_is_too_long() {
    let air = format!("driver=sim,air={}", free_port());
    let listener = Listener::on(&Station::open(&air).unwrap(), &phy("oqpsk-2450"));
    let mut tx = command(Path::new("."), &format!("tx oqpsk-2450 --input - --device {air}"));
    let mut tx = tx.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    writeln!(tx.stdin.take().unwrap(), "010101\n{}\n030303", "02".repeat(200)).unwrap();
    let printed = text(&tx.wait_with_output().unwrap().stderr);
    assert!(printed.contains("standard input:2") && printed.contains("1 frame: bad_length"));
    assert_eq!([listener.next().0, listener.next().0], [1, 3], "{printed}");
}

#[test]
fn a_burst_in_the_far_future_keeps_no_run_from_stopping() {
    let (phy, station) = (phy("cmb-gfsk"), slow_sim("serial=far"));
    let (source, origin) = timed(&station.radio, vec![Some(1e6)]);
    let running = source.then(station.transmitter(&phy, None).unwrap()).unwrap().start().unwrap();
    origin.recv().unwrap();
    eventually(|| running.report().block("radio_sink").unwrap().frames_in == 1);
    running.stop();
    let report = running.wait().unwrap();
    assert_eq!(report.rejections().collect::<Vec<_>>(), [("radio_sink", "stopped", 1)]);
}
