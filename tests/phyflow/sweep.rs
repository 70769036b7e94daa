//! Sweeps: their figures against theory, and their files.

use std::path::Path;

use phyflow::*;
use tempfile::tempdir;

use crate::support::*;

fn textbook(set: &str, levels: &str, frames: u64) -> Sweep {
    let mut sweep = Sweep::new("examples/textbook.toml", "ebn0_db", parse_levels(levels).unwrap());
    (sweep.set, sweep.frames, sweep.errors) =
        (set.split_whitespace().map(String::from).collect(), frames, None);
    sweep
}

#[test]
fn uncoded_bit_error_rates_are_the_closed_forms() {
    // Gray mapping: the weights of Q(d), Q(3d), Q(5d) and so on, and d squared over Eb/N0.
    let forms: [(&str, &str, &[f64], f64); 4] = [
        ("bpsk", "0,4,6", &[1.0], 2.0),
        ("qpsk", "0,4,6", &[1.0], 2.0),
        ("16qam", "2,7,10", &[0.75, 0.5, -0.25], 0.8),
        (
            "64qam",
            "5,11,14",
            &[7.0 / 12.0, 0.5, -1.0 / 12.0, 0.0, 1.0 / 12.0, 0.0, -1.0 / 12.0],
            2.0 / 7.0,
        ),
    ];
    for (constellation, levels, weights, scale) in forms {
        for point in textbook(&format!("constellation={constellation} length=600"), levels, 500)
            .run(&registry())
            .unwrap()
            .points
        {
            let distance = (scale * 10f64.powf(point.level / 10.0)).sqrt();
            let theory: f64 = (0..)
                .zip(weights)
                .map(|(n, weight)| weight * q(f64::from(2 * n + 1) * distance))
                .sum();
            let [low, high] = point.ber_interval;
            assert!(
                (point.ber - theory).abs() < high - low && high - low < 0.07 * theory,
                "{constellation}: {theory} {point:?}"
            );
        }
    }
}

#[test]
fn rayleigh_fading_gives_its_closed_form() {
    // With the phase unknown to this receiver, only the power can be checked: P(gain < g) = 1 - exp(-g).
    let fading = registry()
        .block(
            "fading",
            "fading",
            &[("powers_db", Value::List([0.into()].into())), ("sample_rate", 1.into())],
        )
        .unwrap();
    let ones = (0..20_000).map(|id| (Frame::new(id), vec![Complex32::ONE; 1]));
    let (frames, _) =
        Graph::from_frames::<Samples>(ones).then(fading).unwrap().collect::<Samples>().unwrap();
    for gain in [0.1f32, 1.0, 3.0] {
        let share =
            frames.iter().filter(|(_, faded)| faded[0].norm_sqr() < gain).count() as f32 / 20_000.0;
        assert!((share - 1.0 + (-gain).exp()).abs() < 0.012, "{gain} {share}");
    }
}

#[test]
fn soft_decisions_gain_their_known_two_decibels() {
    let mut sweep = textbook("coded=true length=125", "2:0.5:6.5", 3000);
    (sweep.vary, sweep.errors) =
        (vec!["rx.decoder.type=viterbi,viterbi_hard,bcjr".into()], Some(100));
    let summaries = sweep.run(&registry()).unwrap().summaries();
    let behind = |variant: usize| summaries[variant].crossings[1].difference.unwrap();
    assert!((1.9..2.5).contains(&behind(1)) && behind(2).abs() < 0.1, "{summaries:?}");
}

fn points(folder: &Path, arguments: &str) -> Vec<serde_json::Value> {
    json_lines(folder, arguments).into_iter().filter(|line| line["kind"] == "point").collect()
}

const SWEEP: &str = "sweep wifi-ofdm --set format=ht --set aggregate=3 --length 30 --snr=-2:1:0 --vary rx.estimator.type=estimator,estimator_ls --ppm 10";

#[test]
fn threads_and_shards_do_not_change_the_counts() {
    let folder = tempdir().unwrap();
    let run = |more: &str| points(folder.path(), &format!("{SWEEP} {more}"));
    let stopped = run("--errors 25 --frames 300 --threads 1");
    assert_eq!(stopped, run("--errors 25 --frames 300 --threads 5"));
    assert_eq!(stopped[0]["sent"].as_u64().unwrap() - stopped[0]["received"].as_u64().unwrap(), 25);

    let whole = run("--frames 100 -o whole.json");
    assert_eq!(
        (&whole[3]["variant"], &whole[3]["snr_db"], &whole[3]["sent"]),
        (&"rx.estimator.type=estimator_ls".into(), &(-2.0).into(), &100.into())
    );
    (1..=3).for_each(|shard| drop(run(&format!("--frames 100 --shard {shard}/3 -o {shard}.json"))));
    assert_eq!(points(folder.path(), "merge 3.json 1.json 2.json -o merged.json"), whole);
    let [merged, whole] =
        ["merged.json", "whole.json"].map(|name| std::fs::read(folder.path().join(name)).unwrap());
    assert_eq!(merged, whole);
    for (files, why) in [
        ("1.json 2.json", "3/3 is missing"),
        ("1.json 1.json 2.json", "there already"),
        ("1.json whole.json", "not of 3"),
        ("whole.json -o whole.json", "would replace"),
    ] {
        assert!(refusal(folder.path(), &format!("merge {files}")).contains(why));
    }
    assert!(
        refusal(folder.path(), &format!("{SWEEP} --frames 99 -o whole.json"))
            .contains("cannot go on")
    );
}

#[test]
fn an_interrupted_sweep_resumes_to_the_same_result() {
    let (folder, sweep, stopper) =
        (tempdir().unwrap(), textbook("length=20", "4,5,6", 2000), Stopper::default());
    let stop_early = |result: &SweepResult| {
        result.points.iter().filter(|point| point.sent > 100).for_each(|_| stopper.stop());
        Ok(())
    };
    let part = sweep.run_with(&registry(), &Settings::new(), None, &stopper, stop_early).unwrap();
    assert!(!part.is_complete() && part.points.iter().any(|point| point.sent > 100));
    part.save(&folder.path().join("part.json")).unwrap();
    let earlier = SweepResult::load(&folder.path().join("part.json")).unwrap();
    let mut first_seen = None;
    let resumed = sweep.run_with(
        &registry(),
        &Settings::new(),
        Some(earlier),
        &Stopper::default(),
        |result| {
            first_seen.get_or_insert(result.clone());
            Ok(())
        },
    );
    assert_eq!((first_seen, resumed.unwrap()), (Some(part), sweep.run(&registry()).unwrap()));
}

#[test]
fn the_files_say_how_to_get_them_again_and_a_lost_frame_can_be_replayed() {
    let folder = tempdir().unwrap();
    let first = points(
        folder.path(),
        "sweep wifi-ofdm --set rate=24 --ebn0 6.5 --over ppm=-20,20 --frames 60 --seed 5 --csv a.csv --plot a.svg",
    );
    let read = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    let (csv, svg) = (read("a.csv"), read("a.svg"));
    let again = csv.lines().nth(1).unwrap().strip_prefix("# phyflow ").unwrap();
    assert_eq!(points(folder.path(), again), first);
    assert!(
        svg.contains(again)
            && svg.contains("Frame error rate")
            && csv.lines().nth(4).unwrap().starts_with(",20.0,")
    );

    let replay = first[0]["replay"].as_str().unwrap().strip_prefix("phyflow ").unwrap();
    let lost = &json_lines(folder.path(), replay)[0];
    assert_eq!((&lost["sent"], &lost["received"]), (&1.into(), &0.into()));
    assert_eq!(
        json_lines(folder.path(), "rx wifi-ofdm failed.cf32 --keep-bad")[0]["fcs_ok"],
        false
    );
}

#[test]
fn a_link_that_stays_running_counts_as_a_new_one_does() {
    let levels =
        [("snr_db", [9.0, 7.5, 8.0]), ("ppm", [90.0, 0.0, 40.0]), ("length", [400.0, 20.0, 90.0])];
    for (axis, levels) in levels {
        let mut sweep = Sweep::new("wifi-ofdm", axis, levels.into());
        sweep.set = ["rate=24", "snr_db=7.5", "channel.model=tgn-b"].map(String::from).into();
        (sweep.frames, sweep.errors, sweep.seed) = (60, None, 3);
        for point in sweep.run(&registry()).unwrap().points {
            let link = link("wifi-ofdm rate=24 channel.model=tgn-b").snr_db(7.5).frames(60).seed(3);
            let link = match axis {
                "snr_db" => link.snr_db(point.level),
                "ppm" => link.ppm(point.level),
                _ => link.length(point.level as usize),
            };
            let alone = link.run().unwrap();
            assert!((1..60).contains(&alone.received), "{axis} {}", point.level);
            assert_eq!(
                (point.received, point.ber as f32),
                (alone.received, alone.ber as f32),
                "{axis} {}",
                point.level
            );
        }
    }
}
