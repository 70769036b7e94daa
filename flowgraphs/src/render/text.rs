//! A user's names and values where other programs could take them for more than text.

const STARTS_OF_FORMULAS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

fn looks_like_a_formula(cell: &str) -> bool {
    let starts = |cell: &str| cell.starts_with(STARTS_OF_FORMULAS);
    (starts(cell) || starts(cell.trim_start_matches([' ', '"'])))
        && !cell.parse::<f64>().is_ok_and(f64::is_finite)
}

/// A cell of CSV that a spreadsheet does not run. An apostrophe marks text there.
pub(crate) fn cell(text: &str) -> String {
    if looks_like_a_formula(text) { format!("'{text}") } else { text.into() }
}

/// A command for a comment in CSV, which a spreadsheet cuts into cells all the same. An empty pair of
/// quotes before a formula means nothing to the shell.
pub(crate) fn command_in_csv(command: &str) -> String {
    let words = shlex::split(command).unwrap_or_else(|| vec![command.into()]);
    let line = shell_line(&words).replace(char::is_control, " ");
    let pieces = line.split_inclusive([',', ';']).map(|piece| {
        let guard =
            if looks_like_a_formula(piece.trim_end_matches([',', ';'])) { "''" } else { "" };
        format!("{guard}{piece}")
    });
    pieces.collect()
}

/// Words as a shell takes them.
pub(crate) fn shell_line(words: &[String]) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-=.,/:".contains(c);
    let quoted = |word: &String| match !word.is_empty() && word.chars().all(is_plain) {
        true => word.clone(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    };
    words.iter().map(quoted).collect::<Vec<_>>().join(" ")
}

/// A file's name as an argument that no command takes for a flag.
#[doc(hidden)]
pub fn as_argument(path: &str) -> String {
    if path.starts_with('-') && path != "-" { format!("./{path}") } else { path.into() }
}

/// As the flags take it, such as `-7.5M`.
pub fn in_hertz(hz: f64) -> String {
    let (scale, prefix) = [(1e9, "G"), (1e6, "M"), (1e3, "k")]
        .into_iter()
        .find(|(scale, _)| hz.abs() >= *scale)
        .unwrap_or((1.0, ""));
    format!("{}{prefix}", hz / scale + 0.0)
}

/// Such as `1 frame` or `2 frames`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Without the characters that XML cannot hold, even escaped.
pub(crate) fn valid_xml(xml: &str) -> String {
    let is_forbidden = |c: char| c < ' ' && !"\t\n\r".contains(c) || "\u{fffe}\u{ffff}".contains(c);
    xml.replace(is_forbidden, "\u{fffd}")
}

/// Text between two tags.
pub(crate) fn in_xml(text: &str) -> String {
    valid_xml(text).replace('&', "&amp;").replace('<', "&lt;").replace("]]>", "]]&gt;")
}
