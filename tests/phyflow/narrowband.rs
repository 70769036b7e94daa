//! The O-QPSK and FSK PHYs of IEEE 802.15.4.

use phyflow::*;

use crate::support::*;

const ACK: &str = "02006ae479";

fn octets(text: &str) -> Vec<u8> {
    hex::decode(text).unwrap()
}

fn distances(phy: &Phy, name: &str) -> Vec<usize> {
    let table: Vec<u8> = value(phy, name, &Frame::default());
    let words: Vec<_> = table.chunks(table.len() / 16).collect();
    let pairs = (0..16).flat_map(|a| (0..a).map(move |b| (a, b)));
    let mut found: Vec<_> =
        pairs.map(|(a, b)| words[a].iter().zip(words[b]).filter(|(a, b)| a != b).count()).collect();
    found.sort_unstable();
    found.dedup();
    found
}

#[test]
fn the_chip_tables_have_their_distances_and_their_structure() {
    assert_eq!(distances(&phy("cmb-oqpsk"), "code_8_4"), [4, 8]);
    assert_eq!(distances(&phy("cmb-oqpsk"), "code"), [6, 8, 10]);
    // IEEE 802.15.4-2011, 10.2.4: the words are cyclic shifts, and the upper eight have their odd chips inverted.
    for (name, first, shift) in
        [("oqpsk-2450", "D9C3522E", 4), ("oqpsk-subghz", "3E25", 2), ("cmb-oqpsk", "3E25", 2)]
    {
        let word = |symbol: usize| {
            let mut word = hex_bits(first);
            word.rotate_right(shift * (symbol % 8));
            word.into_iter()
                .enumerate()
                .map(move |(place, chip)| chip ^ u8::from(symbol >= 8 && place % 2 == 1))
        };
        assert_eq!(
            value::<Vec<u8>>(&phy(name), "code", &Frame::default()),
            (0..16).flat_map(word).collect::<Vec<_>>()
        );
    }
}

#[test]
fn cmb_oqpsk_frames_have_their_derived_chips() {
    for (rate_mode, phr, phr_chips, psdu_chips, whitened) in [
        (0, "00051B", "3E253E253E2506B76B70DC1A", "53E23E253E253E2506B7E253253EB7061ADCF894", None),
        (
            1,
            "400540",
            "53E23E253E2506B753E23E25",
            "68010101CB8CE52F735D",
            Some("E0C9EBD929D889D69181"),
        ),
    ] {
        let stage = |block: &str| {
            stage_output::<Bits>(
                &phy(&format!("cmb-oqpsk rate_mode={rate_mode}")),
                block,
                &octets(ACK),
            )
        };
        assert_eq!((stage("tx.hcs"), stage("tx.spreader")), (hex_bits(phr), hex_bits(psdu_chips)));
        assert_eq!(
            stage("tx.ppdu"),
            hex_bits(&format!(
                "{} F894DC1AE253253E {phr_chips} {}",
                "3E25".repeat(8),
                whitened.unwrap_or(psdu_chips)
            ))
        );
    }
    // The draft prints 01111000 for this header, which is the HCS of another.
    assert_eq!(
        stage_output::<Bits>(&phy("cmb-oqpsk rate_mode=1 spreading_mode=1"), "tx.hcs", &[0; 42]),
        bits("1 1 0000000 0101010 00111011")
    );
}

#[test]
fn the_legacy_frame_is_preamble_sfd_length_and_psdu() {
    let ppdu = stage_output::<Bits>(&phy("oqpsk-2450"), "tx.preamble", &octets(ACK));
    assert_eq!(ppdu, [vec![0; 32], bits("11100101 1010000 0"), hex_bits("400056279E")].concat());
    assert_eq!(
        stage_output::<Octets>(&phy("oqpsk-2450"), "tx.fcs", &octets(ACK)),
        receive(&phy("oqpsk-2450"), &burst(&phy("oqpsk-2450"), payloads(vec![octets("02006a")])))
            [0]
        .1
    );
}

/// The examples of IEEE 802.15.4g, then two frames from an EFR32FG25, whose pad is all ones.
const SUN_FRAMES: [(&str, &str, &str); 7] = [
    ("whitening=false", "02006aba945f14", "904E 0007 4000565D29FA28"),
    ("", "02006aba945f14", "904E 0807 4F70E5326A6260"),
    ("fec=rsc", "02006aba945f14", "6F4E C0E8680CA5DAB06F909C1FE6AA4CA0E9999F129B"),
    (
        "fec=nrnsc whitening=false sfd_set=1",
        "02006aba945f14",
        "632D BF7F3FFFFCFDFCF237AABCB75E13A45DB2F0B43C",
    ),
    ("whitening=false fcs_octets=2", ACK, "904E 1005 400056279E"),
    (
        "fec=nrnsc tx.pad.values==concat(0,0,0,repeat(1,13))",
        "1122687d28f2",
        "6F4E 73733BF30FD0BA5FE7E31726FC3074D68780FB03",
    ),
    (
        "fec=nrnsc tx.pad.values==concat(0,0,0,repeat(1,5))",
        "11223358184306",
        "6F4E B3733BF30FD3B95E0CAD3DE10C88EC199EA91329",
    ),
];

#[test]
fn published_and_real_sun_fsk_frames_are_sent_bit_for_bit_and_received() {
    for (settings, psdu, air) in SUN_FRAMES {
        let (psdu, air) = (octets(psdu), hex_bits(&format!("55555555 {air}")));
        assert_eq!(
            stage_output::<Bits>(
                &phy(&format!("sun-fsk preamble_octets=4 {settings}")),
                "tx.preamble",
                &psdu
            ),
            air,
            "{settings}"
        );
        let modulator = registry().block(
            "fsk",
            "fsk_modulator",
            &[("samples_per_symbol", 8.into()), ("modulation_index", 1.into())],
        );
        let samples = Graph::from_frames::<Bits>([(Frame::new(0), air)])
            .then(modulator.unwrap())
            .unwrap()
            .collect::<Samples>()
            .unwrap()
            .0
            .remove(0)
            .1;
        let shared: Vec<_> = settings
            .split(' ')
            .filter(|setting| ["fec=rsc", "sfd_set=1"].contains(setting))
            .collect();
        assert_eq!(
            receive(&phy(&format!("sun-fsk {}", shared.join(" "))), &samples)[0].1,
            psdu,
            "{settings}"
        );
    }
}

#[test]
fn the_coded_examples_have_their_published_inner_stages() {
    let stage = |settings: &str, block: &str| {
        stage_output::<Bits>(&phy(&format!("sun-fsk {settings}")), block, &octets("02006aba945f14"))
    };
    let recursive = stage("fec=rsc", "tx.encoder");
    assert_eq!(recursive, hex_bits("00E8281F3A0A0A0A339411530E69D5ECAECA30E5"));
    assert_eq!(
        recursive.into_iter().skip(1).step_by(2).collect::<Vec<_>>(),
        hex_bits("08074000565D29FA284B")
    );
    assert_eq!(
        stage("fec=rsc", "tx.interleaver"),
        hex_bits("C0E8680CAAAA0300D304574816DB98F44A4BB2CE")
    );
    assert_eq!(stage("fec=nrnsc whitening=false", "tx.pad"), hex_bits("00074000565D29FA280B"));
    assert_eq!(
        stage("fec=nrnsc whitening=false", "tx.encoder"),
        hex_bits("FFFFFFC6843FFFFFCB79FBA84ED3656102D0FF2E")
    );
}

#[test]
fn one_receiver_follows_what_each_header_and_sfd_says() {
    for (name, senders, field, values) in [
        (
            "cmb-oqpsk",
            ["rate_mode=1", "spreading_mode=1", "rate_mode=1 preamble_octets=7"],
            "spreading_mode",
            [0, 1, 0],
        ),
        (
            "cmb-gfsk",
            ["fcs_octets=2", "whitening=false", "preamble_octets=30"],
            "fcs_octets",
            [2, 4, 4],
        ),
        (
            "sun-fsk",
            ["fec=nrnsc fcs_octets=2", "whitening=false", "fec=nrnsc whitening=false"],
            "delimiter",
            [1, 0, 1],
        ),
    ] {
        let sent = |settings: &&str| {
            stream(&phy(&format!("{name} {settings}")), Tuning::default(), 1, 21).0
        };
        let frames = receive(&phy(name), &senders.iter().flat_map(sent).collect::<Vec<_>>());
        assert_eq!(
            frames.iter().map(|(frame, _)| frame.get(field).unwrap()).collect::<Vec<i32>>(),
            values
        );
    }
}

#[test]
fn fsk_takes_any_rate_a_wrong_index_any_bt_and_any_preamble() {
    for (settings, ebn0) in [
        ("cmb-gfsk tx.modulator.modulation_index=1.1", 15.0),
        ("cmb-gfsk tx.modulator.modulation_index=0.9 bt=0.5 preamble_octets=4", 15.0),
        ("cmb-gfsk mode=4 tx.modulator.modulation_index=0.45 bt=0.5 preamble_octets=4", 15.0),
        ("cmb-gfsk mode=2 tx.modulator.modulation_index=0.55 bt=2", 15.0),
        ("cmb-gfsk channel.cfo_hz=240 channel.dc_db=0", 15.0),
        ("cmb-gfsk rx.demodulator.type=fsk_discriminator", 19.0),
        ("sun-fsk preamble_octets=200 bt=0 sfd_set=1", 15.0),
        ("sun-fsk symbol_rate=10k modulation_index=0.5 frequency=470M", 15.0),
        ("sun-fsk symbol_rate=4.8k modulation_index=2 frequency=169M", 16.0),
        ("sun-fsk symbol_rate=300k modulation_index=0.5 fec=rsc interleaving=false", 13.0),
    ] {
        let result =
            link(settings).ppm(40.0).ebn0_db(ebn0).unwrap().frames(30).length(40).run().unwrap();
        assert_eq!(
            (result.received, result.funnel.header_good),
            (30, 30),
            "{settings}: {}",
            result.funnel
        );
    }
}

/// A recording at `rate` with the signal 1 MHz off centre, cut to the burst, after `spoil`.
fn recorded(name: &str, rate: f64, spoil: impl Fn(&mut Vec<Complex32>, f64)) {
    let (phy, tuning) = (phy(name), Tuning::new(Some(rate), 1e6));
    for (id, octets) in [(0, 3), (1, 18), (2, 120)] {
        let sent = vec![random_payload(5, id, octets)];
        let graph =
            payloads(sent.clone()).then(phy.transmitter_at(tuning, Some(0.0)).unwrap()).unwrap();
        let mut samples = graph.collect::<Samples>().unwrap().0.remove(0).1;
        spoil(&mut samples, phy.bit_rate().unwrap());
        let snr_db = 20.0 + 10.0 * (phy.bit_rate().unwrap() / rate).log10();
        let (frames, funnel) = receive_at(&phy, tuning, &noisy(&samples, snr_db));
        assert_eq!(bodies(&phy, &frames), sent, "{name} at {rate}: {funnel}");
    }
}

const NARROWBAND: [&str; 6] = [
    "oqpsk-2450",
    "oqpsk-subghz band=780",
    "cmb-oqpsk rate_mode=1",
    "cmb-gfsk mode=5",
    "cmb-gfsk mode=2",
    "sun-fsk preamble_octets=4",
];

#[test]
fn a_power_ramp_and_a_tight_cut_are_survived() {
    for name in NARROWBAND {
        recorded(name, 8e6, |samples, bit_rate| {
            let ramp = (8.0 * 8e6 / bit_rate.min(250e3)) as usize;
            samples
                .iter_mut()
                .take(ramp)
                .enumerate()
                .for_each(|(n, sample)| *sample *= (n as f32 / ramp as f32).powi(2));
            samples.drain(..ramp / 2);
        });
    }
}

#[test]
fn a_neighbour_5_mhz_away_and_30_db_up_is_rejected() {
    let neighbour = stream(
        &phy("oqpsk-2450 tx.shaper.shape=raised_cosine tx.shaper.roll_off=0.8"),
        Tuning::new(Some(10e6), -4e6),
        1,
        125,
    )
    .0;
    for name in NARROWBAND {
        recorded(name, 10e6, |samples, _| {
            samples
                .iter_mut()
                .zip(neighbour.iter().cycle())
                .for_each(|(sample, other)| *sample += other * 31.6);
        });
    }
}

#[test]
fn a_tone_in_the_channel_is_survived() {
    for name in NARROWBAND {
        let (level, hz) = if name.contains("oqpsk") { (1.0, 1.23e6) } else { (0.3, 1.011e6) };
        recorded(name, 10e6, |samples, _| {
            let tone = through(
                "mixer",
                &[("hz", hz.into()), ("sample_rate", 10e6.into())],
                &vec![Complex32::ONE; samples.len()],
            );
            samples.iter_mut().zip(tone).for_each(|(sample, tone)| *sample += tone * level);
        });
    }
}

#[test]
fn channels_bands_and_the_pib_are_known() {
    for (settings, megahertz) in [
        ("oqpsk-2450 channel=11", 2405.0),
        ("oqpsk-2450 channel=26", 2480.0),
        ("oqpsk-subghz channel=10", 924.0),
        ("oqpsk-subghz band=780 channel=7", 786.0),
        ("cmb-gfsk band=195", 195.0),
    ] {
        assert_eq!(value::<f64>(&phy(settings), "frequency", &Frame::default()), megahertz * 1e6);
    }
    for (name, modulation) in [("cmb-oqpsk", 0), ("cmb-gfsk", 1)] {
        assert_eq!(
            json_lines(".".as_ref(), &format!("list {name}"))[0]["pib"]["phyCMBModulation"],
            modulation
        );
        for (megahertz, warns) in
            [(174, false), (425, false), (608, false), (433, true), (631, true)]
        {
            let notes = text(
                &succeed(".".as_ref(), &format!("link {name} --frames 1 --frequency {megahertz}M"))
                    .stderr,
            );
            assert_eq!(
                notes.matches("outside the China Medical Bands").count(),
                usize::from(warns),
                "{notes}"
            );
        }
    }
    let refused = Phy::load(&registry(), "oqpsk-subghz", &settings("channel=0")).err().unwrap();
    assert!(refused.kind() == ErrorKind::Usage && refused.message().contains("868 MHz"));
}
