//! Every encoder with its inverse gives the input back, with each choice that they accept.

use phyflow_runtime::Registry;
use rand::RngExt;

use crate::prelude::*;
use crate::seed::{Seed, gaussian};
use crate::testing::*;

/// From bits to bits. `{TYPE.PARAM}` stands for each of that parameter's choices, `{job TYPE}` for each type
/// that does that job, and the words in capitals for the `PIECES`. `BITS` is the input's length.
const TRIPS: &[&str] = &[
    "pack | unpack",
    "pack | fcs_append octets = {fcs_append.octets} | fcs_check octets = {fcs_append.octets} | unpack | slice length = BITS",
    "crc_append CRC | crc_check CRC",
    "scrambler taps = [4, 7] | scrambler taps = [4, 7]",
    "self_sync_scrambler taps = [4, 7] | self_sync_descrambler taps = [4, 7]",
    "pad after = 6 | conv_encoder K7 | SOFT | {job viterbi} K7",
    "conv_encoder K7 | SOFT | {job viterbi} K7, terminated = false",
    "pad after = 6 | conv_encoder K7, VARIANT, tail_at = BITS | SOFT | {job viterbi} K7, VARIANT",
    "pad after = 6 | conv_encoder K7 | puncturer PATTERN | SOFT | depuncturer PATTERN | viterbi K7",
    "ldpc_encoder LDPC | SOFT | {job ldpc_decoder} LDPC",
    "rate_matcher WORDS, length = '= BITS + 7' | SOFT | rate_dematcher WORDS, length = '= BITS / 2' | slicer",
    "pack | rs_encoder n = 15, k = 7 | rs_decoder n = 15, k = 7 | unpack",
    "bit_interleaver SYMBOL | bit_deinterleaver SYMBOL",
    "matrix_interleaver columns = 6 | matrix_deinterleaver columns = 6",
    "table_interleaver table = [2, 0, 1] | table_deinterleaver table = [2, 0, 1]",
    "lane_splitter by = 'dealing', to = 3 | lane_joiner by = 'gathering'",
    "repetition_spreader factor = 3 | SOFT | repetition_despreader factor = 3 | slicer",
    "lfsr_spreader taps = [4, 7], factor = 4 | SOFT | lfsr_despreader taps = [4, 7], factor = 4 | slicer",
    "golay_spreader GOLAY | SOFT | golay_despreader GOLAY | slicer",
    "dsss_spreader CODE | SOFT | dsss_despreader CODE | slicer",
    "mapper QAM | demapper QAM | slicer",
    "mapper QAM | demapper_exact QAM | slicer",
    "differential_encoder | SOFT | differential_decoder | slicer",
    "pad before = 24 | mapper QAM | differential_encoder | differential_decoder QAM, COHERENT | demapper QAM | slicer | LAST",
    "pad before = 48 | mapper QAM | differential_encoder | slice from = 1 | differential_decoder QAM | demapper QAM | slicer | LAST",
    "pad before = 2 | mapper POINTS | differential_encoder | differential_decoder POINTS, COHERENT | demapper POINTS | slicer",
    "cck_mapper bits = {cck_mapper.bits} | differential_encoder group = 8 | preamble values = [1] | cck_demapper bits = {cck_mapper.bits}",
    "oqpsk_mapper | oqpsk_demapper | slicer",
    "ook_modulator | ook_demodulator | slicer",
    "ook_modulator | ook_envelope_detector | slicer",
    "dami_modulator | dami_demodulator | slicer",
    "mapper constellation = 'bpsk' | msk_precoder | msk_postcoder | demapper constellation = 'bpsk' | slicer",
    "fsk_modulator FSK | fsk_detector FSK, window = {fsk_detector.window} | slicer | MIDDLE",
    "fsk_modulator FSK | fsk_discriminator FSK | slicer | MIDDLE",
    "pad before = 1 | mapper constellation = 'bpsk' | real_part | fm_modulator FM | fm_demodulator FM | to_soft_bits | slicer | LAST",
    "mapper QAM | alamouti_encoder | lane_joiner by = 'adding' | alamouti_decoder gains = [1, 1], noise = 0.01 | demapper QAM | slicer",
    "mapper QAM | burst_builder subblocks = [1, 0, 0] | burst_remover subblocks = [1, 0, 0], count = '= @items / 3' | demapper QAM | slicer",
    "mapper QAM | pilot_inserter TONES, pilot_tones = [1], pilot_values = [1] | idft size = 8, TONES | prefix_inserter PREFIX \
     | prefix_remover PREFIX | dft size = 8, TONES | pilot_remover TONES, pilot_tones = [1] | demapper QAM | slicer",
];

const PIECES: [(&str, &str); 19] = [
    ("FM", "deviation = 1, sample_rate = 8"),
    ("SOFT", "mapper constellation = 'bpsk' | demapper constellation = 'bpsk'"),
    ("QAM", "constellation = {mapper.constellation}"),
    ("POINTS", "points = [[-1, -1], [-1, 1], [1, -1], [1, 1]]"),
    ("COHERENT", "coherent = {differential_decoder.coherent}"),
    ("MIDDLE", "slice from = '= (@items - BITS) / 2', length = BITS"),
    ("LAST", "slice from = '= @items - BITS'"),
    (
        "CRC",
        "width = 8, polynomial = 7, preset = {crc_append.preset}, invert = {crc_append.invert}",
    ),
    ("K7", "polynomials = [0o133, 0o171]"),
    ("VARIANT", "recursive = {conv_encoder.recursive}, invert = {conv_encoder.invert}"),
    ("PATTERN", "pattern = [1, 1, 1, 0, 0, 1]"),
    (
        "LDPC",
        "table = [1, 2, 0, -1, 3, 1, 0, 0], columns = 4, size = 7, turn_right = {ldpc_encoder.turn_right}",
    ),
    ("WORDS", "block = 48, parity = 24, words = '= BITS / 48'"),
    ("SYMBOL", "block = 48, columns = 16, bits_per_point = 1"),
    ("GOLAY", "taps = [4, 7], words = [0, 0, 0, 1, 0, 0, 1, 0]"),
    ("CODE", "chips = 4, table = [0, 0, 0, 0, 0, 1, 0, 1, 0, 0, 1, 1, 0, 1, 1, 0]"),
    ("FSK", "samples_per_symbol = 8, modulation_index = 0.5, levels = {fsk_modulator.levels}"),
    ("TONES", "tones = [-1, 1, 2]"),
    ("PREFIX", "size = 8, prefixes = [2]"),
];

/// The names of encoders and of their inverses end so.
const ENDINGS: [&str; 13] = [
    "coder",
    "modulator",
    "mapper",
    "spreader",
    "interleaver",
    "scrambler",
    "puncturer",
    "matcher",
    "_append",
    "_check",
    "_inserter",
    "_builder",
    "dft",
];

/// These need fields that only a PHY's other blocks set, so the PHYs' own tests send them round.
const IN_PHYS: [&str; 4] = ["ampdu_builder", "header_builder", "stbc_encoder", "spatial_mapper"];

fn registry() -> Registry {
    let mut registry = Registry::new();
    crate::register(&mut registry);
    registry
}

fn with_each_choice(registry: &Registry, trip: String) -> Vec<String> {
    let Some((_, rest)) = trip.split_once('{') else { return vec![trip] };
    let slot = rest.split_once('}').unwrap().0;
    let choices: Vec<String> = match (slot.strip_prefix("job "), slot.split_once('.')) {
        (Some(job), _) => registry
            .block_types()
            .filter(|each| each.job() == job)
            .map(|each| each.name().into())
            .collect(),
        (_, named) => {
            let (block_type, name) = named.unwrap();
            let param = registry
                .block_type(block_type)
                .unwrap()
                .parameters()
                .iter()
                .find(|param| param.name() == name);
            param.unwrap().few_values().iter().map(Value::to_string).collect()
        }
    };
    assert!(choices.len() > 1, "{slot}");
    choices
        .iter()
        .flat_map(|choice| with_each_choice(registry, trip.replace(&format!("{{{slot}}}"), choice)))
        .collect()
}

fn all_trips(registry: &Registry) -> Vec<String> {
    let whole = |trip: &&str| {
        PIECES.iter().fold(trip.to_string(), |trip, (word, piece)| trip.replace(word, piece))
    };
    TRIPS.iter().map(whole).flat_map(|trip| with_each_choice(registry, trip)).collect()
}

#[test]
fn every_encoder_and_its_inverse_give_the_input_back() {
    let mut broken = Vec::new();
    for (trip, seed) in all_trips(&registry()).iter().zip(0..) {
        let sent =
            random_bits(48 * Seed::new(seed, "length").generator(0).random_range(1..8), seed);
        let graph = try_chain::<Bits>(&trip.replace("BITS", &sent.len().to_string()));
        let source = phyflow_runtime::Graph::from_frames::<Bits>([(Frame::new(0), sent.clone())]);
        match graph.and_then(|graph| source.then(graph)?.collect::<Bits>()) {
            Ok((frames, _)) if frames.first().is_some_and(|(_, bits)| *bits == sent) => {}
            other => broken.push(format!(
                "{trip}: {:?}",
                other.map(|(frames, _)| (frames.first().map(|own| own.1.len()), sent.len()))
            )),
        }
    }
    assert!(broken.is_empty(), "{}", broken.join("\n"));
}

#[test]
fn no_encoder_of_the_registry_lacks_a_round_trip() {
    let registry = registry();
    let trips = all_trips(&registry).join(" ");
    let is_paired = |name: &str, doc: &str| {
        doc.starts_with("Undoes") || ENDINGS.iter().any(|end| name.ends_with(end))
    };
    let paired = registry
        .block_types()
        .filter(|each| is_paired(each.name(), each.doc()))
        .map(BlockType::name);
    let lacking: Vec<_> = paired
        .filter(|name| !IN_PHYS.contains(name) && trips.split(' ').all(|word| word != *name))
        .collect();
    assert_eq!(lacking, [""; 0]);
}

/// Known, shortened and pilot bits come with a soft value far above the others'.
#[test]
fn certain_bits_never_make_a_decoder_worse() {
    let k7 = "polynomials = [0o133, 0o171]";
    let ldpc = "table = [3, 11, 7, 0, -1, -1, 9, 2, 20, 0, 0, -1, 14, 25, 5, -1, 0, 0], columns = 6, size = 31";
    let codes = [
        (
            format!("pad after = 6 | conv_encoder {k7}"),
            vec![format!("viterbi {k7}"), format!("bcjr {k7}")],
            0.9,
        ),
        (
            format!("ldpc_encoder {ldpc}"),
            vec![format!("ldpc_decoder {ldpc}"), format!("ldpc_sum_product {ldpc}")],
            0.9,
        ),
    ];
    for (encoder, decoders, deviation) in codes {
        let words: Vec<_> = (0..100).map(|seed| random_bits(93, seed)).collect();
        let frames = words.iter().zip(0..).map(|(word, id)| (Frame::new(id), word.clone()));
        let coded = run_frames::<Bits, Bits>(&encoder, frames.collect()).0;
        let wrong_words = |decoder: &str, known: usize, size: &dyn Fn(usize) -> f32| {
            let received = coded.iter().map(|(frame, bits)| {
                let mut random = Seed::new(1, "noise").generator(frame.id());
                let mut noisy = |sign: f32| {
                    4.0 * (sign + deviation * gaussian(&mut random).re) / (deviation * deviation)
                };
                let soft = soft(bits).into_iter().enumerate().map(|(place, sign)| {
                    let noisy = noisy(sign);
                    if place < known { sign * size(place) } else { noisy }
                });
                (frame.clone(), soft.collect())
            });
            let decoded = run_frames::<SoftBits, Bits>(decoder, received.collect()).0;
            decoded.iter().zip(&words).filter(|((_, got), sent)| got != *sent).count()
        };
        for (decoder, known) in
            decoders.iter().flat_map(|decoder| [8, 60, 130].map(|known| (decoder, known)))
        {
            let usual = wrong_words(decoder, known, &|_| 20.0);
            for size in [300.0, 1e6, 1e20, f32::MAX, f32::INFINITY] {
                let wrong = wrong_words(decoder, known, &|_| size);
                assert!(wrong <= usual + 2, "{decoder}, {known} of {size}: {wrong}, not {usual}");
            }
            let uneven =
                wrong_words(decoder, known.min(60), &|place| 1e3 * (1 + place * place) as f32);
            assert!(
                uneven <= wrong_words(decoder, known.min(60), &|_| 20.0) + 2,
                "{decoder}, {known} uneven"
            );
        }
    }
}
