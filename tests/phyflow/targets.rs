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
        let settings =
            words.fold(phyflow::Settings::new(), |settings, word| settings.parse(word).unwrap());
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
    for (rate, snr) in [(6, 2.5), (24, 10.0), (54, 19.0)] {
        add(format!("wifi-ofdm rate={rate}"), 1000, 40.0, snr, false);
    }
    targets
}
