//! The hard channels that the receivers must survive. The benchmark reads them too.

use phyflow::{Link, Settings};

pub struct Row {
    pub condition: String,
    /// The PHY and its settings.
    pub mode: &'static str,
    pub channel: String,
    pub length: usize,
    pub snr_db: f64,
    /// The share of frames that may be lost.
    pub most_lost: f64,
    /// The settings that take the remedy away.
    pub without: &'static str,
}

impl Row {
    pub fn link(&self, more: &str) -> Link {
        let mut words =
            [self.mode, &self.channel, more].into_iter().flat_map(str::split_whitespace);
        let name = words.next().unwrap();
        let settings = words.try_fold(Settings::new(), Settings::parse).unwrap();
        Link::new(&phyflow::registry(), name, &settings)
            .unwrap()
            .length(self.length)
            .snr_db(self.snr_db)
            .ppm(10.0)
    }
}

pub fn rows() -> Vec<Row> {
    const P: &str = "wifi-a bandwidth=10M rate=12 channel=178";
    const FOLLOWER: &str = "rx.follower.bypass=true";
    const SPURS: &str = "rx.spurs.bypass=true";
    const BLANKER: &str = "rx.blanker.bypass=true";
    let row = |condition: &str, mode, channel: &str, length, snr_db, without| Row {
        condition: condition.into(),
        most_lost: if without == FOLLOWER { 0.1 } else { 0.05 },
        channel: channel
            .split_whitespace()
            .map(|key| format!("{}{key} ", if key.starts_with("tx.") { "" } else { "channel." }))
            .collect(),
        mode,
        length,
        snr_db,
        without,
    };
    let vehicles =
        ["rural-los", "urban-approaching", "urban-crossing", "highway-los", "highway-nlos"];
    let mut rows = vec![row(
        "Four Rayleigh paths, 800 Hz",
        P,
        "fading_db=[0,-10,-15,-20] fading_seconds=[0,2e-7,4e-7,7e-7] doppler_hz=800",
        1000,
        25.0,
        FOLLOWER,
    )];
    rows.extend(
        vehicles.map(|name| {
            row(&format!("`{name}`"), P, &format!("model={name}"), 1000, 25.0, FOLLOWER)
        }),
    );
    rows.extend([
        row(
            "Four Rayleigh paths, 40 Hz",
            "tvws-nb-ofdm mcs=4",
            "fading_db=[0,-7,-15,-22] fading_delays=[0,2,4,6] doppler_hz=40",
            250,
            28.0,
            FOLLOWER,
        ),
        row(
            "Exponential, 12 samples rms",
            "mmwave-sc mcs=9",
            "model=exponential delay_spread=3.41e-9",
            1024,
            25.0,
            "",
        ),
        row("A tone at +10 dB", "wifi-a rate=24", "tone_db=10 tone_hz=3.3M", 1000, 30.0, SPURS),
        row("A tone at +10 dB", "sun-fsk", "tone_db=10 tone_hz=17k", 100, 25.0, SPURS),
        row(
            "A tone at +10 dB",
            "tvws-nb-ofdm mcs=4",
            "tone_db=10 tone_hz=-61.3k",
            250,
            25.0,
            SPURS,
        ),
        row("A tone at 0 dB", "wifi-a rate=54", "tone_db=0 tone_hz=-1.4M", 1000, 30.0, SPURS),
        row("A tone at +20 dB", "oqpsk-2450", "tone_db=20 tone_hz=310k", 100, 18.0, SPURS),
        row(
            "An impulse at +25 dB, 0.2 µs",
            "wifi-a rate=12",
            "impulse_db=25 impulse_seconds=2e-7",
            1000,
            25.0,
            BLANKER,
        ),
        row(
            "An impulse at +25 dB, 6 µs",
            "oqpsk-2450",
            "impulse_db=25 impulse_seconds=6e-6",
            100,
            18.0,
            BLANKER,
        ),
        row("No STF", "wifi-a rate=24", "multipath.type=slice multipath.from=161", 1000, 30.0, ""),
        row("Deviation 30% low", "sun-fsk", "tx.modulator.modulation_index=0.7", 100, 21.0, ""),
        row("Deviation 30% high", "sun-fsk", "tx.modulator.modulation_index=1.3", 100, 21.0, ""),
        row(
            "A carrier that settles from 50 kHz off, in 100 µs",
            "wifi-dsss rate=11 preamble=short",
            "settling_hz=50k",
            1000,
            25.0,
            "rx.header_tracker.adapts=false rx.tracker.adapts=false",
        ),
    ]);
    rows
}
