//! Version 2 of the format: parts, tables and fields.

use phyflow_runtime::*;

use crate::toys::*;

const LIBRARY: &str = r#"version = 2
    tables.sizes = { by = ["$size"], columns = ["size", "amount"], rows = [["small", 1], ["large", 20]] }
    values.least = 1

    [add]
    params = { size = "small", more = { optional = true } }
    blocks.first = { type = "adder", amount = "$sizes.amount" }
    blocks.second = { type = "adder", amount = "= $more + $least - 1", only_with = "more" }

    [twice]
    params.size = {}
    blocks.a = { use = ":add", size = "$size" }
    blocks.b = { use = ":add", size = "$size" }

    [forked]
    params = {}
    blocks = { left = { type = "adder", amount = 2 }, right = { type = "adder", amount = 3 }, join.type = "first" }
    graph.connect = ["in > left > join.0", "in > right > join.1 > out"]

    [leaky]
    params = {}
    blocks.a = { type = "adder", amount = "$outer" }
"#;

fn load(text: &str, settings: &str) -> Result<Definition, Error> {
    let mut registry = registry();
    registry.add_library("toys", LIBRARY).add_definition(
        "base",
        "version = 2\nblocks.p = { use = 'toys:add', more = 4 }\nblocks.last.type = 'same'",
    );
    let settings = settings.split_whitespace().try_fold(Settings::new(), Settings::parse)?;
    Definition::parse(&registry, "toy.toml", &format!("version = 2\n{text}"), &settings)
}

/// What it adds to a frame whose field `n` is 7. Its flat text must add the same.
fn sum(text: &str, settings: &str) -> u8 {
    let definition = load(text, settings).unwrap_or_else(|error| panic!("{error}"));
    let flat = Definition::parse(
        definition.registry(),
        "flat.toml",
        &definition.flat_text(),
        &Settings::new(),
    );
    let flat = flat.unwrap_or_else(|error| panic!("{error}\n{}", definition.flat_text()));
    let [own, flat] =
        [definition, flat].map(|each| result(each.graph(None), Frame::new(0).with("n", 7)));
    assert_eq!(own, flat, "{text}");
    own
}

fn refusal(text: &str, settings: &str) -> Error {
    load(text, settings)
        .and_then(|definition| definition.check())
        .err()
        .unwrap_or_else(|| panic!("accepted: {text}"))
}

#[test]
fn a_part_takes_constants_look_ups_and_settings() {
    for (block, settings, wanted) in [
        ("use = 'toys:add'", "", 1),
        ("use = 'toys:add', more = '@n'", "", 8),
        ("use = 'toys:twice', size = \"= if(@n > 5, 'large', 'small')\"", "", 40),
        ("use = 'toys:add', with = { size = 'large' }", "", 20),
        ("use = 'toys:add', first.amount = 9", "", 9),
        ("use = 'toys:add', first.type = 'same', more = 2", "", 2),
        ("use = 'toys:twice', size = 'small'", "p.size=large p.b.more=3", 43),
        ("use = 'toys:twice', size = 'small'", "p.a.first.amount=50", 51),
        (
            "use = 'toys:twice', size = 'small', names = 'x_*', rename.b = 'y'",
            "x_a.first.type=same y.size=large",
            20,
        ),
        ("use = 'toys:add', size = 'large'", "p.use=toys:twice", 40),
        ("use = 'toys:add'", "p.type=adder p.amount=6", 6),
        ("type = 'same'", "p.use=toys:forked", 2),
    ] {
        assert_eq!(
            sum(&format!("blocks.p = {{ {block} }}"), settings),
            wanted,
            "{block} {settings}"
        );
    }
}

#[test]
fn a_part_stands_in_a_chain_and_takes_every_control() {
    let then = "blocks.z = { type = 'adder', amount = '= default(@m, 0)' }";
    for (blocks, wanted) in [
        ("blocks.p = { use = 'toys:twice', size = 'small', set.m = 30 }", 32),
        ("blocks.p = { use = 'toys:twice', size = 'small', bypass = true }", 0),
        ("blocks.p = { use = 'toys:forked', set.m = '@n' }", 9),
        (
            "blocks.k = { type = 'peek', chain = 'p' }\nblocks.p = { use = 'toys:add', set.m = 5 }",
            5,
        ),
        (
            "blocks.k = { type = 'peek', chain = 'p' }\nblocks.p = { use = 'toys:add', set.m = 5, when = '= @n > 9' }",
            0,
        ),
        (
            "blocks.k = { type = 'peek', chain = 'p' }\nblocks.p = { use = 'toys:add', set.m = 5, bypass = '= @n > 1' }",
            5,
        ),
    ] {
        assert_eq!(sum(&format!("{blocks}\n{then}"), ""), wanted, "{blocks}");
    }
}

#[test]
fn a_variant_changes_adds_and_removes_blocks_inside_parts() {
    for (changes, wanted) in [
        ("", 5),
        ("blocks.p = { size = 'large' }", 24),
        ("blocks.'p.second' = { amount = 10 }", 11),
        ("blocks.'p.second' = { use = 'toys:forked' }", 3),
        ("blocks.'p.first' = false", 4),
        ("blocks.p = false", 0),
        ("blocks.new = { type = 'adder', amount = 30 }\ngraph.insert = ['p.first > new']", 35),
        ("blocks.new = { use = 'toys:add' }\ngraph.insert = ['p > new']", 6),
        ("blocks.'p.first' = false\ngraph.wires = ['in > last > p.second > out']", 4),
    ] {
        assert_eq!(sum(&format!("extends = 'base'\n{changes}"), ""), wanted, "{changes}");
    }
}

#[test]
fn a_table_is_read_by_frame_by_settings_and_whole() {
    let table = "params = { k = 1, n = 2 }\nfields.double = '= 2 * @t.v'\n\
        tables.t = { by = ['$k', 'n'], columns = ['k', 'n', 'v'], rows = [[1, 2, 10], [1, '*', 20], [2, 7, 30]] }";
    for (amount, settings, wanted) in [
        ("@t.v", "", 20),
        ("@t.v", "k=2", 30),
        ("$t.v", "", 10),
        ("= sum($t.v.all)", "", 60),
        ("@double", "", 40),
    ] {
        assert_eq!(
            sum(
                &format!("{table}\nblocks.a = {{ type = 'adder', amount = '{amount}' }}"),
                settings
            ),
            wanted
        );
    }
    let missing =
        refusal(&format!("{table}\nblocks.a = {{ type = 'adder', amount = '$t.v' }}"), "k=2");
    assert_eq!(missing.message(), "the table `t` has no row with k = 2 and n = 2");
}

#[test]
fn each_mistake_is_named_in_the_users_own_file() {
    for (text, settings, says) in [
        ("blocks.p = { use = 'toys:ad' }", "", "did you mean `add`"),
        ("blocks.p = { use = 'toy:add' }", "", "did you mean `toys`"),
        ("blocks.p = { use = 'toys:add', sise = 1 }", "", "did you mean `size`"),
        ("blocks.p = { use = 'toys:twice' }", "", "needs the parameter `size`"),
        ("blocks.p = { use = 'toys:add', size = 'huge' }", "", "\"small\", \"large\""),
        ("blocks.p = { use = 'toys:add', rename.frist = 'x' }", "", "did you mean `first`"),
        ("blocks.p = { use = 'toys:add', names = 'x' }", "", "needs a *"),
        (
            "blocks = { p = { use = 'toys:add', names = '*' }, first.type = 'same' }",
            "",
            "two blocks or parts",
        ),
        (
            "blocks = { k = { type = 'peek', chain = 'p' }, p.use = 'toys:forked' }",
            "",
            "cannot run in a chain",
        ),
        ("blocks = { p.use = 'toys:add', s.type = 'signs' }", "", "takes soft_bits"),
        ("blocks.p.use = ':loop'\nloop.blocks.again.use = ':loop'", "", "cannot use itself"),
        ("extends = 'base'\nblocks.'p.secnd' = { amount = 1 }", "", "did you mean `p.second`"),
        ("values.v = '@n'\nblocks.a.type = 'same'", "", "move it to [fields]"),
        ("fields.f = '@n'\nblocks.a = { type = 'adder', amount = '$f' }", "", "write `@f`"),
        (
            "tables.t = { by = ['k'], columns = ['k', 'v'], rows = [[1]] }\nblocks.a.type = 'same'",
            "",
            "has 1 cells",
        ),
        ("blocks.p = { use = 'toys:add' }", "p.frist.amount=1", "did you mean `p.first`"),
        ("blocks.p = { use = 'toys:add' }", "p.sise=large", "did you mean `size`"),
    ] {
        let error = refusal(text, settings);
        assert!(error.to_string().contains(says), "{text}: {error}");
        assert!(error.place().is_none_or(|place| place.file == "toy.toml"), "{text}: {error}");
    }
    let leak = refusal("values.outer = 1\nblocks.p.use = 'toys:leaky'", "");
    assert!(leak.message().contains("no parameter or earlier value `$outer`"), "{leak}");
}

#[test]
fn parts_that_multiply_are_refused() {
    let level = |n: usize| {
        format!("p{n}.blocks = {{ a.use = ':p{0}', b.use = ':p{0}', c.use = ':p{0}' }}\n", n + 1)
    };
    let text = format!(
        "blocks.top.use = ':p0'\n{}p14.blocks.end.type = 'same'",
        (0..14).map(level).collect::<String>()
    );
    assert!(refusal(&text, "").message().contains("more than 4096 blocks"));
}
