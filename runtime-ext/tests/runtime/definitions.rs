use phyflow_runtime::*;

use crate::toys::*;

fn settings(assignments: &[&str]) -> Settings {
    assignments
        .iter()
        .fold(Settings::new(), |settings, assignment| settings.parse(assignment).unwrap())
}

#[test]
fn nesting_passes_parameters_down_and_settings_win() {
    let text = "params.n = 2\nblocks.inner = { use = 'twice', step = '$n', two.amount = '= 10 * $n' }\ngraph.connect = 'in > inner > out'";
    for (assignments, sum) in [
        (&[][..], 22),
        (&["n=3"], 33),
        (&["inner.step=5"], 25),
        (&["inner.two.type=same"], 2),
        (&["n=1", "n=4e0"], 44),
    ] {
        assert_eq!(
            result(graph(text, &settings(assignments)), Frame::new(0)),
            sum,
            "{assignments:?}"
        );
    }
}

#[test]
fn a_variant_is_a_few_lines() {
    let plain = |text: &str| {
        result(graph(&format!("extends = 'twice'\n{text}"), &Settings::new()), Frame::new(0))
    };
    assert_eq!(plain("params.step = 4"), 12);
    assert_eq!(plain("blocks.two.amount = 7"), 8);
    assert_eq!(plain("blocks.one = false\ngraph.connect = 'in > two > out'"), 2);
}

#[test]
fn each_frame_picks_its_mode_and_a_parameter_stands_in() {
    let rest = "params.mcs = 1\nblocks.a = { type = 'adder', amount = '@mode.x' }\ngraph.connect = 'in > a > out'";
    let by_place =
        || graph(&format!("modes = [{{ x = 10 }}, {{ x = 20 }}]\n{rest}"), &Settings::new());
    assert_eq!(result(by_place(), Frame::new(0).with("mcs", 0)), 10);
    assert_eq!(result(by_place(), Frame::new(0)), 20);
    let by_value = graph(
        &format!(
            "mode_by = 'rate'\nmodes = [{{ rate = 5.5, x = 1 }}, {{ rate = 11, x = 2 }}]\n{rest}"
        ),
        &Settings::new(),
    );
    assert_eq!(result(by_value, Frame::new(0).with("rate", 11.0)), 2);
    let unknown = Graph::from_frames::<Octets>([(Frame::new(0).with("mcs", 2), vec![0])])
        .then(by_place().unwrap());
    assert_eq!(
        unknown.unwrap().collect::<Octets>().unwrap().1.rejections().collect::<Vec<_>>(),
        [("a", "unknown_mode", 1)]
    );
}

#[test]
fn a_chain_sets_fields_for_later_blocks_and_keeps_its_own_counters() {
    let text = "blocks.p = { type = 'peek', chain = 'h' }\nblocks.h = { type = 'same', set = { n = '@items' } }\n\
        blocks.a = { type = 'adder', amount = '@n' }\ngraph.connect = 'in > p > a > out'";
    let run =
        numbered(vec![vec![0; 3], vec![13], vec![1]]).then(graph(text, &Settings::new()).unwrap());
    let (frames, report) = run.unwrap().collect::<Octets>().unwrap();
    assert_eq!(
        frames.into_iter().map(|(_, items)| items).collect::<Vec<_>>(),
        [vec![3; 3], vec![2]]
    );
    let header = report.block("h").unwrap();
    assert_eq!((header.frames_in, header.frames_out, header.rejected["unlucky"]), (3, 2, 1));
}

#[test]
fn a_field_that_nothing_sets_ends_the_graph_and_points_at_the_look_up() {
    let reader = graph(
        "blocks.a = { type = 'adder', amount = '@lenght' }\ngraph.connect = 'in > a > out'",
        &Settings::new(),
    );
    let run = Graph::from_frames::<Octets>([(Frame::new(0).with("length", 1), vec![0])])
        .then(reader.unwrap());
    let error = run.unwrap().collect::<Octets>().unwrap_err().to_string();
    assert!(
        error.contains("block `a`")
            && error.contains("toy.toml:2:")
            && error.contains("did you mean `length`"),
        "{error}"
    );
}

#[test]
fn files_read_the_same_however_they_were_saved() {
    let text = "version = 1\r\ndescription = 'é'\r\nextends = 'twice'\r\nparams.step = 3\r\n";
    let utf16: Vec<u8> =
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("my déf.toml");
    for bytes in [format!("\u{feff}{text}").into_bytes(), utf16] {
        std::fs::write(&path, bytes).unwrap();
        let definition =
            Definition::load(&registry(), path.to_str().unwrap(), &Settings::new()).unwrap();
        assert_eq!(
            (definition.description(), result(definition.graph(None), Frame::new(0))),
            ("é", 9)
        );
    }
}

#[test]
fn look_ups_follow_every_change_of_a_field_even_after_one_has_failed() {
    let text = r#"mode_by = "mcs"
        modes = [{ step = 1 }, { step = "= 10 + default(@extra, 0)" }]
        blocks.add = { type = "adder", amount = "@mode.step", bypass = "= @id == 8", set = { half = "= floor(6 / @items)" } }
        graph.connect = ["in > add > out"]"#;
    let sent = [
        (0, None, 1),
        (0, None, 2),
        (1, None, 2),
        (1, Some(5), 2),
        (1, None, 2),
        (7, None, 2),
        (7, None, 2),
        (1, None, 0),
        (1, None, 0),
        (1, None, 3),
    ];
    let frames = (0..).zip(sent).map(|(id, (mcs, extra, length))| {
        let frame =
            extra.iter().fold(Frame::new(id), |frame, extra: &i32| frame.with("extra", *extra));
        (frame.with("mcs", mcs), vec![0; length])
    });
    let graph =
        Graph::from_frames::<Octets>(frames).then(graph(text, &Settings::default()).unwrap());
    let (frames, _) = graph.unwrap().collect::<Octets>().unwrap();
    let seen: Vec<_> = frames
        .iter()
        .map(|(frame, items)| (frame.id(), items[0], frame.get("half").unwrap()))
        .collect();
    assert_eq!(seen, [(0, 1, 6), (1, 1, 3), (2, 10, 3), (3, 15, 3), (4, 10, 3), (9, 10, 2)]);
}

#[test]
fn the_fields_that_a_block_sets_are_bounded_together() {
    let text = "blocks.a = { type = 'same', set = { x = '= range(@n)', y = '= range(@n)' } }\ngraph.connect = 'in > a > out'";
    let frames = [600_000, 5].map(|n| (Frame::new(0).with("n", n), vec![0]));
    let run = Graph::from_frames::<Octets>(frames).then(graph(text, &Settings::new()).unwrap());
    let (frames, report) = run.unwrap().collect::<Octets>().unwrap();
    assert_eq!(frames.len(), 1);
    assert_eq!(report.rejections().collect::<Vec<_>>(), [("a", "value_out_of_range", 1)]);
}
