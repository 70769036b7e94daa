//! The files that sweeps write are what their names say.

use tempfile::tempdir;

use crate::support::*;

const SWEEP: &str = "sweep oqpsk-2450 --ebn0 4,6 --length 10 --frames 10";

#[test]
fn a_plot_has_the_format_of_its_name_and_other_names_are_refused() {
    let folder = tempdir().unwrap();
    for (name, start) in [("a.png", &b"\x89PNG"[..]), ("a.PDF", b"%PDF"), ("a.svg", b"<")] {
        succeed(folder.path(), &format!("{SWEEP} --plot {name}"));
        assert!(std::fs::read(folder.path().join(name)).unwrap().starts_with(start), "{name}");
    }
    for (flag, name) in [("--plot", "b.jpg"), ("-o", "b.mat"), ("--csv", "b.xlsx")] {
        assert!(refusal(folder.path(), &format!("{SWEEP} {flag} {name}")).contains("help"));
        assert!(!folder.path().join(name).exists());
    }
}

#[test]
fn csv_has_a_column_for_each_varied_key() {
    let csv = text(
        &succeed(
            std::path::Path::new("."),
            &format!("{SWEEP} --vary ppm=0,7 --vary max_offset=100k,200k --csv -"),
        )
        .stdout,
    );
    let rows: Vec<_> = csv
        .lines()
        .filter(|line| line.matches(',').count() > 8 && !line.starts_with('#'))
        .collect();
    let column = |name: &str| {
        rows[0].split(',').position(|title| title == name).unwrap_or_else(|| panic!("{csv}"))
    };
    let last: Vec<_> = rows[8].rsplit(',').collect();
    let cell = |name: &str| last[rows[0].split(',').count() - 1 - column(name)];
    assert_eq!((cell("ppm"), cell("max_offset")), ("7", "200k"), "{csv}");
}

#[test]
fn a_sweep_begun_by_an_earlier_release_says_so_when_it_is_resumed() {
    let folder = tempdir().unwrap();
    succeed(folder.path(), &format!("{SWEEP} -o a.json"));
    assert_eq!(warnings(folder.path(), &format!("{SWEEP} -o a.json")), "");
    let path = folder.path().join("a.json");
    let stored =
        std::fs::read_to_string(&path).unwrap().replace(env!("CARGO_PKG_VERSION"), "0.1.0");
    std::fs::write(path, stored).unwrap();
    assert!(warnings(folder.path(), &format!("{SWEEP} -o a.json")).contains("0.1.0"));
}
