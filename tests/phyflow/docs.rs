//! The manual stays true.

use std::path::Path;

use crate::support::*;

#[test]
fn the_references_and_the_diagrams_are_current() {
    let references = [("", "blocks"), ("--parts ", "parts"), ("--fields ", "fields")];
    let references = references
        .map(|(flag, page)| (format!("blocks {flag}--markdown"), format!("docs/{page}.md")));
    let diagrams =
        all_phys().map(|name| (format!("show {name} --svg"), format!("docs/diagrams/{name}.svg")));
    for (arguments, path) in references.into_iter().chain(diagrams) {
        let generated = text(&succeed(Path::new("."), &arguments).stdout);
        let is_current = std::fs::read_to_string(&path).is_ok_and(|stored| stored == generated);
        assert!(is_current, "run: cargo run -- {arguments} > {path}");
    }
}

#[test]
fn the_second_tutorial_ends_in_the_example() {
    let [page, example] = ["docs/own-phy.md", "examples/own-phy.toml"]
        .map(|path| std::fs::read_to_string(path).unwrap());
    assert!(page.contains(example.split_once('\n').unwrap().1));
}

/// The full sweeps take minutes, so each is run with one frame a point and its plan is compared.
#[test]
fn each_phys_curves_were_made_by_the_command_beside_them() {
    for name in all_phys().filter(|name| *name != "wifi-ofdm") {
        let [page, plot] = [format!("docs/phys/{name}.md"), format!("docs/curves/{name}.svg")]
            .map(|path| std::fs::read_to_string(path).unwrap());
        let shown = page
            .lines()
            .find_map(|line| line.strip_prefix("phyflow sweep")?.split_once(" --errors"))
            .unwrap();
        let plan =
            json_lines(Path::new("."), &format!("sweep {} --frames 1", shown.0)).pop().unwrap();
        let [errors, _, frames, ..] = shown.1.split_whitespace().collect::<Vec<_>>()[..] else {
            panic!("{name}")
        };
        assert!(
            plot.contains(
                &plan["command"]
                    .as_str()
                    .unwrap()
                    .replace("--frames 1", &format!("--frames {frames} --errors {errors}"))
            ),
            "{name}"
        );
    }
}

/// Whether `shown` is the whole of `line`, but for spaces and for what `...` stands for.
fn is_shown_as(line: &str, shown: &str) -> bool {
    let [line, shown] =
        [line, shown].map(|text| text.split_whitespace().collect::<Vec<_>>().join(" "));
    let parts: Vec<_> = shown.split("...").map(str::trim).collect();
    let [first, middle @ .., last] = &parts[..] else { return line == shown };
    let rest = line.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
    rest.and_then(|rest| middle.iter().try_fold(rest, |rest, part| Some(rest.split_once(part)?.1)))
        .is_some()
}

#[test]
fn an_example_must_match_one_whole_line() {
    assert!(is_shown_as("mask  -3 dB   pass", "mask ... pass") && is_shown_as("a  b", "a b"));
    assert!(
        !is_shown_as("mask  not measurable: see the passband", "mask ... pass")
            && !is_shown_as("a b", "a")
    );
}

/// Runs each page's `console` blocks in an empty folder. A line after `$ ` is a command, and what
/// follows it must be among its lines of output. A `toml` block whose first line is `# NAME.toml` is that file.
#[cfg(unix)]
#[test]
fn the_commands_in_the_docs_print_what_the_docs_show() {
    let pages = ["docs", "docs/phys"]
        .into_iter()
        .flat_map(|folder| std::fs::read_dir(folder).unwrap())
        .map(|entry| entry.unwrap().path());
    let binaries = Path::new(env!("CARGO_BIN_EXE_phyflow")).parent().unwrap();
    let search_path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let (mut commands, mut wrong) = (0, String::new());
    for page in pages
        .filter(|page| page.extension().is_some_and(|end| end == "md"))
        .chain(["README.md".into()])
    {
        let (folder, content) =
            (tempfile::tempdir().unwrap(), std::fs::read_to_string(&page).unwrap());
        for block in content.split("```").skip(1).step_by(2) {
            if let Some((name, file)) = block
                .strip_prefix("toml\n# ")
                .and_then(|rest| rest.split_once('\n'))
                .filter(|(name, _)| name.ends_with(".toml"))
            {
                std::fs::write(folder.path().join(name), file).unwrap();
            }
            for step in block.strip_prefix("console").unwrap_or("").split("\n$ ").skip(1) {
                let (line, shown) = step.split_once('\n').unwrap_or((step, ""));
                let mut shell = std::process::Command::new("sh");
                let finished = shell
                    .args(["-c", line])
                    .env("PATH", &search_path)
                    .current_dir(&folder)
                    .output()
                    .unwrap();
                let printed = text(&[finished.stdout, finished.stderr].concat());
                let as_shown =
                    shown.lines().all(|shown| printed.lines().any(|line| is_shown_as(line, shown)));
                if !as_shown
                    || finished.status.success()
                        == shown.lines().any(|line| line.starts_with("error"))
                {
                    wrong += &format!("{}: {line}\n{printed}\n", page.display());
                }
                commands += 1;
            }
        }
    }
    assert!(commands > 5 && wrong.is_empty(), "{wrong}");
}
