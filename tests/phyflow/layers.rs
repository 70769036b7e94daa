//! The source's layers point one way.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let all = paths.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] });
    all.filter(|path| path.extension().is_some_and(|end| end == "rs")).collect()
}

/// Without its comments and its tests.
fn code_of(file: &Path) -> String {
    let text = std::fs::read_to_string(file).unwrap();
    let lines = text.split("#[cfg(test)]\nmod tests").next().unwrap().split_inclusive('\n');
    lines.filter(|line| !line.trim_start().starts_with("//")).collect()
}

/// The paths after each `prefix` in a file's code.
fn named_after(file: &Path, prefix: &str) -> Vec<String> {
    let word = |rest: &str| {
        rest.chars().take_while(|c| c.is_alphanumeric() || "_:".contains(*c)).collect()
    };
    let code = code_of(file);
    code.lines().flat_map(|line| line.split_once(prefix)).map(|(_, rest)| word(rest)).collect()
}

/// The name that `path` begins with, or all in the braces that it begins with.
fn first_names(path: &str) -> impl Iterator<Item = &str> {
    let names = path.strip_prefix('{').map(|list| list.split('}').next().unwrap());
    let words = names.unwrap_or(path).split(|c: char| !c.is_alphanumeric() && c != '_');
    words.filter(|word| !word.is_empty()).take(if names.is_some() { usize::MAX } else { 1 })
}

fn assert_no_circle(mut left: BTreeMap<PathBuf, BTreeSet<PathBuf>>) {
    while let Some(free) =
        left.keys().find(|file| left[*file].iter().all(|other| !left.contains_key(other))).cloned()
    {
        left.remove(&free);
    }
    assert!(left.is_empty(), "{left:#?}");
}

#[test]
fn no_folders_of_the_blocks_or_of_the_flowgraphs_use_each_other_in_a_circle() {
    for root in ["blocks/src", "flowgraphs/src"].map(Path::new) {
        let (exports, mut homes) = (code_of(&root.join("lib.rs")), BTreeMap::new());
        for path in exports.split("pub use ").skip(1) {
            let path = path.split(';').next().unwrap();
            let (folder, names) = (path.split("::").next(), path.rsplit("::").next());
            homes.extend(first_names(names.unwrap()).map(|name| (name, folder.unwrap())));
        }
        let mut uses = BTreeMap::<_, BTreeSet<_>>::new();
        for file in sources(root) {
            let own = root.join(file.strip_prefix(root).unwrap().iter().next().unwrap());
            // A measurement records, as plain data, the job that made it.
            let code = code_of(&file).replace("use crate::job::MeasureJob;", "");
            let names = code.split("crate::").skip(1).flat_map(first_names);
            let used = names.map(|name| root.join(homes.get(name).unwrap_or(&name)));
            uses.entry(own.clone()).or_default().extend(used.filter(|other| *other != own));
        }
        assert!(uses.values().flatten().filter(|used| uses.contains_key(*used)).count() > 10);
        assert_no_circle(uses);
    }
}

#[test]
fn each_layer_of_the_runtime_uses_only_those_before_it() {
    let layers =
        ["data", "expr", "block", "instance", "registry", "adapter", "graph", "definition"];
    for (place, layer) in layers.iter().enumerate() {
        for file in sources(&Path::new("runtime-ext/src").join(layer)) {
            for path in named_after(&file, "crate::") {
                assert!(
                    layers[..=place].contains(&path.split(':').next().unwrap()),
                    "{}: crate::{path}",
                    file.display()
                );
            }
        }
    }
}

#[test]
fn no_files_of_the_runtime_of_io_or_of_ldpc_import_each_other_in_a_circle() {
    let files = ["runtime-ext/src", "blocks/src/io", "blocks/src/fec/ldpc"]
        .map(Path::new)
        .map(sources)
        .concat();
    let imported = |file: &PathBuf| {
        let target = |path: String| {
            let mut at = file.parent().unwrap().to_owned();
            for step in path.split("::") {
                if step == "super" {
                    _ = at.pop()
                } else {
                    at.push(step)
                }
                if at.with_extension("rs").is_file() {
                    break;
                }
            }
            at.with_extension("rs")
        };
        named_after(file, "use super::").into_iter().map(target).collect::<BTreeSet<_>>()
    };
    let left: BTreeMap<_, _> = files.iter().map(|file| (file.clone(), imported(file))).collect();
    assert!(
        left[Path::new("runtime-ext/src/data/frame.rs")]
            .contains(Path::new("runtime-ext/src/data/fields.rs"))
    );
    assert_no_circle(left);
}
