//! The source's layers point one way.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let all = paths.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] });
    all.filter(|path| path.extension().is_some_and(|end| end == "rs")).collect()
}

/// The paths after each `prefix` in a file's code, without its tests.
fn named_after(file: &Path, prefix: &str) -> Vec<String> {
    let text = std::fs::read_to_string(file).unwrap();
    let code = text
        .split("#[cfg(test)]")
        .next()
        .unwrap()
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"));
    let word = |rest: &str| {
        rest.chars().take_while(|c| c.is_alphanumeric() || "_:".contains(*c)).collect()
    };
    code.flat_map(|line| line.split_once(prefix)).map(|(_, rest)| word(rest)).collect()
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
fn no_files_of_the_runtime_or_of_the_io_blocks_import_each_other_in_a_circle() {
    let files =
        [sources(Path::new("runtime-ext/src")), sources(Path::new("blocks/src/io"))].concat();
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
    let mut left: BTreeMap<_, _> =
        files.iter().map(|file| (file.clone(), imported(file))).collect();
    assert!(
        left[Path::new("runtime-ext/src/data/frame.rs")]
            .contains(Path::new("runtime-ext/src/data/fields.rs"))
    );
    while let Some(free) =
        left.keys().find(|file| left[*file].iter().all(|other| !left.contains_key(other))).cloned()
    {
        left.remove(&free);
    }
    assert!(left.is_empty(), "{left:#?}");
}
