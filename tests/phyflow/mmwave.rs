//! IEEE 802.15.3c-2009, clause 12.2, and its draft.

use phyflow::*;

use crate::support::*;

fn sc(settings: &str) -> Phy {
    phy(&format!("mmwave-sc {settings}"))
}

fn plain<T: FromValue>(phy: &Phy, name: &str) -> T {
    value(phy, name, &Frame::default())
}

fn signs(bits: &[u8]) -> Vec<f32> {
    bits.iter().map(|&bit| 2.0 * f32::from(bit) - 1.0).collect()
}

fn real(points: &[Complex32]) -> Vec<f32> {
    points.iter().map(|point| point.re).collect()
}

fn correlation(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The MAC header 00 01 .. 09, and a body with its FCS.
fn frame_of(body: usize) -> Vec<u8> {
    (0..10).chain(std::iter::repeat_n(0, body + 4)).collect()
}

#[test]
fn the_golay_pairs_are_as_derived_and_complementary_in_either_order() {
    let a128 = "1111010111000110100100111010000011110101001110011001001101011111 1111010111000110100100111010000000001010110001100110110010100000";
    let b128 = "0000010100110110011000110101000000000101110010010110001110101111 0000010100110110011000110101000011111010001101101001110001010000";
    let pair_64 = "0110110010100000000010101100011010010011101000001111010111000110 1001110001010000111110100011011001100011010100000000010100110110";
    for (name, chips) in [
        ("pair_128", [a128, b128].concat().as_str()),
        ("pair_64", pair_64),
        ("pair_8", "11010111 00011011"),
    ] {
        assert_eq!(plain::<Vec<u8>>(&sc(""), name), bits(chips));
    }
    for order in ["lsb_first", "msb_first"] {
        let [long, middle, short] = ["pair_128", "pair_64", "pair_8"]
            .map(|name| signs(&plain::<Vec<u8>>(&sc(&format!("golay_order={order}")), name)));
        let (a, b) = long.split_at(128);
        let doubled: Vec<f32> = [b, a]
            .concat()
            .into_iter()
            .chain(b.iter().map(|chip| -chip))
            .chain(a.iter().copied())
            .collect();
        for pair in [&doubled, &long, &middle, &short] {
            let (a, b) = pair.split_at(pair.len() / 2);
            assert!(
                (1..a.len())
                    .all(|lag| correlation(a, &a[lag..]) + correlation(b, &b[lag..]) == 0.0)
            );
        }
    }
    assert_eq!(plain::<Vec<u8>>(&sc("golay_order=msb_first"), "pair_8"), hex_bits("EB D8"));
}

#[test]
fn the_preambles_have_their_lengths_and_a_clean_ces() {
    let lists: Vec<Vec<i32>> = plain(&sc(""), "preambles");
    assert_eq!(
        (&lists[0][47..56], &lists[1][48..55]),
        (&[2, -2, -2, -2, 2, 2, -2, 2, 1][..], &[-2, 2, -2, -2, 2, 2, 2][..])
    );
    assert_eq!(
        (&lists[2][13..], &lists[3][14..18]),
        (&[1, -1, 1, -1, 1, 2, 1, -2, 1, 2, 1, -2, 1, 2][..], &[-1, -1, 1, 1][..])
    );
    for (settings, length) in
        [("mcs=0", 8320), ("preamble=cms", 8320), ("", 3456), ("header_rate=hr", 3456)]
    {
        let chips: Vec<f32> = plain(&sc(settings), "preamble_chips");
        let core = length - 1152;
        assert_eq!(chips.len(), length);
        assert!(
            (core - 128..=core + 128)
                .all(|lag| correlation(&chips[lag..], &chips[core..core + 1024])
                    == if lag == core { 1024.0 } else { 0.0 })
        );
    }
}

#[test]
fn the_worked_common_mode_header_is_reproduced() {
    let stage =
        |block: &str| hex::encode(stage_output::<Octets>(&sc("mcs=0"), block, &frame_of(100)));
    assert_eq!(
        stage("tx.header_outer"),
        "0020030010785d20baddb7dcf2930e31e8ff762256ffbcf36eb0cc6c8a63ddf203"
    );
    assert_eq!(
        stage_output::<Bits>(&sc("mcs=0"), "tx.hcs", &frame_of(100))[120..],
        bits("01011000 01010101")
    );
    // The check value of CRC-16/X-25 is 0x906E.
    let hcs = [
        ("width", 16.into()),
        ("polynomial", 0x1021.into()),
        ("preset", true.into()),
        ("invert", true.into()),
    ];
    let blocks = [("unpack", &[][..]), ("crc_append", &hcs), ("pack", &[])]
        .map(|(name, params)| registry().block(name, name, params).unwrap());
    let checked = blocks
        .into_iter()
        .try_fold(psdu(b"123456789"), Graph::then)
        .unwrap()
        .collect::<Octets>()
        .unwrap()
        .0;
    assert_eq!(checked[0].1[9..], [0x6e, 0x90]);
}

#[test]
fn the_scrambler_gives_its_vector_for_each_seed_id() {
    for (id, first_32) in [
        (16, "00011110001110100100010010011101"),
        (1, "00101110001110101110010010011110"),
        (8, "10011110001110010100010010010111"),
    ] {
        let source = Graph::from_frames::<Octets>([(Frame::new(id), vec![0; 10])]);
        assert_eq!(
            stage_output_of::<Bits>(&sc(""), "tx.header_scrambler", source)[40..72],
            bits(first_32)
        );
    }
}

#[test]
fn the_ldpc_codes_have_their_copy_checks_and_their_parity() {
    let phy = sc("");
    for (name, entries, sum) in
        [("ldpc_336", 108, 965), ("ldpc_504", 116, 984), ("ldpc_588", 122, 1054)]
    {
        let shifts: Vec<i32> =
            plain::<Vec<i32>>(&phy, name).into_iter().filter(|shift| *shift >= 0).collect();
        assert_eq!((shifts.len(), shifts.iter().sum()), (entries, sum));
    }
    for (mcs, k, first_48, weight) in [
        (6, 336, "010010110111100000111000010010011001010111110110", 168),
        (4, 504, "111000011101001111110000001001101010000100100110", 89),
        (9, 588, "101111101101100000010010110111101101101101110111", 49),
        (10, 1344, "011100101110111010110111001010000010110110001110", 45),
    ] {
        // Zeros, scrambled from the sequence's start, are its first outputs.
        let word = stage_output::<Bits>(
            &sc(&format!("mcs={mcs} tx.scrambler.skip=0")),
            "tx.encoder",
            &[0; 200],
        );
        let parity = &word[k..if k == 1344 { 1440 } else { 672 }];
        assert_eq!(
            (&parity[..48], parity.iter().map(|&bit| u32::from(bit)).sum()),
            (&bits(first_48)[..], weight)
        );
    }
}

#[test]
fn rates_and_bits_per_subblock_are_as_tabulated() {
    let rates = [
        (25.8, 25.8),
        (412.0, 361.0),
        (825.0, 722.0),
        (1650.0, 1440.0),
        (1320.0, 1160.0),
        (440.0, 385.0),
        (880.0, 770.0),
        (1760.0, 1540.0),
        (2640.0, 2310.0),
        (3080.0, 2700.0),
        (3290.0, 2870.0),
        (3300.0, 2890.0),
        (3960.0, 3470.0),
        (5280.0, 4620.0),
    ];
    let coded_bits = [8, 128, 256, 512, 512, 256, 512, 1024, 1024, 1024, 1024, 1024, 1536, 2048];
    for (mcs, (without, with)) in rates.into_iter().enumerate() {
        for (pilot_word, megabits) in [(0, without), (8, with), (64, with)] {
            let phy = Phy::new(
                Definition::load(
                    &registry(),
                    "mmwave-sc",
                    &settings(&format!("mcs={mcs} pilot_word={pilot_word}")),
                )
                .unwrap(),
            )
            .unwrap();
            assert!((phy.bit_rate().unwrap() / 1e6 / megabits - 1.0).abs() < 0.005, "MCS {mcs}");
            let found: Vec<usize> =
                value(&phy, "body_block_bits", &Frame::default().with("length", 100));
            assert_eq!(
                found,
                [if pilot_word == 0 || mcs == 0 {
                    coded_bits[mcs]
                } else {
                    coded_bits[mcs] * 7 / 8
                }]
            );
        }
    }
}

#[test]
fn headers_have_their_subblocks_and_stuff_bits() {
    for (settings, subblocks, stuff) in [
        ("mcs=0", 33 * 512, 0),
        ("", 5 * 512, 16),
        ("header_rate=hr", 2 * 512, 72),
        ("revision=draft", 9 * 256, 24),
        ("revision=draft header_rate=hr", 3 * 256, 24),
        ("aggregate=1", 14 * 512, 32),
        ("aggregate=1 header_rate=hr", 5 * 512, 88),
    ] {
        let (phy, headers) =
            (sc(settings), if settings.contains("aggregate") { 264 + 488 } else { 264 });
        assert_eq!(stage_output::<Bits>(&phy, "tx.headers", &frame_of(1)).len(), headers + stuff);
        assert_eq!(
            stage_output::<Samples>(&phy, "tx.header_bursts", &frame_of(1)).len(),
            subblocks
        );
    }
}

#[test]
fn the_constellations_have_the_standards_labels() {
    let mapped = |name: &str, labels: &str| {
        let mapper =
            registry().block("mapper", "mapper", &[("constellation", name.into())]).unwrap();
        Graph::from_frames::<Bits>([(Frame::new(0), bits(labels))])
            .then(mapper)
            .unwrap()
            .collect::<Samples>()
            .unwrap()
            .0
            .remove(0)
            .1
    };
    for (name, labels) in
        [("qpsk_axes", "01 11 10 00"), ("8psk", "111 110 010 011 001 000 100 101")]
    {
        let points = mapped(name, labels);
        assert!(points.iter().enumerate().all(|(step, point)| {
            (point - Complex32::cis(std::f32::consts::TAU * step as f32 / points.len() as f32))
                .norm()
                < 1e-6
        }));
    }
}

#[test]
fn blocks_alternate_their_pilot_words_and_have_a_pces_between_them() {
    let phy = sc("mcs=1 pces=true");
    let chips = real(&stage_output::<Samples>(&phy, "tx.bursts", &frame_of(4000)));
    let (block, [a, b, ces]) = (
        64 * 512 + 64 + 1152,
        ["a64", "b64", "ces_chips"].map(|name| plain::<Vec<f32>>(&phy, name)),
    );
    assert_eq!(
        (&chips[..64], &chips[64 * 512..][..64], &chips[block - 1152..block]),
        (&a[..], &a[..], &ces[..])
    );
    // The register's fifth output is its first 1.
    assert_eq!(
        (correlation(&chips[block..], &b), correlation(&chips[4 * block..], &a)),
        (64.0, -64.0)
    );
}

fn delivers(settings: &str, length: usize, frames: u64) {
    let result = link(&format!("mmwave-sc {settings}"))
        .length(length)
        .ppm(50.0)
        .snr_db(25.0)
        .frames(frames)
        .run()
        .unwrap();
    assert_eq!(result.received, frames, "{settings}: {}", result.funnel);
}

#[test]
fn every_mcs_decodes_with_an_echo_6_db_down_and_20_chips_late() {
    for mcs in 0..14 {
        delivers(
            &format!("mcs={mcs} channel.taps=[1,[0.3,0.4]] channel.delays=[0,40]"),
            if mcs == 0 { 100 } else { 2048 },
            4,
        );
    }
}

#[test]
fn every_option_is_learnt_from_sfd_and_header() {
    for options in [
        "header_rate=hr",
        "preamble=cms",
        "pilot_word=0",
        "pilot_word=8 pces=true",
        "mcs=5 pces=true",
        "mcs=0",
        "mcs=4 modulation=msk",
        "mcs=3 modulation=gmsk",
        "mcs=0 modulation=gmsk",
    ] {
        let sent: Vec<_> = ["mcs=13"]
            .into_iter()
            .chain(options.split(' '))
            .map(|setting| format!("tx.{setting}"))
            .collect();
        delivers(&sent.join(" "), if options.contains("mcs=0") { 50 } else { 20_000 }, 2);
    }
    for both in ["golay_order=msb_first", "sfd_order=left_to_right", "chip_rate=10M frequency=340M"]
    {
        delivers(both, 100, 2);
    }
    for draft in [
        "mcs=0",
        "mcs=11 ces=long",
        "mcs=8 pilot_word=32 header_rate=hr",
        "mcs=12 pilot_word=8 pces=true",
        "mcs=2 pilot_word=0 ces=long header_rate=hr",
        "mcs=7 preamble=cms",
    ] {
        delivers(
            &format!("revision=draft tx.{}", draft.replace(' ', " tx.")),
            if draft == "mcs=0" { 50 } else { 8000 },
            2,
        );
    }
}

#[test]
fn the_draft_has_the_other_rs_generator() {
    let parity = |settings: &str| {
        hex::encode(
            &stage_output::<Octets>(
                &sc(&format!("{settings} tx.scrambler.bypass=true")),
                "tx.outer",
                &[frame_of(0), vec![1]].concat(),
            )[5..],
        )
    };
    // The parity of a lone 1 is the generator itself.
    assert_eq!(parity("revision=draft"), "3b0d68bd44d11e08a34129e56232243b");
    assert_eq!(parity(""), "7634671f687ebbe81138b73164512c4f");
}

#[test]
fn each_subframe_has_its_own_mcs_line_and_fcs() {
    for (settings, expected) in [
        ("mcs=9 aggregate=3", vec![9, 9, 9, 9]),
        ("aggregate=8 subframe_mcs=[1,2,3,4,5,6] header_rate=hr", vec![3, 6, 4, 7, 8, 9, 3, 6, 3]),
        ("revision=draft aggregate=5 subframe_mcs=[13,1,10,0,5] pces=true", vec![13, 1, 10, 0, 5]),
    ] {
        let sent: Vec<_> = (0..expected.len())
            .map(|index| {
                [&frame_of(0)[..10], &random_payload(1, index as u64, 1 + 255 * index)].concat()
            })
            .collect();
        let spoilt = (0..)
            .zip(sent.clone())
            .map(|(id, payload)| (Frame::new(id).with("fcs_included", id == 1), payload));
        let sender = sc(settings).transmitter_at(Tuning::default(), None).unwrap();
        let samples = Graph::from_frames::<Octets>(spoilt)
            .then(sender)
            .unwrap()
            .collect::<Samples>()
            .unwrap()
            .0
            .remove(0)
            .1;
        let frames = receive(
            &sc(&format!(
                "rx.fcs.keep_bad=true {}",
                if settings.contains("draft") { "revision=draft" } else { "" }
            )),
            &noisy(&samples, 22.0),
        );
        assert_eq!(
            frames.iter().map(|(frame, _)| frame.get("mcs").unwrap()).collect::<Vec<i32>>(),
            expected
        );
        for (index, (frame, psdu)) in frames.iter().enumerate() {
            assert!(
                psdu.starts_with(&sent[index]) && frame.get("fcs_ok") == Some(index != 1),
                "{settings}: subframe {index}"
            );
        }
    }
    delivers("aggregate=4 subframe_mcs=[6,1]", 2065, 8);
}

#[test]
fn uep_subframes_have_eight_octets_of_fcs_and_say_what_they_hold() {
    let sender = sc(r#"aggregate=3 subframe_mcs=[2,5] subframe_content=["msb","lsb"]"#);
    let frames = receive(&sc(""), &stream(&sender, Tuning::default(), 3, 40).0);
    let told =
        frames.iter().map(|(frame, psdu)| (frame.get::<String>("content").unwrap(), psdu.len()));
    assert_eq!(told.collect::<Vec<_>>(), ["msb", "lsb", "msb"].map(|content| (content.into(), 48)));
}

#[test]
fn whole_ook_frames_have_their_layout_and_are_told_apart_by_the_sfd() {
    let receiver = phy("examples/mmwave-ook.toml");
    for (ook, with_ces, pilots) in
        [(1, false, "00110011"), (1, true, "00110011"), (2, false, "0101"), (2, true, "0101")]
    {
        let sender = phy(&format!("examples/mmwave-ook.toml ook={ook} with_ces={with_ces}"));
        // 90 octets and 16 of parity fill two blocks of 508 bits.
        let chips = stage_output::<Bits>(&sender, "tx.preamble", &[7; 100]);
        let blocks = 2 * 512 * (3 - ook);
        assert_eq!(chips.len(), 20 * 256 + 2048 * usize::from(with_ces) + 264 * 32 + blocks);
        // The first chips of a128, each twice
        assert!(
            chips.starts_with(&bits("11111111 00110011 11110000"))
                && chips.ends_with(&bits(pilots))
        );
        let (samples, sent) = stream(&sender, Tuning::default(), 3, 300);
        assert_eq!(bodies(&receiver, &receive(&receiver, &noisy(&samples, 14.0))), sent);
    }
}

#[test]
fn the_longest_frame_passes_once_the_limit_is_raised() {
    let longest = |limit| {
        Link::new(&registry(), "mmwave-sc", &settings("mcs=13").with_frame_limit(limit))
            .unwrap()
            .length(1_048_589)
            .ppm(50.0)
            .snr_db(22.0)
            .frames(1)
            .run()
    };
    assert!(longest(1 << 22).unwrap_err().message().contains("over_frame_limit"));
    assert_eq!(longest(1 << 24).unwrap().received, 1);
}

/// The reference curve of AFF3CT for RS(255,239) on BPSK.
#[test]
fn reed_solomon_has_its_published_frame_error_rates() {
    let text = r#"version = 1
        params = { ebn0 = 0.0, frames = 0 }
        graph.connect = "source > encoder > unpack > mapper > noise > demapper > slicer > pack > decoder > sink"
        [blocks]
        source = { type = "random_source", frames = "$frames", length = 2390 }
        encoder = { type = "rs_encoder", n = 255, k = 239, first_root = 1 }
        unpack.type = "unpack"
        mapper = { type = "mapper", constellation = "bpsk" }
        noise = { type = "noise", ebn0_db = "$ebn0", bit_rate = "239/255" }
        demapper = { type = "demapper", constellation = "bpsk" }
        slicer.type = "slicer"
        pack.type = "pack"
        decoder = { type = "rs_decoder", n = 255, k = 239, first_root = 1 }
        sink.type = "null_sink""#;
    for (ebn0, words, published) in
        [(6.0, 2000, 1.94e-1), (6.4, 10_000, 2.85e-2), (6.8, 50_000, 2.11e-3)]
    {
        let settings = Settings::new().set("ebn0", ebn0).set("frames", words / 10);
        let report = Definition::parse(&registry(), "rs", text, &settings)
            .unwrap()
            .graph(None)
            .unwrap()
            .run()
            .unwrap();
        let failed = report.events("blocks_uncorrectable") as f64;
        // Three deviations of our count and of theirs, taken as 100 errors.
        let tolerance = 3.0 * (1.0 / failed + 0.01).sqrt();
        assert!(
            (failed / f64::from(words) / published - 1.0).abs() < tolerance,
            "{ebn0} dB: {failed}"
        );
        println!("{ebn0} dB: {}", failed / f64::from(words));
    }
}

#[test]
fn long_echoes_leave_no_floor_at_a_high_snr() {
    let echoes = link("mmwave-sc mcs=9 channel.model=exponential channel.delay_spread=3.4e-9");
    assert_eq!(echoes.length(100).snr_db(60.0).frames(120).run().unwrap().received, 120);
}
