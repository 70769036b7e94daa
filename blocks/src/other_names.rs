//! What textbooks, GNU Radio and MATLAB call our blocks.

const OTHER_NAMES: &[(&str, &[&str])] = &[
    ("add", &["sum", "adder"]),
    ("agc", &["automatic_gain_control"]),
    ("amplifier", &["pa", "rapp", "nonlinearity"]),
    ("alamouti_encoder", &["stbc"]),
    ("bcjr", &["map_decoder", "siso"]),
    ("bit_deinterleaver", &["deinterleaver"]),
    ("bit_interleaver", &["interleaver"]),
    ("carrier_offset", &["cfo", "frequency_offset"]),
    ("channel_filter", &["lowpass", "lowpass_filter", "lpf"]),
    ("channelizer", &["pfb", "pfb_channelizer", "filter_bank"]),
    ("costas_loop", &["carrier_recovery"]),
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
    ("error_counter", &["ber", "fer", "per", "bler", "bit_error_rate", "error_rate", "biterr"]),
    ("estimator", &["channel_estimator"]),
    ("fading", &["rayleigh", "rician", "jakes", "doppler"]),
    ("fcs_append", &["crc32", "crc16"]),
    (
        "fir",
        &[
            "lowpass",
            "low_pass_filter",
            "highpass",
            "bandpass",
            "band_pass_filter",
            "rrc",
            "fir_filter",
            "filter",
            "decimator",
            "interpolator",
        ],
    ),
    ("fm_demodulator", &["quadrature_demod", "wbfm", "nbfm"]),
    ("fm_modulator", &["frequency_modulator", "vco"]),
    ("frame_stream", &["stream_to_tagged_stream"]),
    ("fsk_discriminator", &["fsk_demodulator"]),
    ("fsk_modulator", &["gfsk", "gmsk", "msk", "cpfsk"]),
    ("idft", &["ifft"]),
    ("lane_joiner", &["stream_deparser"]),
    ("lane_splitter", &["stream_parser"]),
    ("magnitude", &["abs", "complex_to_mag", "complex_to_mag_squared"]),
    ("mapper", &["modulator", "qam", "psk", "qammod", "chunks_to_symbols"]),
    ("mixer", &["rotator", "frequency_shift", "nco"]),
    ("multipath", &["tdl", "tapped_delay_line", "echo"]),
    ("multiplier", &["gain", "scale", "multiply_const"]),
    ("noise", &["awgn", "gaussian_noise"]),
    ("pass", &["copy", "nop", "identity"]),
    ("phase", &["arg", "angle", "complex_to_arg"]),
    ("power_meter", &["rssi"]),
    ("prefix_inserter", &["cp", "cyclic_prefix", "cyclic_prefixer", "guard_interval"]),
    ("pulse_shaper", &["rrc", "root_raised_cosine"]),
    ("real_part", &["real", "complex_to_real"]),
    ("repetition_detector", &["schmidl_cox"]),
    ("resampler", &["rational_resampler", "arbitrary_resampler"]),
    ("rs_decoder", &["reed_solomon_decoder"]),
    ("rs_encoder", &["reed_solomon", "reed_solomon_encoder"]),
    ("scrambler", &["whitener", "dewhitener", "descrambler"]),
    ("signal_source", &["sig_source", "sine", "oscillator"]),
    ("slicer", &["hard_decision", "binary_slicer"]),
    ("soft_combiner", &["harq", "chase_combining"]),
    ("spectrum", &["psd", "welch", "freq_sink", "log_power_fft"]),
    ("symbol_timing", &["symbol_sync", "timing_recovery", "gardner", "clock_recovery"]),
    ("symbol_tracker", &["pll"]),
    ("to_complex", &["float_to_complex"]),
    ("tone_canceller", &["notch"]),
    ("viterbi", &["conv_decoder", "convolutional_decoder", "vitdec"]),
    ("wav_sink", &["audio_sink", "wavfile_sink"]),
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
