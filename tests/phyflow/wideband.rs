//! Several channels and PHYs in one pass.

use std::path::Path;
use std::sync::mpsc;

use phyflow::*;
use serde_json::Value as Json;
use tempfile::tempdir;

use crate::support::*;

/// Transmitters in one band.
pub struct Air {
    rate: f64,
    pub samples: Vec<Complex32>,
    /// Each frame's PHY, offset and payload in hex.
    pub sent: Vec<(String, f64, String)>,
}

impl Air {
    pub fn new(rate: f64) -> Self {
        Self { rate, samples: Vec::new(), sent: Vec::new() }
    }

    /// Frames of 30 octets from `start` seconds on.
    pub fn with(self, text: &str, offset: f64, level_db: f32, start: f64, frames: u64) -> Self {
        let seed = self.sent.len() as u64;
        self.with_payloads(
            text,
            offset,
            level_db,
            start,
            (0..frames).map(|id| random_payload(seed, id, 30)).collect(),
        )
    }

    fn with_payloads(
        mut self,
        text: &str,
        offset: f64,
        level_db: f32,
        start: f64,
        sent: Vec<Vec<u8>>,
    ) -> Self {
        let phy = phy(text);
        self.sent.extend(
            sent.iter()
                .map(|payload| (phy.definition().name().into(), offset, hex::encode(payload))),
        );
        let transmitter = phy.transmitter_at(Tuning::new(Some(self.rate), offset), None).unwrap();
        let samples = output_of::<Samples>(payloads(sent).then(transmitter).unwrap());
        self.plus(start, level_db, &samples)
    }

    pub fn plus(mut self, start: f64, level_db: f32, samples: &[Complex32]) -> Self {
        let start = ((start + 1e-3) * self.rate) as usize;
        self.samples
            .resize(self.samples.len().max(start + samples.len() + 20_000), Complex32::ZERO);
        self.samples[start..]
            .iter_mut()
            .zip(samples)
            .for_each(|(sum, sample)| *sum += sample * 10f32.powf(level_db / 20.0));
        self
    }

    /// With noise at -30 dB.
    pub fn save(self, folder: &Path, name: &str) -> Self {
        let sink = Recorder::new(&registry(), folder.join(name), None)
            .unwrap()
            .tuned(Some(self.rate), Some(2427.5e6))
            .sink()
            .unwrap();
        Graph::from_stream::<Samples>(noisy(&self.samples, 30.0))
            .then(sink)
            .unwrap()
            .run()
            .unwrap();
        self
    }

    /// Each frame must be there once, in time order, with its PHY and within `tolerance` of its offset.
    pub fn must_be(&self, lines: &[Json], tolerance: f64) {
        for (phy, offset, payload) in &self.sent {
            let is_it = |line: &&Json| {
                line["psdu"].as_str().unwrap().starts_with(payload)
                    && line["phy"] == **phy
                    && (line["offset_hz"].as_f64().unwrap() - offset).abs() <= tolerance
            };
            assert_eq!(lines.iter().filter(is_it).count(), 1, "{phy} at {offset}: {lines:#?}");
        }
        assert!(
            lines.len() == self.sent.len()
                && lines.is_sorted_by_key(|line| line["sample"].as_u64())
        );
    }
}

fn zigbee() -> Air {
    let channels =
        [(-7.5e6, 0.0, 0.0), (-2.5e6, -20.0, 3e-4), (2.5e6, 0.0, 1e-4), (7.5e6, -10.0, 0.0)];
    channels.into_iter().fold(Air::new(20e6), |air, (offset, level_db, start)| {
        air.with("oqpsk-2450", offset, level_db, start, 5)
    })
}

#[test]
fn four_channels_come_in_time_order_though_one_is_20_db_below_its_neighbours() {
    let folder = tempdir().unwrap();
    let air = zigbee().save(folder.path(), "air.sigmf-meta");
    for flags in ["--offset=-7.5M,-2.5M,2.5M,7.5M", "--channel all", "--channel 14,15,16,17"] {
        let lines = json_lines(
            folder.path(),
            &format!("rx oqpsk-2450 air.sigmf-meta {flags} --annotate seen.sigmf-meta"),
        );
        air.must_be(&lines, 0.0);
        assert!(
            lines
                .iter()
                .all(|line| line["frequency"] == 2427.5e6 + line["offset_hz"].as_f64().unwrap())
        );
    }
    let meta: Json =
        serde_json::from_slice(&std::fs::read(folder.path().join("seen.sigmf-meta")).unwrap())
            .unwrap();
    let comments = meta["annotations"]
        .as_array()
        .unwrap()
        .iter()
        .map(|each| each["core:comment"].as_str().unwrap().parse().unwrap());
    air.must_be(&comments.collect::<Vec<_>>(), 0.0);
    let moved =
        json_lines(folder.path(), "rx oqpsk-2450 air.sigmf-meta --channel all --frequency 2477.5M");
    assert!(
        moved.len() == 15 && moved.iter().all(|line| line["frequency"].as_f64().unwrap() >= 2470e6)
    );
}

#[test]
fn two_phys_share_a_file_and_each_gets_its_own_settings() {
    let folder = tempdir().unwrap();
    let air = Air::new(20e6)
        .with("wifi-ofdm rate=24", 0.0, 0.0, 0.0, 3)
        .with("wifi-dsss", 0.0, 0.0, 1e-3, 2)
        .with("wifi-ofdm", 0.0, 0.0, 4e-3, 1);
    let air = air.save(folder.path(), "air.cf32");
    let command = "rx wifi-ofdm,wifi-dsss air.cf32 --set rx.decoder.type=bcjr --set preamble=long";
    air.must_be(&json_lines(folder.path(), command), 0.0);
    assert!(!text(&succeed(folder.path(), command).stderr).contains("passed over"));
    assert!(refusal(folder.path(), "rx wifi-ofdm,wifi-dsss air.cf32 --set rat=6").contains("rate"));
}

#[test]
fn a_frame_that_two_receivers_hear_comes_once_but_twins_on_two_channels_come_twice() {
    let folder = tempdir().unwrap();
    let twins = [2e6, -5e6].into_iter().fold(Air::new(20e6), |air, offset| {
        air.with_payloads("oqpsk-2450", offset, 0.0, 0.0, vec![vec![7; 20]])
    });
    let twins = twins.save(folder.path(), "air.sigmf-meta");
    twins.must_be(
        &json_lines(folder.path(), "rx oqpsk-2450 air.sigmf-meta --offset=-5M,1.9M,2M,2.1M"),
        0.0,
    );
}

#[test]
fn mistakes_with_channels_are_refused_and_cost_no_file() {
    let folder = tempdir().unwrap();
    zigbee().save(folder.path(), "air.cf32");
    std::fs::write(folder.path().join("old.pcap"), "precious").unwrap();
    for (arguments, why) in [
        ("oqpsk-2450 air.cf32 --offset=0,5M", "--sample-rate"),
        ("oqpsk-2450 air.cf32 --sample-rate 20M --offset=0,15M", "at 15M from the centre"),
        ("oqpsk-2450 air.cf32 --sample-rate 20M --channel all", "--frequency"),
        (
            "oqpsk-2450 air.cf32 --sample-rate 20M --channel all --frequency 1G",
            "no channel of oqpsk-2450 fits",
        ),
        (
            "oqpsk-2450 air.cf32 --sample-rate 20M --channel 11,27 --frequency 2405M",
            "no channel 27",
        ),
        ("sun-fsk air.cf32 --sample-rate 20M --channel all --frequency 915M", "no channel plan"),
        ("oqpsk-2450,oqpsk-2450 air.cf32", "named twice"),
        ("oqpsk-2450 air.cf32 --sample-rate 20M --offset=0,5M --tap rx.fcs=a.npy", "--tap"),
        ("wifi-ofdm,oqpsk-2450 air.cf32 --sample-rate 20M --pcap old.pcap", ".pcapng"),
    ] {
        let printed = refusal(folder.path(), &format!("rx {arguments}"));
        assert!(printed.contains(why), "{arguments}: {printed}");
    }
    assert_eq!(std::fs::read(folder.path().join("old.pcap")).unwrap(), b"precious");
}

struct Endless(Vec<Complex32>);

impl Source for Endless {
    type Out = Samples;
    const FRAMED: bool = false;

    fn produce(&mut self, output: &mut Output<Complex32>) -> Result<Flow, Error> {
        output.items().extend(&self.0);
        Ok(Flow::More)
    }
}

struct Starts(mpsc::Sender<u64>, Stopper);

impl Sink for Starts {
    type In = Octets;

    fn write(&mut self, frame: Option<&Frame>, _: &[u8]) -> Result<(), Error> {
        self.1.stop();
        self.0
            .send(frame.unwrap().get("sample").unwrap())
            .map_err(|_| Error::new("the test has ended"))
    }
}

#[test]
fn frames_of_an_endless_input_are_not_held_to_its_end_and_a_long_frame_keeps_its_place() {
    let air =
        Air::new(8e6).with("sun-fsk", -2e6, 0.0, 0.0, 1).with("oqpsk-2450", 2e6, 0.0, 1e-3, 3);
    let mut receivers = Wideband::new(8e6);
    receivers.add(&phy("oqpsk-2450"), 2e6).and(receivers.add(&phy("sun-fsk"), -2e6)).unwrap();
    let ((sender, starts), stopper) = (mpsc::channel(), Stopper::default());
    let source = Graph::source("air", Endless(noisy(&air.samples, 20.0)));
    let reception = receivers.run(source, Starts(sender, stopper.clone()), &stopper).unwrap();
    let starts: Vec<_> = starts.try_iter().collect();
    assert!(starts.len() > 8 && starts.is_sorted());
    let good: Vec<_> = reception.funnels.iter().map(|funnel| funnel.fcs_good).collect();
    assert_eq!(good, [3 * starts.len() as u64 / 4, starts.len() as u64 / 4]);
}

#[test]
fn a_radio_is_tuned_to_the_middle_of_its_channels() {
    let printed = text(
        &succeed(".".as_ref(), "rx oqpsk-2450 --device driver=sim --channel 11,12 --duration 0.02")
            .stderr,
    );
    assert!(
        printed.contains("oqpsk-2450 at -2.5M: detected 0")
            && printed.contains("oqpsk-2450 at 2.5M"),
        "{printed}"
    );
}
