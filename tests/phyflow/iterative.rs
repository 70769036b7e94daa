//! Receivers that pass soft bits round, or add them up.

use phyflow::*;
use tempfile::tempdir;

use crate::support::*;

#[test]
fn rounds_gain_nothing_with_gray_labels_and_overtake_them_with_anti_gray_ones() {
    let ber = |settings: &str| {
        let link = link(&format!("examples/iterative-demapping.toml {settings}"));
        link.frames(150).length(255).ebn0_db(4.0).unwrap().run().unwrap().ber
    };
    let [gray_once, gray, once, iterated] =
        ["labels=gray rounds=1", "labels=gray", "rounds=1", "rounds=8"].map(ber);
    // The union bound of this code is 9e-4 there, and it is nearly met.
    assert!(
        (4e-4..9e-4).contains(&gray_once) && (gray / gray_once - 1.0).abs() < 0.05,
        "{gray_once} {gray}"
    );
    assert!(once > 3.0 * gray && iterated < gray / 5.0, "{once} {iterated}");
}

#[test]
fn two_transmissions_are_worth_three_decibels() {
    let good = |assignments: &str| {
        let harq =
            Definition::load(&registry(), "examples/harq.toml", &settings(assignments)).unwrap();
        harq.graph(None).unwrap().run().unwrap().events("fcs_good") as f64
    };
    let [strong, weak, combined] =
        ["transmissions=1 snr_db=2", "transmissions=1 snr_db=-1", "transmissions=2 snr_db=-1.01"]
            .map(good);
    assert!(
        weak < 5.0 && (200.0..380.0).contains(&strong) && (combined - strong).abs() < 40.0,
        "{strong} {weak} {combined}"
    );
}

/// Gallager's construction: three bands of checks, each of which adds up to all ones, so that two checks depend on the rest.
fn gallager() -> Vec<Vec<usize>> {
    let mut checks = Vec::new();
    for step in [1, 7, 29] {
        checks.extend(
            (0..16).map(|row| (6 * row + 1..6 * row + 7).map(|bit| bit * step % 97 - 1).collect()),
        );
    }
    checks
}

#[test]
fn a_matrix_with_dependent_checks_and_any_column_order_encodes_and_decodes() {
    let (folder, checks) = (tempdir().unwrap(), gallager());
    let rows_of = |bit: usize| {
        (0..48)
            .filter(|row| checks[*row].contains(&bit))
            .map(|row| format!("{} ", row + 1))
            .collect::<String>()
            + "\n"
    };
    let alist = format!(
        "96 48\n3 6\n{}\n{}\n{}",
        "3 ".repeat(96),
        "6 ".repeat(48),
        (0..96).map(rows_of).collect::<String>()
    );
    std::fs::write(folder.path().join("code.alist"), alist).unwrap();
    let block = |block_type: &str, more: &str| {
        graph(&format!(
            "blocks.code = {{ type = '{block_type}', alist = '{}/code.alist', {more} }}",
            folder.path().display()
        ))
    };
    let data: Vec<u8> = random_payload(1, 0, 4 * 50 + 17).iter().map(|octet| octet & 1).collect();
    let coded = output_of::<Bits>(
        Graph::from_frames::<Bits>([(Frame::new(0), data.clone())])
            .then(block("ldpc_encoder", ""))
            .unwrap(),
    );
    assert_eq!(coded.len(), 4 * 96 + 17 + 46);
    for word in coded.chunks_exact(96) {
        assert!(
            checks.iter().all(|check| check.iter().filter(|bit| word[**bit] == 1).count() % 2 == 0)
        );
    }
    // One bit in each word is wrong, and one unknown.
    let soft = (0..).zip(&coded).map(|(place, bit)| {
        (8.0 * f32::from(*bit) - 4.0)
            * [(5, -0.5), (40, 0.0)]
                .iter()
                .find(|(at, _)| place % 96 == *at)
                .map_or(1.0, |(_, scale)| *scale)
    });
    let received =
        || Graph::from_frames::<SoftBits>([(Frame::new(0), soft.clone().collect())].to_vec());
    for decoder in ["ldpc_decoder", "ldpc_sum_product"] {
        assert_eq!(
            output_of::<Bits>(received().then(block(decoder, "")).unwrap()),
            data,
            "{decoder}"
        );
        let extrinsic = output_of::<SoftBits>(
            received().then(block(decoder, "gives = 'soft_bits', extrinsic = true")).unwrap(),
        );
        assert!(
            extrinsic.len() == coded.len()
                && extrinsic.iter().zip(&coded).all(|(soft, bit)| (*soft > 0.0) == (*bit == 1)),
            "{decoder}"
        );
    }
}

fn through<I: ItemType>(block: &str, frame: Frame, input: Vec<I::Item>) -> Vec<f32> {
    output_of::<SoftBits>(
        Graph::from_frames::<I>([(frame, input)])
            .then(graph(&format!("blocks.only = {{ {block} }}")))
            .unwrap(),
    )
}

#[test]
fn the_extrinsic_bits_of_bcjr_are_those_of_a_search_over_all_words() {
    let soft: Vec<f32> =
        random_payload(2, 0, 14).iter().map(|octet| (f32::from(*octet) - 127.5) / 40.0).collect();
    let word = |data: u32| {
        (0..7).flat_map(move |step| {
            [0o7, 0o5].map(|taps: u32| ((data << 2 >> step & 7) & taps).count_ones() % 2)
        })
    };
    let ours = through::<SoftBits>(
        "type = 'bcjr', polynomials = [7, 5], gives = 'soft_bits', extrinsic = true",
        Frame::new(0),
        soft.clone(),
    );
    for (place, ours) in ours.iter().enumerate() {
        let others = |data| {
            word(data)
                .zip(&soft)
                .enumerate()
                .filter(|(other, _)| *other != place)
                .map(|(_, (bit, soft))| bit as f32 * soft)
                .sum()
        };
        let best = |bit| {
            (0..32)
                .filter(|data| word(*data).nth(place) == Some(bit))
                .map(others)
                .fold(f32::MIN, f32::max)
        };
        assert!((ours - (best(1) - best(0))).abs() < 1e-4, "{place}");
    }
}

#[test]
fn a_certain_prior_leaves_the_demapper_two_points() {
    let (block, point) =
        ("type = 'demapper_exact', points = [1, -1, [0, -1], [0, 1]]", Complex32::new(0.3, 0.8));
    let frame = Frame::new(0).with("prior", Value::Reals([-100.0, 100.0].into()));
    let distance = |re: f32, im: f32| (point - Complex32::new(re, im)).norm_sqr();
    let ours = through::<Samples>(block, frame, vec![point]);
    // With the second bit 1, the first picks -1 or j; with the first bit 0, the second picks 1 or -1.
    assert!((ours[0] - (distance(-1.0, 0.0) - distance(0.0, 1.0))).abs() < 1e-3);
    assert!((ours[1] - (distance(1.0, 0.0) - distance(-1.0, 0.0))).abs() < 1e-3);
}

#[test]
fn the_soft_combiner_forgets_a_frame_once_it_is_good() {
    let combined = |snr_db: f64| {
        let lines = format!(
            "[blocks]
            source = {{ type = 'random_source', frames = 200, length = 8 }}
            fcs = {{ type = 'fcs_append' }}
            bits = {{ type = 'unpack' }}
            map = {{ type = 'mapper', constellation = 'bpsk' }}
            air = {{ type = 'noise', snr_db = {snr_db} }}
            demap = {{ type = 'demapper', constellation = 'bpsk' }}
            combiner = {{ type = 'soft_combiner', key = '= @id % 2' }}
            slicer = {{ type = 'slicer' }}
            pack = {{ type = 'pack' }}
            check = {{ type = 'fcs_check', keep_bad = true }}"
        );
        let frames = graph(&lines).collect::<phyflow::Octets>().unwrap().0;
        frames.iter().map(|(frame, _)| frame.get::<u64>("combined").unwrap()).max()
    };
    assert_eq!((combined(20.0), combined(-10.0)), (Some(1), Some(100)));
}
