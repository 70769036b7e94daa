//! Metrics: each against a closed form, and the same however a sweep is run.

use std::f64::consts::TAU;
use std::path::Path;

use phyflow::*;
use tempfile::tempdir;

use crate::support::*;

fn measured<const N: usize>(link: Link, names: [&str; N]) -> [Metric; N] {
    let result = names.into_iter().fold(link, Link::metric).run().unwrap();
    names.map(|name| result.metrics[name].clone())
}

#[track_caller]
fn assert_near(metric: &Metric, theory: f64, tolerance: f64) {
    assert!((metric.mean.unwrap() - theory).abs() <= tolerance, "{theory}: {metric:?}");
}

fn ratio(db: f64) -> f64 {
    10f64.powf(db / 10.0)
}

/// The mean of `of` for a standard normal variable.
fn normal_mean(of: impl Fn(f64) -> f64) -> f64 {
    let places = (-800..=800).map(|step| f64::from(step) / 100.0);
    places.map(|x| of(x) * (-x * x / 2.0).exp()).sum::<f64>() / 100.0 / TAU.sqrt()
}

/// The capacity of BPSK at this Es/N0.
fn capacity(snr: f64) -> f64 {
    1.0 - normal_mean(|x| (1.0 + (-4.0 * snr - (8.0 * snr).sqrt() * x).exp()).log2())
}

#[test]
fn a_least_squares_estimate_errs_by_the_noise_over_its_training() {
    // The tones in use over those of the DFT, and the training symbols for each stream
    for (text, theory) in [
        ("wifi-a rx.estimator.type=estimator_ls", 52.0 / 64.0 / 2.0),
        ("wifi-a rx.estimator.type=estimator_ls rx_antennas=2 channel.gain=5", 52.0 / 64.0 / 2.0),
        ("wifi rx.payload.legacy.estimator.type=estimator_ls", 52.0 / 64.0 / 2.0),
        ("wifi-n mcs=8 rx.mimo_estimator.smooth=false", 56.0 / 64.0),
    ] {
        let [error] = measured(link(text).snr_db(10.0).ppm(10.0), ["channel_mse_db"]);
        assert_near(&error, 10.0 * f64::log10(0.1 * theory), 0.15);
        assert_eq!(error.count, 100);
    }
    // One path, from the 128 known symbols less the 8 skipped and the 14 that other symbols reach into
    let one_path = link("examples/own-phy.toml channel.clock.bypass=true").snr_db(15.0).length(10);
    let [error] = measured(one_path.frames(300), ["channel_mse_db"]);
    assert_near(&error, -15.0 - 10.0 * f64::log10(106.0), 1.0);
}

#[test]
fn the_true_evm_is_the_noise_where_the_nearest_point_flatters() {
    let [own, nearest] =
        measured(link("wifi-a rate=24").snr_db(4.0), ["true_evm_db", "rx.tracker@evm_db"]);
    assert_near(&own, -4.7, 0.12);
    assert_near(&nearest, -8.6, 0.2);
    let [own] =
        measured(link("examples/textbook.toml constellation=64qam").snr_db(7.0), ["true_evm_db"]);
    assert_near(&own, -7.0, 0.1);
}

#[test]
fn every_phys_first_soft_bits_are_those_of_bpsk_at_their_snr() {
    // Es/N0 over the SNR, and the bits of a point. An O-QPSK chip's error has only one axis.
    for (text, gain, bits, evm_gain) in [
        ("examples/textbook.toml", 1.0, 1.0, 1.0),
        ("examples/own-phy.toml", 1.0, 2.0, 1.0),
        ("wifi-a receiver=ideal rate=18", 64.0 / 52.0, 2.0, 1.0),
        ("wifi format=ht mcs=9", 64.0 / 56.0, 2.0, 1.0),
        ("wifi-n aggregate=3 ldpc=true", 64.0 / 56.0, 1.0, 1.0),
        ("tvws-ofdm", 1.0, 1.0, 1.0),
        ("oqpsk-2450", 1.0, 1.0, 2.0),
        ("mmwave-sc aggregate=2", 1.0, 1.0, 1.0),
    ] {
        let names = ["raw_ber", "mutual_information", "true_evm_db"];
        let [errors, information, evm] = measured(link(text).snr_db(3.0).frames(30), names);
        // A real receiver loses up to a decibel.
        let [most, least] = [0.15, -1.0].map(|db| gain * ratio(3.0 + db));
        let within = |metric: &Metric, theory: &dyn Fn(f64) -> f64| {
            let mean = metric.mean.unwrap();
            assert!((mean - theory(most)) * (mean - theory(least)) < 0.0, "{text}: {metric:?}");
        };
        within(&errors, &|snr| q((2.0 * snr / bits).sqrt()));
        within(&information, &|snr| capacity(snr / bits));
        within(&evm, &|snr| -10.0 * (snr * evm_gain).log10());
    }
}

#[test]
fn soft_bits_in_white_noise_meet_the_closed_forms_closely() {
    for snr_db in [-6.0, 0.0, 4.0] {
        let coded = link("examples/textbook.toml coded=true").snr_db(snr_db).length(500);
        let [errors, information] = measured(coded, ["raw_ber", "mutual_information"]);
        let [low, high] = errors.interval.unwrap();
        assert_near(&errors, q((2.0 * ratio(snr_db)).sqrt()), high - low);
        assert_near(&information, capacity(ratio(snr_db)), 0.003);
        assert!(high - low < 0.05 * high);
    }
}

/// Once the other bit is known, an anti-Gray bit's two points lie opposite or side by side.
#[test]
fn the_rounds_of_an_iterative_receiver_climb_its_exit_chart() {
    let names = ["rx.demapper:1", "rx.siso:1", "rx.demapper:2", "rx.demapper"]
        .map(|wire| format!("mutual_information:{wire}"));
    let rounds = |labels: &str| {
        let link = link(&format!("examples/iterative-demapping.toml labels={labels}"));
        measured(link.snr_db(5.0).length(255).frames(30), names.each_ref().map(String::as_str))
    };
    let [first, decoded, second, last] = rounds("anti_gray");
    let means = [&first, &second, &decoded].map(|metric| metric.mean.unwrap());
    assert!(means[0] + 0.05 < means[1] && means[1] < means[2], "{means:?}");
    assert_near(&last, (capacity(ratio(5.0)) + capacity(ratio(5.0) / 2.0)) / 2.0, 0.006);
    let [first, .., last] = rounds("gray");
    assert_near(&first, capacity(ratio(5.0) / 2.0), 0.006);
    assert_near(&last, first.mean.unwrap(), 1e-4);
    // The area under a decoder's curve is one less the code's rate. A max-log one falls a little short.
    let mut sweep = Sweep::new(
        "examples/iterative-demapping.toml",
        "snr_db",
        parse_levels("-20,-8:1:6,12").unwrap(),
    );
    (sweep.set, sweep.frames) =
        (["labels=gray", "rounds=1", "length=255"].map(String::from).into(), 5);
    sweep.metrics = names[..2].into();
    let points = sweep.run(&registry()).unwrap().points;
    let at = |point: &Point| [0, 1].map(|wire| point.metrics[&names[wire]].mean.unwrap());
    let strips = points.windows(2).map(|pair| (at(&pair[0]), at(&pair[1])));
    let area: f64 = strips.map(|(a, b)| (b[0] - a[0]) * (a[1] + b[1]) / 2.0).sum();
    assert!((0.47..0.51).contains(&area), "{area}");
}

#[test]
fn goodput_is_the_good_bits_over_the_standards_air_time() {
    for name in all_phys() {
        let link = link(name).frames(2).length(30);
        // VHT puts a delimiter before every frame.
        let seconds =
            link.phy().airtime(if name == "wifi-ac" { 34 } else { 30 }).unwrap().airtime_us / 1e6;
        assert_near(&measured(link, ["goodput"])[0], 240.0 / seconds, 1e-6 / seconds);
    }
    // 20 us and 9 symbols of 4 us
    let result = link("wifi-a rate=24").snr_db(6.5).metric("goodput").run().unwrap();
    let (goodput, most) = (&result.metrics["goodput"], 800.0 / 56e-6);
    assert_near(goodput, (1.0 - result.per) * most, 1e-3);
    assert!((0.05..0.95).contains(&result.per) && goodput.interval.unwrap()[1] < most);
    // Three frames of 104 octets with their delimiters take 36 us and 10 symbols.
    let [goodput] = measured(link("wifi-n mcs=7 aggregate=3").frames(6), ["goodput"]);
    assert_near(&goodput, 2400.0 / 76e-6, 1.0);
    assert_eq!(goodput.count, 6);
}

#[test]
fn the_peaks_of_ofdm_are_those_of_independent_gaussian_samples() {
    let folder = tempdir().unwrap();
    let plain = r#"version = 2
        values = { sample_rate = 1.0, receiver = "ideal", gap = 0, dft = { size = 256, tones = "= range(256) - 128" } }
        [tx.blocks]
        unpack = { type = "unpack" }
        mapper = { type = "mapper", constellation = "qpsk" }
        idft = { type = "idft", with = "dft" }
        [rx.blocks]
        dft = { type = "dft", with = "dft" }
        demapper = { type = "demapper", constellation = "qpsk" }
        slicer = { type = "slicer" }
        pack = { type = "pack" }"#;
    let path = folder.path().join("plain.toml");
    std::fs::write(&path, plain).unwrap();
    let link = Link::new(&registry(), path.to_str().unwrap(), &Settings::new()).unwrap();
    let [peaks, points] = measured(link.length(64).frames(2000), ["papr_db", "papr_db:tx.mapper"]);
    for [level, share] in &peaks.ccdf {
        let theory = 1.0 - (1.0 - (-ratio(*level)).exp()).powi(256);
        assert!((share - theory).abs() < 0.05, "{level}: {share}, {theory}");
    }
    // The mean of the largest of 256 exponential variables is the harmonic number.
    assert_near(&peaks, 10.0 * (1..=256).map(|n| 1.0 / f64::from(n)).sum::<f64>().log10(), 0.1);
    assert_near(&points, 0.0, 1e-6);
    assert!(peaks.ccdf.len() > 30);
}

#[test]
fn timing_errs_by_its_rounding_and_frequency_by_little_more_than_the_bound() {
    let names = ["timing_error", "timing_bias", "frequency_error"];
    let [timing, bias, frequency] =
        measured(link("oqpsk-2450").snr_db(15.0).length(5).frames(300), names);
    assert_near(&timing, 12f64.sqrt().recip(), 0.025);
    assert_near(&bias, 0.0, 0.06);
    // Cramer and Rao's, for the 640 known samples, whose band has twice the nominal noise
    let bound = 4e6 / TAU * (6.0 / (ratio(15.0) / 2.0 * 640f64.powi(3))).sqrt();
    assert_near(&frequency, 1.2 * bound, 0.2 * bound);

    let late = link(
        "wifi-a channel.delays=[3] channel.clock.bypass=true channel.cfo_hz=1k rx.meter.set={cfo_hz=900}",
    );
    let [bias, frequency] = measured(late.frames(5), ["timing_bias", "frequency_bias:rx.meter"]);
    assert_near(&bias, 0.0, 0.0);
    assert_near(&frequency, -100.0, 1e-9);
    // Paths between samples all come 16 samples late, which is no error of the receiver's.
    for text in ["wifi-a channel.model=tgn-b", "wifi-a channel.model=tgn-b rx_antennas=2"] {
        assert_near(&measured(link(text).frames(30), ["timing_error"])[0], 0.4, 0.3);
    }
    let told_late = link("wifi-a receiver=ideal rx.detector.delay=2").frames(5);
    assert_near(&measured(told_late, ["timing_bias"])[0], 2.0, 0.0);
}

/// Marks each sample whose power lies above a threshold.
struct Energy(f32);

impl StreamStage for Energy {
    type In = Samples;
    type Out = Samples;

    fn start(&mut self, _: &mut Frame) -> Result<(), Reject> {
        Ok(())
    }

    fn process(
        &mut self,
        input: &mut Input<Complex32>,
        output: &mut Output<Complex32>,
    ) -> Result<(), Reject> {
        output.items().extend(input.items());
        for (place, _) in
            (input.start()..).zip(input.items()).filter(|(_, own)| own.norm_sqr() > self.0)
        {
            output.mark(place, Frame::default().with("sample", place));
        }
        input.release_all();
        Ok(())
    }
}

#[test]
fn an_energy_detector_has_the_roc_of_rayleighs_and_rices_distributions() {
    let mut registry = registry();
    let energy = BlockType::new("energy", "Marks strong samples")
        .param(Param::number("threshold", "Its power"));
    registry.add(energy.stream(|config: &Config| Ok(Energy(config.get("threshold")?))));
    // The envelope is constant, and the noise in one sample is 1.
    let mut sweep = Sweep::new("oqpsk-2450", "rx.spurs.threshold", vec![9.0, 13.0]);
    sweep.set = ["snr_db=3.0103", "length=5", "rx.spurs.type=energy", "channel.clock.bypass=true"]
        .map(String::from)
        .into();
    sweep.metrics = ["detection", "false_alarms", "false_alarm_rate"]
        .map(|name| format!("{name}:rx.spurs"))
        .into();
    (sweep.frames, sweep.errors) = (400, None);
    for point in sweep.run(&registry).unwrap().points {
        let of_noise = (-point.level).exp();
        let of_signal = normal_mean(|x| {
            let left = (point.level - x * x / 2.0).max(0.0).sqrt();
            q((left - 1.0) * 2f64.sqrt()) + q((left + 1.0) * 2f64.sqrt())
        });
        // The window reaches a quarter of the gap of 2600 to each side. The silence is 2.5 gaps less that.
        let detection = 1.0 - ((1.0 - of_noise) * (1.0 - of_signal)).powi(650);
        for (name, theory) in
            sweep.metrics.iter().zip([detection, 5850.0 * of_noise, 4e6 * of_noise])
        {
            let [low, high] = point.metrics[name].interval.unwrap();
            assert_near(&point.metrics[name], theory, 0.75 * (high - low));
        }
    }
}

#[test]
fn a_field_in_decibels_is_averaged_as_a_power() {
    // The mean of the decibels of Rayleigh fading lies 2.5 dB lower.
    let faded =
        link("wifi-a receiver=ideal channel.fading_db=[0]").snr_db(40.0).length(10).frames(1000);
    let names =
        ["rx.estimator@snr_db", "rx.fcs@fcs_ok", "rx.signal.parser@length", "channel.gap@arrival"];
    let [snr, good, length, arrival] = measured(faded, names);
    assert_near(&snr, 40.0, 0.4);
    assert_near(&good, 1.0, 0.01);
    assert_near(&length, 10.0, 0.0);
    assert_near(&arrival, 600.0, 12.0);
    assert_eq!((snr.unit.as_str(), arrival.unit.as_str()), ("dB", "samples"));
    let [offset] = measured(link("wifi-a").ppm(10.0).frames(5), ["rx.synchronizer@cfo_hz"]);
    assert_near(&offset, 1e-5 * value::<f64>(&phy("wifi-a"), "frequency", &Frame::default()), 30.0);
}

const SWEEP: &str = "sweep wifi-a --snr=-12,-1,6 --vary rate=6,24 --length 30 --frames 70 --ppm 5 --set channel.fading_db=[0,-3]";
const METRICS: &str = "--metric goodput --metric true_evm_db --metric channel_mse_db --metric mutual_information --metric raw_ber \
    --metric papr_db --metric frequency_error --metric detection --metric false_alarms --metric rx.estimator@snr_db";

#[test]
fn threads_shards_and_resuming_change_no_digit_and_metrics_no_count() {
    let folder = tempdir().unwrap();
    let run = |flags: &str, name: &str| {
        succeed(folder.path(), &format!("{flags} -o {name}.json"));
        SweepResult::load(&folder.path().join(format!("{name}.json"))).unwrap()
    };
    let whole = run(&format!("{SWEEP} {METRICS} --threads 1"), "one");
    assert_eq!(run(&format!("{SWEEP} {METRICS} --threads 5"), "five"), whole);
    (1..=3).for_each(|shard| {
        drop(run(&format!("{SWEEP} {METRICS} --shard {shard}/3"), &shard.to_string()))
    });
    assert_eq!(run("merge 3.json 1.json 2.json", "merged"), whole);
    assert!(text(&succeed(folder.path(), "rerun merged.json").stdout).contains("the counts agree"));

    // What it had counted after 20 frames
    let mut begun =
        serde_json::to_value(run(&format!("{SWEEP} {METRICS}").replace("70", "20"), "short"))
            .unwrap();
    (begun["sweep"]["frames"], begun["command"]) = (70.into(), whole.command.clone().into());
    begun["warnings"] = serde_json::json!([]);
    begun["points"]
        .as_array_mut()
        .unwrap()
        .iter_mut()
        .for_each(|point| point["done"] = false.into());
    std::fs::write(folder.path().join("begun.json"), begun.to_string()).unwrap();
    assert_eq!(run(&format!("{SWEEP} {METRICS}"), "begun"), whole);

    let mut counts = whole.points.clone();
    counts.iter_mut().for_each(|point| point.metrics.clear());
    assert_eq!(run(SWEEP, "plain").points, counts);
    let version = |name| {
        serde_json::from_slice::<serde_json::Value>(
            &std::fs::read(folder.path().join(name)).unwrap(),
        )
        .unwrap()["version"]
            .clone()
    };
    assert_eq!([version("plain.json"), version("one.json")], [1, 2]);

    let link = SWEEP.replace("sweep", "link").replace("-12,-1,6 --vary rate=6,24", "-1");
    let of_link = &json_lines(folder.path(), &format!("{link} {METRICS}"))[0]["metrics"];
    assert_eq!(*of_link, json_lines(folder.path(), "merge one.json")[1]["metrics"]);
    assert!((1..70).contains(&of_link["true_evm_db"]["count"].as_u64().unwrap()));
}

#[test]
fn tables_and_plots_have_them_and_no_value_is_not_zero() {
    let folder = tempdir().unwrap();
    let flags = "--metric true_evm_db --metric papr_db --metric detection --metric false_alarms";
    let finished = succeed(
        folder.path(),
        &format!(
            "sweep wifi-a --snr=-20,-3,10 --frames 40 {flags} -o r.json --csv r.csv --plot r.svg"
        ),
    );
    let (table, read) =
        (text(&finished.stdout), |name| std::fs::read_to_string(folder.path().join(name)).unwrap());
    assert!(table.contains("no value") && table.contains(" of 40"), "{table}");
    let warning = "`true_evm_db` has no value at snr_db=-20, since no frame gave one";
    assert!(text(&finished.stderr).contains(warning) && read("r.json").contains(warning));
    let csv = read("r.csv");
    let rows: Vec<Vec<_>> =
        csv.lines().skip(2).map(|line| line.split(',').skip(12).take(4).collect()).collect();
    assert_eq!(
        rows[0],
        ["true_evm_db", "true_evm_db_low", "true_evm_db_high", "true_evm_db_count"]
    );
    assert_eq!(rows[1], ["", "", "", "0"]);
    assert!((rows[3][0].parse::<f64>().unwrap() + 10.8).abs() < 0.2);

    let labels = |flags: &str| {
        succeed(folder.path(), &format!("merge r.json --plot p.svg {flags}"));
        let plot = read("p.svg");
        ["Frame error rate", "\ndetection", "\nfalse_alarms", "Share of bursts"]
            .map(|label| plot.matches(label).count())
    };
    assert_eq!(labels(""), [1, 2, 2, 1]);
    assert_eq!(labels("--draw detection --against false_alarms"), [0, 1, 1, 0]);
    assert_eq!(labels("--draw papr_db --ccdf"), [0, 0, 0, 1]);
    assert!(
        refusal(folder.path(), "merge r.json --plot p.svg --draw detecton")
            .contains("`detection`?")
    );
    assert!(
        refusal(folder.path(), "merge r.json --plot p.svg --draw detection --ccdf")
            .contains("no CCDF")
    );
}

#[test]
fn a_metric_that_makes_no_sense_is_refused_with_the_reason() {
    for (arguments, reason) in [
        ("wifi-a --metric godput", "did you mean `goodput`?"),
        ("wifi-a --metric evm_db", "did you mean `true_evm_db`?"),
        ("wifi-a --metric raw_ber@rx.demapper", "`raw_ber:rx.demapper`?"),
        ("wifi-a --metric goodput --metric goodput", "named twice"),
        ("wifi-a --metric rx.estimater@snr_db", "`rx.estimator`?"),
        ("wifi-a --metric rx.estimator@snr_dB", "`snr_db`?"),
        ("wifi-a --metric rx.estimator@channel", "no real number"),
        ("wifi-a --metric rx.fcs@format", "no real number"),
        ("wifi-a --metric mutual_information:rx.decoder", "gives bits, not soft_bits"),
        ("wifi-a --metric raw_ber:rx.demapper:2", "has no rounds"),
        ("wifi-a --metric detection:rx.dft", "before its `framer`"),
        (
            "wifi-a --metric raw_ber --set rx.descrambler.taps=[3,7]",
            "loses frames even without noise",
        ),
        ("wifi --metric raw_ber:rx.payload.ht.demapper", "gives nothing for these frames"),
        ("sun-fsk --metric true_evm_db", "not give the points of a constellation"),
        ("sun-fsk --metric channel_mse_db", "estimates no channel"),
        ("examples/textbook.toml --metric detection", "does not search for frames"),
        ("examples/iterative-demapping.toml --metric raw_ber:rx.demapper:9", "ends after round 8"),
    ] {
        for command in ["link", "sweep --snr 9"] {
            let said = refusal(Path::new("."), &format!("{command} {arguments}"));
            assert!(said.contains(reason), "{arguments}: {said}");
        }
    }
    assert!(
        refusal(Path::new("."), "link wifi-a --device driver=sim --metric goodput")
            .contains("simulated channel")
    );

    let lines = json_lines(
        Path::new("."),
        "sweep wifi-dsss --snr 9 --frames 3 --vary rate=1,11 --metric mutual_information",
    );
    let means = [0, 1].map(|point| lines[point]["metrics"]["mutual_information"]["mean"].as_f64());
    assert!(matches!(means, [Some(0.99..), None]), "{means:?}");
    assert!(lines[2]["warnings"].to_string().contains("with rate=11, cannot measure"));
}
