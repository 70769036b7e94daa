//! Flowgraphs of plain streams. `peers` holds their blocks against NumPy and SciPy.

use std::f32::consts::TAU;
use std::sync::mpsc;

use phyflow::*;
use tempfile::tempdir;

use crate::support::*;

fn example(name: &str) -> String {
    format!("run {}/examples/{name}.toml", env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn the_sample_rate_is_written_once_and_a_mismatch_is_refused() {
    let text = |last: &str| {
        format!(
            "[blocks]
            tone = {{ type = 'signal_source', hz = 1e3, sample_rate = 48e3, samples = 4800 }}
            half = {{ type = 'fir', design = 'low_pass', cutoff = 8e3, decimation = 2 }}
            down = {{ type = 'mixer', hz = -1e3 {last} }}"
        )
    };
    let steady = output_of::<Samples>(graph(&text("")));
    assert!(steady.len() == 2400 && (steady[2399] - steady[1001]).norm() < 1e-3);
    let refused = try_graph(&text(", sample_rate = 48e3"), "").err().unwrap();
    assert_eq!(refused.message(), "`half` gives 24000 samples a second, but `down` expects 48000");
    let unknown = try_graph("blocks.down = { type = 'mixer', hz = 1 }", "").err().unwrap();
    assert!(unknown.to_string().contains("no earlier block tells the sample rate"));
    let sum = "[blocks]
        a = { type = 'signal_source', sample_rate = 1e6 }
        b = { type = 'signal_source', sample_rate = 2e6 }
        sum = { type = 'add' }
        [graph]
        connect = ['a > sum.0', 'b > sum.1 > out']";
    assert!(try_graph(sum, "").err().unwrap().to_string().contains("put a `resampler`"));
}

#[test]
fn a_file_tells_the_blocks_after_it_its_rate() {
    let folder = tempdir().unwrap();
    succeed(folder.path(), "tx oqpsk-2450 --frames 1 --sample-rate 5M -o air.sigmf-meta");
    let text = format!(
        "blocks.file = {{ type = 'file_source', path = '{}/air.sigmf-meta' }}",
        folder.path().display()
    );
    assert_eq!(graph(&text).outline()[0].sample_rate, Some(5e6));
}

#[test]
fn streams_are_joined_by_sample_however_they_are_cut() {
    let text = "[blocks]
        noise = { type = 'noise_source', samples = 100000 }
        late = { type = 'delay', samples = 70000 }
        filter = { type = 'fir', taps = [-1] }
        early = { type = 'delay', samples = -70000 }
        sum = { type = 'add' }
        [graph]
        connect = ['noise > sum.0', 'noise > late > filter > early > sum.1 > out']";
    for chunk in [97, usize::MAX] {
        let sum = output_of::<Samples>(graph(text).in_chunks_of(chunk));
        assert!(sum.len() == 100_000 && power(&sum) == 0.0, "{chunk}");
    }
}

#[test]
fn a_head_ends_its_own_branch_alone() {
    let text = "[blocks]
        noise = { type = 'noise_source', samples = 500000 }
        head = { type = 'head', samples = 10 }
        sink = { type = 'null_sink' }
        all = { type = 'conjugate' }
        [graph]
        connect = ['noise > head > sink', 'noise > all > out']";
    assert_eq!(output_of::<Samples>(graph(text)).len(), 500_000);
}

#[test]
fn a_mixers_frequency_changes_while_it_runs_and_its_phase_runs_on() {
    let text = "[blocks]
        carrier = { type = 'signal_source', waveform = 'constant', sample_rate = 1e6 }
        mixer = { type = 'mixer', hz = 1e3 }
        meter = { type = 'fm_demodulator', deviation = 1 }";
    let (sender, pieces) = mpsc::sync_channel(1);
    let measured = graph(text).for_each::<Reals>(move |_, hz| {
        sender.send(hz.to_vec()).ok();
        Ok(())
    });
    let running = measured.unwrap().start().unwrap();
    let mut seen = pieces.recv().unwrap().split_off(1);
    running.swap(definition(text, "mixer.hz=-2e3").unwrap().block("mixer").unwrap()).unwrap();
    while seen.last().is_none_or(|hz| *hz > 0.0) {
        seen.extend(pieces.recv().unwrap());
    }
    // A jump in phase, or a lost sample, would show as another frequency.
    assert!(seen.iter().all(|hz| (hz - 1e3).abs() < 1.0 || (hz + 2e3).abs() < 1.0));
    let other_type = definition(text, "mixer.type=conjugate").unwrap().block("mixer").unwrap();
    assert!(
        running.swap(other_type).unwrap_err().message().contains("cannot change while it runs")
    );
    drop(pieces);
    running.stop();
    running.wait().unwrap();
}

#[test]
fn seventy_nine_receivers_fit_and_each_knows_its_number() {
    let text = "[listener.params]
        number = {}
        [listener.blocks]
        lane = { type = 'unframe', lane = '$number' }
        rx = { use = 'sun-fsk', part = 'rx' }
        [blocks]
        bank = { type = 'channelizer', channels = 79 }
        listeners = { use = ':listener', copies = 79, number = '$copy' }";
    let (fsk, rate) = (phy("sun-fsk"), 79.0 * 400e3);
    let [low, high] = [3.0, 60.0]
        .map(|lane| stream(&fsk, Tuning::new(Some(rate), (lane - 39.0) * 400e3), 1, 10).0);
    let air: Vec<_> = low.iter().zip(&high).map(|(low, high)| low + high).collect();
    let (frames, _) = Graph::from_stream::<Samples>(noisy(&air, 5.0))
        .then(graph(text))
        .unwrap()
        .collect::<Octets>()
        .unwrap();
    let mut branches: Vec<i64> =
        frames.iter().filter_map(|(frame, _)| frame.get("branch")).collect();
    branches.sort();
    assert_eq!(branches, [3, 60]);
}

#[test]
fn the_loops_lock_to_qpsk_with_a_carrier_and_a_clock_offset() {
    let text = "[blocks]
        source = { type = 'random_source', frames = 1, length = 2000 }
        unpack = { type = 'unpack' }
        mapper = { type = 'mapper', constellation = 'qpsk' }
        stream = { type = 'unframe' }
        shaper = { type = 'fir', design = 'root_raised_cosine', symbol_rate = 1, interpolation = 4, sample_rate = 1 }
        clock = { type = 'resampler', output_rate = 4.004 }
        offset = { type = 'mixer', hz = 0.004 }
        fade = { type = 'multiplier', gains = [[0.002, 0.01]] }
        matched = { type = 'fir', design = 'root_raised_cosine', symbol_rate = 1 }
        agc = { type = 'agc', level = 0.95 }
        timing = { type = 'symbol_timing', samples_per_symbol = 4, loop_bandwidth = 0.01 }
        carrier = { type = 'costas_loop', order = 4 }";
    let points = output_of::<Samples>(graph(text));
    let ideal = |part: f32| part.signum() * 0.5f32.sqrt();
    let errors: Vec<_> = points[3000..7900]
        .iter()
        .map(|point| point - Complex32::new(ideal(point.re), ideal(point.im)))
        .collect();
    assert!(
        points.len().abs_diff(8000) < 5 && power(&errors) < 0.02,
        "{} {}",
        points.len(),
        power(&errors)
    );
}

#[test]
fn the_fm_receiver_gives_back_the_tone() {
    let folder = tempdir().unwrap();
    assert_eq!(warnings(folder.path(), &example("fm-receiver")), "");
    let wav = std::fs::read(folder.path().join("audio.wav")).unwrap();
    assert_eq!((wav.len(), &wav[24..28]), (44 + 2 * 48_000, &48_000u32.to_le_bytes()[..]));
    let audio: Vec<f32> = wav[44 + 9600..]
        .as_chunks()
        .0
        .iter()
        .map(|pair| f32::from(i16::from_le_bytes(*pair)) / 32767.0)
        .collect();
    let tone: Complex32 = (0..)
        .zip(&audio)
        .map(|(n, level)| level * Complex32::cis(TAU * (n % 48) as f32 / 48.0))
        .sum();
    let (amplitude, power) = (
        2.0 * tone.norm() / audio.len() as f32,
        audio.iter().map(|level| level * level).sum::<f32>() / audio.len() as f32,
    );
    let after_deemphasis = 0.5 / (1.0 + (TAU * 1e3 * 50e-6).powi(2)).sqrt();
    assert!(
        (amplitude - after_deemphasis).abs() < 0.003 && (2.0 * power).sqrt() - amplitude < 0.001,
        "{amplitude} {power}"
    );
}

#[test]
fn the_spectrum_monitor_finds_the_tone() {
    let spectra = json_lines(".".as_ref(), &(example("spectrum-monitor") + " --set seconds=0.21"));
    assert_eq!(spectra.len(), 2);
    assert!(
        spectra[1]["peak_hz"] == 125e3
            && (spectra[1]["peak_db"].as_f64().unwrap() + 20.0).abs() < 0.05
    );
}

#[test]
fn the_stronger_of_two_transmitters_is_received() {
    for (sir_db, seed) in [(10, 1), (-10, 2)] {
        let printed = text(
            &succeed(
                ".".as_ref(),
                &format!("{} --set sir_db={sir_db}", example("two-transmitters")),
            )
            .stdout,
        );
        let is_heard = |id: &u64| printed.contains(&hex::encode(random_payload(seed, *id, 20)));
        assert_eq!((0..20).filter(is_heard).count(), 20, "{sir_db}");
    }
}

#[test]
fn the_sniffer_hears_each_frame_on_its_own_channel() {
    let frames = json_lines(".".as_ref(), &example("zigbee-sniffer"));
    assert_eq!(frames.len(), 10);
    for frame in frames {
        let (channel, psdu) =
            (frame["zigbee_channel"].as_u64().unwrap(), frame["items"].as_str().unwrap());
        assert!(
            (0..2).any(|id| psdu.starts_with(&hex::encode(random_payload(channel, id, 8)))),
            "{frame}"
        );
    }
}

#[test]
fn clipped_audio_is_reported() {
    let folder = tempdir().unwrap();
    let printed =
        warnings(folder.path(), &(example("fm-receiver") + " --set demodulator.deviation=20e3"));
    assert!(printed.contains("samples in audio.wav are clipped"), "{printed}");
}
