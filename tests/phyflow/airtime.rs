//! Air time, against the waveforms and the standards' formulas.

use phyflow::*;

use crate::support::*;

fn try_airtime(text: &str, length: usize) -> Result<Airtime, Error> {
    let (name, assignments) = text.split_once(' ').unwrap_or((text, ""));
    Phy::new(Definition::load(&registry(), name, &settings(assignments))?)?.airtime(length)
}

fn airtime(text: &str, length: usize) -> Airtime {
    try_airtime(text, length).unwrap_or_else(|error| panic!("{text}: {error}"))
}

/// Every mode that is transmitted, and the samples that its filter's tails add.
fn transmitted_modes() -> Vec<(String, usize)> {
    let each = |name: &str, first: &[&str], second: &[&str], tails: usize| {
        first
            .iter()
            .flat_map(|a| second.iter().map(move |b| (format!("{name}{a} {b}"), tails)))
            .collect::<Vec<_>>()
    };
    let digits = ["0", "1", "2", "3", "4", "5", "6", "7", "8"];
    [
        each(
            "tvws-nb-ofdm window=0 mcs=",
            &digits,
            &["", "cyclic_prefix=1/16", "cyclic_prefix=1/8 subchannels=3"],
            0,
        ),
        each("cmb-oqpsk rate_mode=", &digits[..2], &["", "preamble_octets=7"], 29),
        each("cmb-gfsk mode=", &digits[1..6], &["", "preamble_octets=5"], 32),
        each("oqpsk-2450", &[""], &["", "preamble_octets=5"], 3),
        each("oqpsk-subghz band=", &["915"], &[""], 5),
        each("oqpsk-subghz band=", &["780"], &[""], 29),
        each("sun-fsk fec=", &["none", "nrnsc", "rsc"], &["", "symbol_rate=150k"], 32),
        each("wifi-dsss rate=", &["2", "5.5", "11"], &["", "preamble=short"], 23),
        each(
            "mmwave-sc mcs=",
            &["1", "2", "3", "4", "5", "6", "7", "8", "9", "10", "11", "12", "13"],
            &["", "pilot_word=0 header_rate=hr", "revision=draft ces=long pilot_word=32"],
            31,
        ),
        each("mmwave-sc mcs=", &["0", "5 pces=true preamble=cms"], &["", "revision=draft"], 31),
        each("wifi-dsss", &[""], &[""], 23),
        each(
            "wifi-ofdm rate=",
            &["6", "9", "12", "18", "24", "36", "48", "54"],
            &["", "bandwidth=10M", "bandwidth=5M"],
            1,
        ),
        each("wifi-ofdm format=ht mcs=", &digits[..8], &["", "short_gi=true"], 1),
    ]
    .concat()
}

#[test]
fn burst_us_is_the_length_of_every_waveform() {
    for (text, tails) in transmitted_modes() {
        let phy = phy(&text);
        for length in [20, 127] {
            let samples = burst(&phy, psdu(&vec![0x5a; length])).len() - tails;
            let burst_us = phy.airtime(length).unwrap().burst_us;
            assert!(
                (samples as f64 / phy.sample_rate() * 1e6 - burst_us).abs() < 1e-6,
                "{text}: {samples} samples, {burst_us} us"
            );
        }
    }
}

#[test]
fn txtime_follows_the_standards_equations() {
    for (settings, length, txtime, burst) in [
        ("rate=54", 1500, 244.0, 244.0),
        ("rate=54 channel=6", 1500, 250.0, 244.0),
        ("rate=54 bandwidth=10M", 1500, 488.0, 488.0),
        ("format=ht mcs=7", 1500, 224.0, 224.0),
        ("format=ht mcs=7 short_gi=true", 1500, 208.0, 205.2),
        ("format=greenfield mcs=7", 1500, 212.0, 212.0),
        ("format=vht mcs=9 bandwidth=80M", 1500, 72.0, 72.0),
        // By hand: 32 + 4 x HT-LTFs + 4 x symbols.
        ("format=ht mcs=7 stbc=1", 1500, 232.0, 232.0),
        ("format=ht mcs=15", 1500, 136.0, 136.0),
        ("format=ht mcs=7 streams=3 extension_streams=1", 1500, 116.0, 116.0),
        ("format=ht mcs=0 extension_streams=3", 10, 68.0, 68.0),
        // Two encoders: their second tail no longer fits the one symbol of 2160 bits.
        ("format=ht mcs=31 bandwidth=40M", 267, 56.0, 56.0),
        ("format=vht mcs=9 bandwidth=160M streams=8", 1500, 72.0, 72.0),
        ("format=vht streams=3 stbc=1", 20, 76.0, 76.0),
    ] {
        let found = airtime(&format!("wifi-ofdm {settings}"), length);
        assert!(
            (found.airtime_us - txtime).abs() < 1e-9 && (found.burst_us - burst).abs() < 1e-9,
            "{settings}: {found:?}"
        );
    }
    assert_eq!(airtime("wifi-dsss rate=11", 1500).airtime_us, 1283.0);
    assert_eq!(airtime("oqpsk-2450", 127).airtime_us, 4256.0);
}

#[test]
fn vht_has_its_tabulated_rates_and_encoder_counts() {
    for (settings, megabits) in [
        ("mcs=0", 6.5),
        ("mcs=8 bandwidth=40M", 162.0),
        ("mcs=9 bandwidth=80M short_gi=true", 433.3),
        ("mcs=9 bandwidth=160M streams=8 short_gi=true", 6933.3),
    ] {
        assert!(
            (airtime(&format!("wifi-ofdm format=vht {settings}"), 100).bit_rate / 1e6 - megabits)
                .abs()
                < 0.05
        );
    }
    // The modes in which one encoder for each 600 Mb/s does not share the bits evenly.
    let uneven = [
        (80, 7, 2, 3),
        (80, 7, 7, 6),
        (80, 7, 8, 6),
        (80, 8, 7, 6),
        (160, 4, 7, 6),
        (160, 5, 8, 8),
        (160, 6, 7, 8),
        (160, 7, 3, 4),
        (160, 7, 4, 6),
        (160, 7, 5, 7),
        (160, 7, 7, 9),
        (160, 7, 8, 12),
        (160, 7, 9, 12),
    ];
    for (megahertz, streams, mcs, encoders) in uneven {
        let settings =
            settings(&format!("format=vht bandwidth={megahertz}M streams={streams} mcs={mcs}"));
        assert_eq!(
            Definition::load(&registry(), "wifi-ofdm", &settings)
                .unwrap()
                .value("encoders", &Frame::default())
                .unwrap(),
            Some(encoders)
        );
    }
}

#[test]
fn forbidden_combinations_are_refused_by_name() {
    for (settings, says) in [
        ("format=vht mcs=9", "VHT MCS 9 at 20 MHz"),
        ("format=vht mcs=6 bandwidth=80M streams=7", "VHT MCS 6 at 80 MHz"),
        ("format=vht mcs=9 bandwidth=80M streams=6", "VHT MCS 9 at 80 MHz"),
        ("format=vht mcs=9 bandwidth=160M streams=3", "VHT MCS 9 at 160 MHz"),
        ("format=vht streams=5 stbc=1", "doubles up to 4"),
        ("format=ht streams=5", "at most 4 streams"),
        ("format=ht stbc=2", "STBC adds at most"),
        ("format=ht bandwidth=80M", "20 or 40 MHz"),
        ("mcs=3", "format=ht"),
        ("format=ht", "1 to 4423 octets"),
    ] {
        let error = try_airtime(&format!("wifi-ofdm {settings}"), 4424).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Usage && error.message().contains(says),
            "{settings}: {error}"
        );
    }
    assert!(try_airtime("wifi-ofdm format=vht mcs=9 streams=3", 100).is_ok());
    let unsent = Link::new(&registry(), "wifi-ofdm", &settings("format=vht streams=5"))
        .and_then(|link| link.run())
        .unwrap_err();
    assert!(unsent.message().contains("does not send or receive more than 4 streams"));
}

#[test]
fn nb_ofdm_reports_its_attributes() {
    let line = &json_lines(".".as_ref(), "airtime tvws-nb-ofdm --length 188")[0];
    assert!(line["symbols"] == 10 && line["airtime_us"] == 1134.0 + 1260.0 + 11.0 * 1039.5);
    // 8 x 204 / 188 / 176, and 3 + ceil(2048 times that)
    assert!((line["phySymbolsPerOctet"].as_f64().unwrap() - 0.049_323).abs() < 1e-6);
    assert!(line["phyMaxFrameDuration"] == 105 && line["turnaround_us"] == 1039.5);
}
