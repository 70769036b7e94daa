//! Programs on the air as the episodes of a sweep.

use phyflow::air::Packet;
use phyflow::*;
use tempfile::tempdir;

use crate::support::*;

/// Sends a frame until it arrives, at most `tries` times and with a pause after each.
fn retry(air: &mut Air, episode: &Episode) -> Result<[(&'static str, f64); 3], Error> {
    let (gain, mut sent, mut is_received) = (air.channel("tx", "rx")?, 0.0, false);
    while !is_received && sent < episode.number("tries")? {
        (is_received, sent) = (air.send(&Packet::new([7; 20]))?.received, sent + 1.0);
        air.wait(0.1)?;
    }
    let power: f32 = gain[0][0].iter().map(Complex32::norm_sqr).sum();
    Ok([
        ("delivered", is_received.into()),
        ("tries", sent),
        ("gain_db", 10.0 * f64::from(power).log10()),
    ])
}

fn plan(episodes: u64) -> Sweep {
    let mut sweep = Sweep::new("wifi-a", "snr_db", vec![2.0]).program("retry", &["tries"], retry);
    sweep.set = ["channel.fading_db=[0]", "channel.doppler_hz=100"].map(String::from).into();
    (sweep.vary, sweep.episodes) = (vec!["tries=1,3".into()], Some(episodes));
    sweep
}

#[test]
fn retries_in_independent_fades_follow_the_geometric_law() {
    let result = plan(100).run(&registry()).unwrap();
    let [once, thrice] = &result.points[..] else { panic!() };
    let covers = |metric: &Metric, theory: f64| {
        let [low, high] = metric.interval.unwrap();
        assert!(
            (metric.mean.unwrap() - theory).abs() < 0.75 * (high - low),
            "{theory}: {metric:?}"
        );
    };
    let lost = (once.sent + thrice.sent - once.received - thrice.received) as f64
        / (once.sent + thrice.sent) as f64;
    assert!((0.2..0.6).contains(&lost) && once.sent == 100 && once.episodes == Some(100));
    covers(&thrice.metrics["delivered"], 1.0 - lost.powi(3));
    covers(&thrice.metrics["tries"], 1.0 + lost + lost * lost);
    covers(&once.metrics["gain_db"], 0.0);
    assert_eq!(once.metrics["gain_db"], thrice.metrics["gain_db"]);
    assert!(
        (once.per + once.metrics["delivered"].mean.unwrap() - 1.0).abs() < 1e-12
            && once.ber.is_nan()
    );
}

#[test]
fn shards_and_resuming_give_the_same_result_and_the_command_shows_it() {
    let (registry, folder) = (registry(), tempdir().unwrap());
    let whole = plan(9).run(&registry).unwrap();
    let shard = |share| {
        let mut sweep = plan(9);
        sweep.shard = Some((share, 2));
        sweep.run(&registry).unwrap().save(&folder.path().join(format!("{share}.json"))).unwrap();
    };
    (1..=2).for_each(shard);
    let table = text(
        &succeed(folder.path(), "merge 2.json 1.json -o all.json --csv all.csv --plot all.svg")
            .stdout,
    );
    assert_eq!(SweepResult::load(&folder.path().join("all.json")).unwrap(), whole);
    assert!(
        table.contains("episodes") && table.contains("delivered") && !table.contains("BER"),
        "{table}"
    );
    let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert!(
        read("all.csv").contains(",tries,episodes,delivered,")
            && read("all.csv").contains(",metric_tries,")
    );
    assert!(read("all.csv").contains("# 9 episodes of retry on wifi-a"));
    assert!(read("all.svg").contains("gain_db (dB)"));
    let point = &json_lines(folder.path(), "merge all.json")[0];
    assert!(point["ber"].is_null() && point["metrics"]["delivered"]["count"] == 9);
    assert!(refusal(folder.path(), "rerun all.json").contains("run the program that made it"));

    let stopper = Stopper::default();
    let stop = |result: &SweepResult| {
        result.points.iter().filter(|point| point.sent > 0).for_each(|_| stopper.stop());
        Ok(())
    };
    // The first result is always shown, and holds one episode.
    let begun = plan(9).run_with(&registry, &Settings::new(), None, &stopper, stop).unwrap();
    assert!(begun.progress() > 0.0 && !begun.is_complete());
    let resumed =
        plan(9).run_with(&registry, &Settings::new(), Some(begun), &Stopper::default(), |_| Ok(()));
    assert_eq!(resumed.unwrap(), whole);
}

#[test]
fn programs_are_varied_and_their_mistakes_are_named() {
    let constant = |value| move |_: &mut Air, _: &Episode| Ok([("value", value)]);
    let mut sweep = Sweep::new("wifi-a", "snr_db", vec![9.0])
        .program("one", &[], constant(1.0))
        .program("none", &[], constant(f64::NAN));
    let failure = |sweep: &Sweep| sweep.run(&registry()).unwrap_err().to_string();
    assert!(failure(&sweep).contains("vary or set the key `program`"));
    (sweep.vary, sweep.episodes) = (vec!["program=one,none".into()], Some(3));
    let result = sweep.run(&registry()).unwrap();
    assert_eq!(
        result.points.iter().map(|point| point.metrics["value"].mean).collect::<Vec<_>>(),
        [Some(1.0), None]
    );
    assert!(
        result.warnings[0].contains("with program=none, `value` has no value")
            && result.points[0].per.is_nan()
    );
    sweep.set.push("length=9".into());
    assert!(failure(&sweep).contains("`length` has no effect"));
    sweep = plan(1);
    sweep.vary.clear();
    assert!(
        failure(&sweep).contains("in episode 0 of `retry`: the sweep gives the program no `tries`")
    );
}
