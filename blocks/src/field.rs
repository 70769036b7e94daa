//! The frame fields that the built-in blocks hand each other.

use phyflow_runtime::Field;
use phyflow_runtime::FieldKind::*;

pub const LENGTH: Field =
    Field::new("length", Integer, "Of the PSDU, FCS included").with_unit("octets");
pub const LENGTHS: Field =
    Field::new("lengths", List, "Of each part of an aggregate").with_unit("items");
pub const SUBFRAME: Field =
    Field::new("subframe", Integer, "Which part of its aggregate it is, from 0");
pub const BURST: Field =
    Field::new("burst", Integer, "The number of the frame that it was cut out of, if it was");
pub const BRANCH: Field =
    Field::new("branch", Integer, "The input of the `collect` block that it came through");
pub const FCS_INCLUDED: Field =
    Field::new("fcs_included", Flag, "Whether the octets end in an FCS already");
pub const FCS_OK: Field = Field::new("fcs_ok", Flag, "Whether the FCS is right");
pub const BIT_ERRORS: Field =
    Field::new("bit_errors", Integer, "The bits that differ from those that were sent");
pub const SEED: Field = Field::new("seed", Integer, "The scrambler's seed");

// What an air with a clock tells its channel
pub const SIMULATED_TIME: Field = Field::new(
    "simulated_time",
    Number,
    "On an air with a clock: the time of the frame's first sample",
)
.with_unit("s");
pub const REALISATION: Field = Field::new(
    "realisation",
    Integer,
    "On such an air: the number of the node or the pair, from which a block draws in place of the frame's",
);
pub const REVERSED: Field = Field::new(
    "reversed",
    Flag,
    "On such an air: whether the frame passes a pair's paths backwards, or a node's oscillator on its way in",
);

// What detectors find
pub const SAMPLE: Field =
    Field::new("sample", Integer, "Where in the stream the frame begins").with_unit("samples");
pub const SPAN: Field =
    Field::new("span", Integer, "How long the frame is in the stream").with_unit("samples");
pub const CFO_HZ: Field =
    Field::new("cfo_hz", Number, "The carrier frequency offset").with_unit("Hz");
pub const LANE_OFFSETS_HZ: Field = Field::new(
    "lane_offsets_hz",
    List,
    "Each antenna's carrier offset beyond `cfo_hz`; set only where they differ, as between two radios",
)
.with_unit("Hz");
pub const QUALITY: Field =
    Field::new("quality", Number, "The share of the energy that matches the preamble, from 0 to 1");
pub const COVERED: Field = Field::new(
    "covered",
    Integer,
    "How much of the frame's start lies under a stronger burst; not set if none",
)
.with_unit("samples");
pub const DELIMITER: Field =
    Field::new("delimiter", Integer, "Which of the delimiters or preambles was found, from 0");
pub const MODULATION_INDEX: Field =
    Field::new("modulation_index", Number, "The transmitter's own FSK modulation index");
pub const KNOWN: Field = Field::new("known", Samples, "The points that the frame begins with");
pub const SCRAMBLER_STATE: Field =
    Field::new("scrambler_state", Integer, "The scrambler's register after the preamble");
pub const OVERFLOW: Field =
    Field::new("overflow", Flag, "Marks the first sample after some that the radio lost");
pub const FROM_NETWORK: Field = Field::new(
    "from_network",
    Flag,
    "Marks a packet from UDP or TUN; a header that cannot hold it then warns at once",
);
pub const TIMESTAMP: Field = Field::new(
    "timestamp",
    Number,
    "When the frame's burst began, by the radio's own clock; not set if it has none",
)
.with_unit("s");
pub const SEND_AT: Field =
    Field::new("send_at", Number, "When the burst is to begin, by the radio's own clock")
        .with_unit("s");

// What a receiver measures
pub const POWER_DBFS: Field =
    Field::new("power_dbfs", Number, "The mean power, with a magnitude of 1 as 0 dBFS")
        .with_unit("dB");
pub const BURST_POWER: Field =
    Field::new("burst_power", Number, "The mean power of a burst, as a ratio to unit power");
pub const FLOOR_SNR_DB: Field = Field::new(
    "floor_snr_db",
    Number,
    "The frame's power over that of the silence before it, or else of what differs between the periods of its preamble",
)
.with_unit("dB");
pub const SNR_DB: Field =
    Field::new("snr_db", Number, "Signal over noise in the PHY's nominal bandwidth")
        .with_unit("dB");
pub const EVM_DB: Field =
    Field::new("evm_db", Number, "The rms error vector magnitude").with_unit("dB");
pub const PEAK_EVM_DB: Field =
    Field::new("peak_evm_db", Number, "The largest error vector among the first 1000 points")
        .with_unit("dB");
pub const EVM_POINTS: Field =
    Field::new("evm_points", Number, "How many points the EVM was taken over");
pub const CLOCK_PPM: Field =
    Field::new("clock_ppm", Number, "How fast the transmitter's sample clock runs")
        .with_unit("ppm");
pub const CLOCK_CORRECTED_PPM: Field = Field::new(
    "clock_corrected_ppm",
    Number,
    "The clock offset that an earlier block has taken out",
)
.with_unit("ppm");
pub const TONE_CHANNEL: Field = Field::new(
    "channel",
    ToneGains,
    "The channel estimate at the training, one value for each tone; with several antennas or streams, a list for each antenna of one for each stream",
)
.of_items();
pub const TRACKED_CHANNEL: Field = Field::new(
    "tracked_channel",
    List,
    "The channel in each symbol, by symbol and tone, and with several antennas by antenna first; set only where the paths move",
);
pub const REFINABLE: Field = Field::new(
    "refinable",
    Flag,
    "Whether the estimator wants the tracker to correct each tone by decisions, where there are deep fades",
);
pub const PATH_CHANNEL: Field =
    Field::new("channel", PathGains, "The channel estimate, with a delay of 0 in the middle")
        .of_items();
pub const NOISE: Field =
    Field::new("noise", Number, "The power of noise and distortion on one point").of_items();
pub const EARLIER_NOISE: Field = Field::new(
    "noise",
    Number,
    "An earlier estimate, such as the header's, for training that is too short to give one",
);
pub const WEIGHTS: Field = Field::new(
    "weights",
    Reals,
    "The SNR of each point as a ratio, repeating; a NumPy array of reals in Python",
)
.of_items();
pub const ADVANCE: Field = Field::new(
    "advance",
    Integer,
    "How early to cut OFDM symbols, so that the echoes lie within the prefix",
)
.with_unit("samples");
pub const PILOTS: Field =
    Field::new("pilots", Reals, "The known value of each symbol, with 0 for data");
pub const TURNED: Field =
    Field::new("turned", Integer, "Bit i is set if symbol i lies on the Q axis");
pub const REPEATED: Field =
    Field::new("repeated", Flag, "Whether a symbol says the same as the one before it");
pub const COUPLING: Field = Field::new(
    "coupling",
    Samples,
    "For each data tone, the matrix by which the streams' points interfere: H* H over the noise, by rows",
)
.of_items();
pub const STREAM_EVM_DB: Field =
    Field::new("stream_evm_db", List, "The rms error vector magnitude of each stream")
        .with_unit("dB");

pub const BIN_HZ: Field =
    Field::new("bin_hz", Number, "The spacing of a spectrum's bins").with_unit("Hz");
pub const PEAK_HZ: Field =
    Field::new("peak_hz", Number, "The frequency of a spectrum's strongest bin").with_unit("Hz");
pub const PEAK_DB: Field = Field::new("peak_db", Number, "The level of that bin").with_unit("dB");

// Iterative receivers
pub const PRIOR: Field =
    Field::new("prior", Reals, "An a-priori soft bit for each of the frame's coded bits");
pub const ITERATIONS: Field =
    Field::new("iterations", Integer, "How often `iterate` has run its chain");
pub const WEAKEST_BIT: Field =
    Field::new("weakest_bit", Number, "The smallest magnitude among the decoded soft bits");
pub const CHECKS_MET: Field =
    Field::new("checks_met", Flag, "Whether every LDPC word of the frame meets its checks");
pub const COMBINED: Field =
    Field::new("combined", Integer, "How many frames' soft bits were added up");

// The truth about a simulated channel, for the ideal receiver
pub const ARRIVAL: Field =
    Field::new("arrival", Integer, "Where the burst begins in its silence").with_unit("samples");
pub const ONSET: Field = Field::new(
    "onset",
    Number,
    "Where the burst begins once a clock's offset and delay have moved its `arrival`",
)
.with_unit("samples");
pub const PATHS: Field =
    Field::new("paths", PathGains, "The true gain at each delay from 0 on, at the burst's start");
pub const RAYS: Field = Field::new(
    "rays",
    Samples,
    "Where the paths move: for each ray its gain, then its delay and Doppler shift in turns a sample as one complex number",
);
pub const ON_TIME: Field =
    Field::new("on_time", Integer, "The delay of the path that the frame's start follows")
        .with_unit("samples");
pub const SYMBOLS_AT: Field = Field::new(
    "symbols_at",
    List,
    "Where each OFDM symbol begins after its prefix; set only beside `rays`",
)
.with_unit("samples");
pub const CHANNEL_RAYS: Field = Field::new(
    "channel_rays",
    Samples,
    "As `rays`, for the samples at hand; set only where the paths move",
);
pub const NOISE_POWER: Field =
    Field::new("noise_power", Number, "The true power of the noise in one sample");
pub const DISTORTION: Field =
    Field::new("distortion", Number, "An amplifier's distortion, as a share of the signal's power");
pub const TONES: Field = Field::new(
    "tones",
    List,
    "For each tone added: its amplitude, frequency in turns a sample, and phase in turns",
);
pub const IQ_AXES: Field =
    Field::new("iq_axes", Samples, "What a receiver with IQ imbalance makes of 1 and of j");

// What 802.15.4 hands to its MAC
pub const LQI: Field = Field::new("lqi", Integer, "The link quality indicator, from 0 to 255");
pub const ED: Field =
    Field::new("ed", Integer, "The energy detection value over the frame, from 0 to 255");
pub const RSS_DBM: Field =
    Field::new("rss_dbm", Number, "The frame's power at the antenna").with_unit("dBm");
