//! Rows that one file adds to another's table, and files that are imported by two routes.

use phyflow_runtime::*;

use crate::toys::*;

const RATES: &str = r#"
    params.rate = { default = 6, choices = "$mode.rate.all", per_frame = true }
    tables.mode = { by = ["rate"], columns = ["bits", "rate"], rows = [[1, 6], [2, 12]] }
    tables.t = { by = ["$rate", "n"], columns = ["rate", "n", "v"], rows = [[6, 1, 10], [6, "*", 20], ["*", "*", 30]] }
    rules = [{ warn = "= $rate == 12", because = "fast" }]
"#;

fn load(text: &str, settings: &Settings) -> Result<Definition, Error> {
    let mut registry = registry();
    let file = |text: &str| format!("version = 2\n{text}");
    registry
        .add_library("rates", &file(RATES))
        .add_library("plain", &file("import = 'rates'"))
        .add_library("more", &file("import = 'rates'\ntables.mode.add_rows = [[4, 24], [3, 12]]"))
        .add_library("most", &file("import = 'more'\ntables.mode.add_rows = [[5, 24]]"))
        .add_library("other", &file("import = 'rates'\ntables.mode.add_rows = [[6, 48]]"))
        .add_definition("base", &file("import = 'rates'\nblocks.a = { type = 'adder', amount = '@mode.bits' }"))
        .add_definition("variant", &file("extends = 'base'\ntables.mode.add_rows = [[8, 72]]"))
        .add_definition("old", "version = 1\nmodes = [{ v = 1 }]\nblocks.a.type = 'same'\ngraph.connect = ['in > a > out']");
    Definition::parse(&registry, "toy.toml", &file(text), settings)
}

/// The value of `expression`, which the flat text must give too.
fn read(text: &str, expression: &str) -> Vec<i64> {
    let text = format!("{text}\nvalues.read = '{expression}'\nblocks.z.type = 'same'");
    let own = load(&text, &Settings::new()).unwrap_or_else(|error| panic!("{error}"));
    let flat = Definition::parse(own.registry(), "flat.toml", &own.flat_text(), &Settings::new());
    let [own, flat] =
        [own, flat.unwrap()].map(|each| each.value("read", &Frame::default()).unwrap().unwrap());
    assert_eq!(own, flat, "{text}");
    own
}

#[test]
fn a_row_replaces_its_like_or_goes_where_none_hides_it() {
    for (rows, wanted) in [
        ("[6, 1.0, 11]", &[11, 20, 30][..]),
        ("[6, '*', 21]", &[10, 21, 30]),
        ("[6, 2, 40]", &[10, 40, 20, 30]),
        ("[12, '*', 40], [12, 1, 50]", &[10, 20, 50, 40, 30]),
        ("['= 2 * 3', 1, 40]", &[40, 10, 20, 30]),
    ] {
        let text = format!("import = 'rates'\ntables.t.add_rows = [{rows}]");
        assert_eq!(read(&text, "$t.v.all"), wanted, "{rows}");
    }
}

#[test]
fn a_parameters_choices_follow_the_rows_of_a_chain_of_variants() {
    let text = "extends = 'variant'\ntables.mode.add_rows = [[10, 90], [7, 6]]";
    for (rate, bits) in [(6, 7), (12, 2), (72, 8), (90, 10)] {
        let definition = load(text, &Settings::new().set("rate", rate)).unwrap();
        assert_eq!(result(definition.graph(None), Frame::new(0)), bits);
        assert_eq!(definition.modes().len(), 4);
        assert!(definition.flat_text().contains(r#"columns = ["bits", "rate"]"#));
    }
    assert!(load("extends = 'base'", &Settings::new().set("rate", 72)).is_err());
}

#[test]
fn a_file_imported_by_two_routes_counts_once() {
    for (imports, wanted) in [
        ("'more', 'plain'", &[1, 3, 4][..]),
        ("'plain', 'more'", &[1, 3, 4]),
        ("'most', 'more', 'other'", &[1, 3, 5, 6]),
    ] {
        let text = format!("import = [{imports}]");
        assert_eq!(read(&text, "$mode.bits.all"), wanted, "{imports}");
        let fast = load(&format!("extends = 'base'\n{text}"), &Settings::new().set("rate", 12));
        assert_eq!(fast.unwrap().warnings(), ["fast"]);
    }
}

#[test]
fn each_mistake_has_its_place_and_help() {
    for (base, text, says) in [
        ("base", "tables.mod.add_rows = [[8, 72]]", "did you mean `mode`"),
        ("base", "tables.mode.add_row = [[8, 72]]", "did you mean `add_rows`"),
        ("base", "tables.mode.add_rows = [[8, 72, 1]]", "[bits, rate]"),
        ("base", "tables.mode.add_rows = [8, 72]", "a list of its own"),
        ("base", "tables.mode.add_rows = [[8, 72], [9, 72]]", "has the same keys"),
        ("base", "tables.mode.rows = [[8, 72]]", "write `add_rows`"),
        ("base", "tables.mode = { rows = [], add_rows = [] }", "`rows` cannot stand beside"),
        ("old", "tables.mode.add_rows = [[1]]", "[[modes]] has no `columns`"),
    ] {
        let error = load(&format!("extends = '{base}'\n{text}"), &Settings::new()).err().unwrap();
        assert!(error.to_string().contains(says), "{text}: {error}");
        assert!(error.advice().is_some() && error.place().unwrap().file == "toy.toml", "{error}");
    }
    let circle = "extends = 'base'\ntables.mode.add_rows = [['= sum($mode.bits.all)', 72]]";
    let error = load(circle, &Settings::new()).err().unwrap();
    assert!(error.message().contains("depends on itself"), "{error}");
}
