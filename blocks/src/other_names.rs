//! What textbooks, GNU Radio and MATLAB call our blocks.

const OTHER_NAMES: &[(&str, &[&str])] = &[
    ("amplifier", &["pa", "rapp", "nonlinearity"]),
    ("alamouti_encoder", &["stbc"]),
    ("bcjr", &["map_decoder", "siso"]),
    ("bit_deinterleaver", &["deinterleaver"]),
    ("bit_interleaver", &["interleaver"]),
    ("carrier_offset", &["cfo", "frequency_offset"]),
    ("channel_filter", &["lowpass", "lowpass_filter", "lpf"]),
    ("clock_offset", &["sfo", "sco", "sample_rate_offset"]),
    ("conv_encoder", &["convolutional_encoder", "bcc_encoder"]),
    ("dc_remover", &["dc_blocker"]),
    ("demapper", &["llr", "soft_demodulator", "qamdemod", "constellation_decoder"]),
    ("dft", &["fft"]),
    ("diversity_combiner", &["mrc", "maximal_ratio_combiner", "selection_combiner"]),
    ("dsss_despreader", &["despreader"]),
    ("dsss_spreader", &["spreader"]),
    ("equalizer", &["zf", "zero_forcing", "equaliser"]),
    ("equalizer_mmse", &["mmse"]),
    ("estimator", &["channel_estimator"]),
    ("fading", &["rayleigh", "rician", "jakes", "doppler"]),
    ("fcs_append", &["crc32", "crc16"]),
    ("frame_stream", &["stream_to_tagged_stream"]),
    ("fsk_discriminator", &["quadrature_demod", "fsk_demodulator"]),
    ("fsk_modulator", &["gfsk", "gmsk", "msk", "cpfsk"]),
    ("idft", &["ifft"]),
    ("lane_joiner", &["stream_deparser"]),
    ("lane_splitter", &["stream_parser"]),
    ("mapper", &["modulator", "qam", "psk", "qammod", "chunks_to_symbols"]),
    ("mixer", &["rotator", "frequency_shift", "nco"]),
    ("multipath", &["tdl", "tapped_delay_line", "echo"]),
    ("multiplier", &["gain", "scale", "multiply_const"]),
    ("noise", &["awgn", "gaussian_noise"]),
    ("pass", &["copy", "nop", "identity"]),
    ("power_meter", &["rssi"]),
    ("prefix_inserter", &["cp", "cyclic_prefix", "cyclic_prefixer", "guard_interval"]),
    ("pulse_shaper", &["rrc", "root_raised_cosine"]),
    ("repetition_detector", &["schmidl_cox"]),
    ("resampler", &["decimator", "interpolator", "rational_resampler"]),
    ("rs_decoder", &["reed_solomon_decoder"]),
    ("rs_encoder", &["reed_solomon", "reed_solomon_encoder"]),
    ("scrambler", &["whitener", "dewhitener", "descrambler"]),
    ("slicer", &["hard_decision", "binary_slicer"]),
    ("symbol_tracker", &["pll", "symbol_sync", "timing_recovery", "carrier_recovery"]),
    ("tone_canceller", &["notch"]),
    ("viterbi", &["conv_decoder", "convolutional_decoder", "vitdec"]),
];

pub fn of(block_type: &str) -> &'static [&'static str] {
    OTHER_NAMES.iter().find(|(name, _)| *name == block_type).map_or(&[], |(_, names)| names)
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_belongs_to_a_block_type_and_hides_none() {
        let mut registry = phyflow_runtime::Registry::new();
        crate::register(&mut registry);
        for (name, others) in super::OTHER_NAMES {
            assert!(registry.block_type(name).is_ok(), "{name}");
            assert!(others.iter().all(|other| registry.block_type(other).is_err()), "{name}");
        }
    }
}
