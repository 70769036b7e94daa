//! The sensitivity targets, shared by the tests and the `sensitivity` benchmark.

/// A mode, and the level at which it must lose no more than 10% of its frames.
pub struct Target {
    /// The PHY's name, then its settings.
    pub phy: String,
    pub length: usize,
    pub ppm: f64,
    pub level_db: f64,
    /// Whether the level is Eb/N0 rather than SNR.
    pub per_bit: bool,
}

impl Target {
    pub fn link(&self, more_settings: &str, above_db: f64) -> phyflow::Link {
        let mut words = self.phy.split_whitespace().chain(more_settings.split_whitespace());
        let name = words.next().unwrap();
        let settings = words
            .fold(phyflow::Settings::new().with_frame_limit(1 << 25), |settings, word| {
                settings.parse(word).unwrap()
            });
        let link = phyflow::Link::new(&phyflow::registry(), name, &settings)
            .unwrap()
            .length(self.length)
            .ppm(self.ppm);
        match self.per_bit {
            true => link.ebn0_db(self.level_db + above_db).unwrap(),
            false => link.snr_db(self.level_db + above_db),
        }
    }
}

pub fn targets() -> Vec<Target> {
    let mut targets = Vec::new();
    let mut add = |phy: String, length, ppm, level_db, per_bit| {
        targets.push(Target { phy, length, ppm, level_db, per_bit })
    };
    for (mcs, ideal) in [-1.0, 2.2, 2.0, 5.2, 7.3, 11.5, 11.7, 16.8, 18.7].into_iter().enumerate() {
        add(format!("tvws-nb-ofdm mcs={mcs}"), 250, 40.0, ideal + 2.5, false);
    }
    add("oqpsk-2450".into(), 20, 80.0, 9.5, true);
    for band in [780, 915] {
        add(format!("oqpsk-subghz band={band}"), 20, 80.0, 9.5, true);
    }
    for (rate_mode, ebn0) in [(0, 9.5), (1, 10.0)] {
        add(format!("cmb-oqpsk rate_mode={rate_mode}"), 20, 80.0, ebn0, true);
    }
    for mode in 1..=5 {
        add(format!("cmb-gfsk mode={mode}"), 20, 40.0, 13.0, true);
    }
    for settings in ["", " symbol_rate=150k modulation_index=0.5", " fec=nrnsc", " fec=rsc"] {
        add(format!("sun-fsk{settings}"), 20, 40.0, 13.0, true);
    }
    // 1 dB above what `receiver=ideal` needs, and 2 dB for FSK.
    for (phy, ideal) in [
        ("sun-ofdm option=1 mcs=0", 4.0),
        ("sun-ofdm option=1 mcs=6", 7.8),
        ("sun-ofdm option=2 mcs=3", 4.0),
        ("sun-ofdm option=3 mcs=1", 4.1),
        ("sun-ofdm option=4 mcs=2", 4.3),
        ("sun-ofdm option=4 mcs=5", 6.6),
        ("tvws-ofdm mcs=0", 4.1),
        ("tvws-ofdm mcs=5", 6.5),
        ("sun-oqpsk band=868 rate_mode=0", 4.9),
        ("sun-oqpsk band=780 rate_mode=2", 3.3),
        ("sun-oqpsk band=915 rate_mode=3", 2.7),
        ("sun-oqpsk band=2450 rate_mode=1", 3.7),
    ] {
        add(phy.into(), 100, 40.0, ideal + 1.0, true);
    }
    add("bpsk-subghz band=868".into(), 20, 80.0, 7.1 + 1.0, true);
    for (phy, ideal) in [
        ("sun-fsk levels=4 symbol_rate=100k", 7.1),
        ("tvws-fsk", 8.0),
        ("tvws-fsk mode=5", 7.0),
        ("tvws-fsk fec=k7", 5.5),
    ] {
        add(phy.into(), 20, 40.0, ideal + 2.0, true);
    }
    for settings in [
        "rate=1",
        "rate=2",
        "rate=5.5",
        "rate=11",
        "rate=2 preamble=short",
        "rate=11 preamble=short",
    ] {
        add(format!("wifi-dsss {settings}"), 1000, 50.0, 12.0, true);
    }
    // HT has no targets of its own: these are the legacy ones, and 2 dB more for rate 5/6.
    for (settings, snr) in [("mcs=0", 2.5), ("mcs=7 short_gi=true", 21.0)] {
        add(format!("wifi-n {settings}"), 1000, 40.0, snr, false);
    }
    // 0.7 dB above the ideal receiver with sum-product decoding, and 1.5 dB above it with two streams.
    for (mcs, ideal) in [(4, 9.8), (7, 16.9)] {
        add(format!("wifi-n mcs={mcs} ldpc=true"), 1000, 40.0, ideal + 0.7, false);
    }
    for (mcs, ideal) in [(8, 0.0), (12, 11.9), (15, 18.7)] {
        add(format!("wifi-n mcs={mcs}"), 1000, 40.0, ideal + 1.5, false);
    }
    for (rate, snr) in [(6, 2.5), (24, 10.0), (54, 19.0)] {
        add(format!("wifi-a rate={rate}"), 1000, 40.0, snr, false);
    }
    add("wifi-ac mcs=4 ldpc=true aggregate=1".into(), 1000, 40.0, 9.8 + 0.7, false);
    add("wifi rate=24".into(), 1000, 40.0, 10.0, false);
    for settings in ["rate=1", "rate=11 preamble=short"] {
        add(format!("wifi format=dsss {settings}"), 1000, 50.0, 12.0, true);
    }
    // What `receiver=ideal` needs for each MCS.
    let ideals = [-11.7, 0.3, 3.2, 6.2, 2.1, -3.6, -0.7, 2.4, 5.1, 7.0, 7.8, 9.2, 9.3, 11.4];
    for (mcs, ideal) in ideals.into_iter().enumerate() {
        add(format!("mmwave-sc mcs={mcs}"), 2048, 50.0, ideal + 2.5, false);
    }
    targets
}
