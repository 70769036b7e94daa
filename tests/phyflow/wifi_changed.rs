//! One number of `wifi-a` is changed, and the rest follows.

use std::path::Path;

use phyflow::*;
use tempfile::tempdir;

use crate::support::*;

const SIX_PILOTS: &str = "pilot_tones=[-24,-15,-5,5,15,24]";

#[test]
fn air_time_and_bit_rate_follow_the_guard_and_the_pilots() {
    // 1000 octets at 54 Mb/s: 8022 bits, in symbols of 4.5 bits for each data tone.
    for (settings, data_tones, samples) in [
        ("guard=32".to_owned(), 48.0, 96.0),
        ("guard=5".into(), 48.0, 69.0),
        (SIX_PILOTS.into(), 46.0, 80.0),
        (format!("guard=32 {SIX_PILOTS}"), 46.0, 96.0),
        ("pilot_tones=[-13,13]".into(), 50.0, 80.0),
    ] {
        let wifi = phy(&format!("wifi-a rate=54 window=0 {settings}"));
        let symbols = f64::ceil(8022.0 / (4.5 * data_tones));
        let (airtime, whole) = (wifi.airtime(1000).unwrap(), 320.0 + (1.0 + symbols) * samples);
        assert!((airtime.airtime_us - whole / 20.0).abs() < 1e-9, "{settings}");
        assert!((wifi.bit_rate().unwrap() - 4.5 * data_tones * 20e6 / samples).abs() < 1.0);
        assert_eq!(burst(&wifi, psdu(&[0x5a; 1000])).len() as f64, whole, "{settings}");
    }
}

#[test]
fn every_rate_works_with_any_guard_and_any_number_of_pilots() {
    let many = "pilot_tones=[-25,-21,-17,-13,-9,-5,-1,3,7,11,15,19,23,26]";
    for settings in [
        "guard=32",
        "guard=3",
        SIX_PILOTS,
        "pilot_tones=[-20,-10,5,10,20]",
        "pilot_tones=[-7,7]",
        many,
    ] {
        for (rate, length) in [(6, 51), (9, 52), (18, 53), (24, 54), (48, 55), (54, 556)] {
            let link = link(&format!("wifi-a rate={rate} {settings}")).snr_db(25.0).ppm(40.0);
            assert_eq!(
                link.length(length).frames(3).run().unwrap().received,
                3,
                "{rate} {settings}"
            );
        }
        assert_eq!(warnings(Path::new("."), &format!("check wifi-a --set {settings}")), "");
    }
}

#[test]
fn the_pilots_lie_where_they_were_put() {
    let tones = stage_output::<Samples>(
        &phy(&format!("wifi-a rate=12 {SIX_PILOTS}")),
        "tx.pilots",
        &[1; 20],
    );
    let numbers = (-26..=26).filter(|tone| *tone != 0);
    // QPSK data lie off the axes. The first data symbol has the polarity +1.
    let real = numbers.zip(&tones[52..104]).filter(|(_, point)| point.im == 0.0);
    let pilots: Vec<_> = real.map(|(tone, point)| (tone, point.re)).collect();
    assert_eq!(pilots, [(-24, 1.0), (-15, 1.0), (-5, 1.0), (5, 1.0), (15, 1.0), (24, -1.0)]);
}

#[test]
fn a_longer_guard_takes_in_a_late_echo() {
    let received = |guard: u32, delay: u32| {
        let text =
            format!("wifi-a rate=54 guard={guard} channel.taps=[1,0.6] channel.delays=[0,{delay}]");
        link(&text).snr_db(32.0).length(500).frames(20).run().unwrap().received
    };
    assert_eq!([received(16, 28), received(32, 28), received(48, 28)], [0, 20, 20]);
    assert!(warnings(Path::new("."), "check wifi-a --set guard=48").contains("gains little"));
}

fn with_row(folder: &Path, row: &str) {
    let text = format!("version = 2\nextends = 'wifi-a'\ntables.mode.add_rows = [{row}]");
    std::fs::write(folder.join("fast.toml"), text).unwrap();
}

#[test]
fn a_rate_of_256_qam_is_three_lines_and_is_read_from_signal() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    with_row(folder, "[72, 0b0010, '256qam', '3/4', -30]");
    succeed(folder, "tx fast.toml --set rate=72 --frames 2 --length 1000 -o air.cf32");
    let lines = json_lines(folder, "rx fast.toml air.cf32");
    assert_eq!(
        lines.iter().filter(|line| line["mode"] == "72M" && line["fcs_ok"] == true).count(),
        2
    );
    // 288 bits in each of 28 symbols
    assert_eq!(
        json_lines(folder, "airtime fast.toml --set rate=72 --length 1000")[0]["airtime_us"],
        132.0
    );
    assert!(text(&succeed(folder, "rx wifi-a air.cf32").stderr).contains("2 bad_rate"));
    assert!(
        text(&succeed(folder, "rx wifi air.cf32 --keep-bad").stderr).contains("2 unknown_mode")
    );
}

#[test]
fn a_new_code_rate_works_in_each_amendment() {
    let folder = tempdir().unwrap();
    let pattern =
        "tables.puncturing.add_rows = [['7/8', [1, 1, 0, 1, 0, 1, 0, 1, 1, 0, 0, 1, 1, 0]]]";
    for (base, row, mode, bit_rate) in [
        ("wifi-a", "[63, 0b0100, '64qam', '7/8', -28]", "rate=63", 63e6),
        ("wifi-ac", "[10, '256qam', '7/8', -32]", "mcs=10", 91e6),
    ] {
        let path = folder.path().join("mine.toml");
        let text =
            format!("version = 2\nextends = '{base}'\ntables.mode.add_rows = [{row}]\n{pattern}");
        std::fs::write(&path, text).unwrap();
        assert_eq!(warnings(folder.path(), "check mine.toml"), "", "{base}");
        let link = link(&format!("{} {mode}", path.display())).snr_db(32.0).frames(5);
        assert_eq!((link.phy().bit_rate().unwrap(), link.run().unwrap().received), (bit_rate, 5));
    }
}

#[test]
fn a_variants_misspelt_or_foreign_parameter_is_reported() {
    let folder = tempdir().unwrap();
    for (base, line, said) in [
        ("wifi-a", "params.gaurd = 32", "did you mean `guard`"),
        ("wifi-n", "params.guard = 32", "nothing reads the parameter `guard`"),
        ("wifi", "params.guard = 32", "nothing reads the parameter `guard`"),
    ] {
        std::fs::write(
            folder.path().join("mine.toml"),
            format!("version = 2\nextends = '{base}'\n{line}"),
        )
        .unwrap();
        assert!(warnings(folder.path(), "check mine.toml").contains(said), "{base} {line}");
    }
}

#[test]
fn a_count_of_pilots_is_not_taken_for_their_tone_in_silence() {
    let said = warnings(Path::new("."), "check wifi-a --set pilot_tones=6");
    assert!(said.contains("only one pilot") && !said.contains("does not come back"), "{said}");
}

#[test]
fn an_error_in_a_built_in_line_names_the_users_value_behind_it() {
    let folder = tempdir().unwrap();
    for (base, line, flags, cause) in [
        ("wifi-a", "params.pilot_tones = [-21, 0, 21]", "", "`pilot_tones` (mine.toml:4)"),
        ("wifi-a", "params.guard = 'long'", "", "`guard` (mine.toml:4)"),
        ("wifi-a", "values.size = 32", "", "`size` (mine.toml:4)"),
        ("wifi-a", "", "--set pilot_tones=[7,7]", "`pilot_tones`"),
        ("oqpsk-2450", "values.sfd = 'a7'", "", "`sfd` (mine.toml:4)"),
    ] {
        let text = format!("version = 2\nextends = '{base}'\nvalues.gap = 900\n{line}");
        std::fs::write(folder.path().join("mine.toml"), text).unwrap();
        let error = refusal(folder.path(), format!("check mine.toml {flags}").trim());
        assert!(
            error.contains(&format!("rests on your {cause}")) && !error.contains("`gap`"),
            "{error}"
        );
    }
}

#[test]
fn a_row_that_cannot_work_is_refused() {
    let folder = tempdir().unwrap();
    for (row, reason) in [
        ("[72, 0b0011, '256qam', '3/4', -30]", "the same bits in SIGNAL"),
        ("[84, 0b0010, '256qam', '7/8', -30]", "tables.puncturing.add_rows"),
        ("['54', 0b0010, '256qam', '3/4', -30]", "without quotes"),
        ("[72, 1010, '256qam', '3/4', -30]", "four bits"),
        (
            "[63, 0b0100, '64qam', '7/8', -28]]\ntables.puncturing.add_rows = [['7/8', [1, 1, 1, 0, 0, 1]]",
            "with rate=63: the puncturing pattern does not give",
        ),
        ("[90, 0b0010, '1024qam', '3/4', -30]", "not among the choices"),
    ] {
        with_row(folder.path(), row);
        assert!(refusal(folder.path(), "check fast.toml").contains(reason), "{row}");
    }
    for (setting, reason) in
        [("pilot_tones=[]", "at least one"), ("pilot_tones=[0,7]", "not in use")]
    {
        assert!(refusal(folder.path(), &format!("check wifi-a --set {setting}")).contains(reason));
    }
}
