use phyflow_runtime::*;

use crate::toys::*;

fn refusal(text: &str) -> String {
    graph(text, &Settings::new()).err().unwrap_or_else(|| panic!("accepted: {text}")).to_string()
}

#[test]
fn an_error_has_file_line_caret_and_the_nearest_name() {
    let expected = "unknown block type `addr`\n  --> toy.toml:3:14\n  |\n3 | a = { type = \"addr\" }\n  |              ^^^^^^\n  help: did you mean `adder`?";
    assert_eq!(
        refusal("[blocks]\na = { type = \"addr\" }\n[graph]\nconnect = 'in > a > out'"),
        expected
    );
}

#[test]
fn each_kind_of_mistake_is_found_at_its_line() {
    let same = "type = 'same'";
    for (a, b, connect, line, says) in [
        ("type = 'adder', amuont = 1", same, "'in > a > b > out'", 2, "did you mean `amount`"),
        ("type = 'adder', amount = 101", same, "'in > a > b > out'", 2, "101 is out of range"),
        (
            "type = 'adder', amount = 'lots'",
            same,
            "'in > a > b > out'",
            2,
            "expected a whole number",
        ),
        ("type = 'adder'", same, "'in > a > b > out'", 2, "needs the parameter `amount`"),
        (
            "type = 'adder', amount = '$step'",
            same,
            "'in > a > b > out'",
            2,
            "unknown parameter or value `$step`",
        ),
        (
            "type = 'adder', amount = '@mode.x'",
            same,
            "'in > a > b > out'",
            2,
            "no row of [[modes]] has `x`",
        ),
        ("amount = 1", same, "'in > a > b > out'", 2, "has no `type`"),
        (
            same,
            "type = 'signs'",
            "'in > a > b > out'",
            4,
            "`a` gives octets, but `b` (signs) takes soft_bits",
        ),
        (same, same, "'in > a > out'", 3, "the input of `b` is not connected"),
        (same, same, "['in > a > out', 'a > b']", 3, "the output of `b` is not connected"),
        (same, same, "'in > a > c > out'", 4, "there is no block `c`"),
        (same, same, "['in > a > out', 'in > b > out']", 4, "already fed by `a`"),
        (same, same, "'a > b > a'", 4, "cycle: a > b > a"),
        (same, "type = 'first'", "'in > a > b > out'", 4, "say which input"),
        (same, "type = 'first'", "'in > a > b.0 > out'", 3, "input 1 of `b` is not connected"),
        (same, "type = 'first'", "['in > b.0 > a > b.1', 'a > out']", 4, "cycle"),
        (same, same, "'in > a >> b > out'", 4, "is written"),
        (same, "type = 'signs', bypass = true", "'in > b > out'", 2, "not connected"),
        ("type = 'peek', chain = 'b'", same, "'in > a > b > out'", 4, "runs in a chain"),
        ("type = 'peek', chain = 'b'", "type = 'signs'", "'in > a > out'", 3, "takes soft_bits"),
        (
            "type = 'peek', chain = 'b'",
            "type = 'peek', chain = 'a'",
            "'in > a > out'",
            2,
            "cannot run here",
        ),
        ("use = 'twice', stpe = 1", same, "'in > a > b > out'", 2, "did you mean `step`"),
        (
            "use = 'twice', three.amount = 1",
            same,
            "'in > a > b > out'",
            2,
            "there is no block `a.three`",
        ),
        ("use = 'twise'", same, "'in > a > b > out'", 2, "did you mean `twice`"),
        ("type = ", same, "'in > a > b > out'", 2, "not valid TOML"),
    ] {
        let error = refusal(&format!(
            "blocks.a = {{ {a} }}\nblocks.b = {{ {b} }}\ngraph.connect = {connect}"
        ));
        assert!(
            error.contains(says) && error.contains(&format!("toy.toml:{line}:")),
            "wanted {says} at {line}: {error}"
        );
    }
}

#[test]
fn the_outline_and_every_mode_are_checked_before_the_start() {
    let rest = "blocks.a = { type = 'adder', amount = '@mode.x' }\ngraph.connect = 'in > a > out'";
    for (head, says) in [
        ("modes = [{ x = 1 }, { x = 101 }]", "101 is out of range"),
        ("prams.x = 1", "did you mean `params`"),
        ("params.x = { default = 9, max = 8 }", "9 is out of range"),
        ("params.x = { min = 0 }", "has no default"),
        ("values = { x = '$y', y = '= $x + 1' }", "depends on itself"),
    ] {
        let error = refusal(&format!("{head}\n{rest}"));
        assert!(error.contains(says), "{error}");
    }
    for (text, says) in
        [("", "gives no version"), ("version = 3", "newer"), ("version = 1", "no flowgraph")]
    {
        let error = Definition::parse(&registry(), "x", text, &Settings::new()).err().unwrap();
        assert!(error.to_string().contains(says), "{error}");
    }
}

#[test]
fn a_definition_cannot_include_itself_by_any_road() {
    let folder = tempfile::tempdir().unwrap();
    let using = |other: &str| {
        format!("version = 1\nblocks.x.use = '{other}'\ngraph.connect = 'in > x > out'")
    };
    for (name, text) in [
        ("a.toml", using("./b.toml")),
        ("b.toml", using("a.toml")),
        ("c.toml", "version = 1\nextends = 'c.toml'".into()),
    ] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    for (name, place) in [("a.toml", "b.toml:2:"), ("c.toml", "c.toml:2:")] {
        let loaded = Definition::load(
            &registry(),
            folder.path().join(name).to_str().unwrap(),
            &Settings::new(),
        );
        let error = loaded.and_then(|definition| definition.check()).unwrap_err().to_string();
        assert!(error.contains("includes itself") && error.contains(place), "{error}");
    }
}

#[test]
fn a_bad_setting_is_bad_usage() {
    for setting in [
        "step",
        "step=51",
        "stpe=1",
        "one.amount=x",
        "uno.amount=1",
        "one.type=signs",
        "one.a.b=1",
        "one=3",
    ] {
        let loaded = Settings::new()
            .parse(setting)
            .and_then(|settings| Definition::load(&registry(), "twice", &settings));
        let error = loaded.and_then(|definition| definition.check()).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Usage && error.to_string().contains(setting),
            "{setting}: {error}"
        );
    }
}
