//! A line of a definition, or a setting, and what it has to do with a name.

use serde::Serialize;

use crate::data::{Span, Value};

/// What a line does for a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub enum Relation {
    /// It gives the value.
    Gives,
    /// It would, but for a line that is listed before it.
    Overridden,
    /// It declares the name, or hands the value on.
    Through,
    /// It gives a name that the value is worked out from.
    Input,
}

/// One line of a file, or one setting.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
pub struct Citation {
    /// What it does for the name.
    pub relation: Relation,
    /// A built-in name or a path; none for a setting, and for the default of a block's type.
    pub file: Option<String>,
    /// From 1.
    pub line: Option<usize>,
    /// What is written there, on one line and cut short.
    pub text: String,
}

/// One thing that goes by a name, and the lines that give it its value.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
pub struct Provenance {
    /// As it was asked for.
    pub name: String,
    /// Such as `parameter` or `table column`.
    pub kind: String,
    /// None if it has no one value.
    #[cfg_attr(feature = "schema", schema(value_type = Option<Object>))]
    pub value: Option<Value>,
    /// The frames that the value holds for, if it may differ between them.
    pub caveat: Option<String>,
    /// Those that give the value come first.
    pub lines: Vec<Citation>,
}

/// A value that is handed to a part may be written under another key than the block's.
fn key_before(span: &Span) -> Option<&str> {
    let before = span.source.text.get(..span.range.start)?.trim_end().strip_suffix('=')?;
    let key = before.trim_end().rsplit([' ', '\t', '\n', '{', ',']).next()?;
    (key != "default").then_some(key)
}

impl Citation {
    /// Of the value at `span`, which is written after `key` unless that is empty.
    pub(super) fn new(relation: Relation, key: &str, span: &Span) -> Self {
        const LONGEST: usize = 100;
        let place = span.error("").place();
        let written = span.source.text.get(span.range.clone()).unwrap_or("");
        let written = written.split_whitespace().collect::<Vec<_>>().join(" ");
        let mut text = match key {
            _ if span.source.is_setting => format!("--set {}", span.source.text),
            "" => written,
            _ => format!("{} = {written}", key_before(span).unwrap_or(key)),
        };
        if let Some((end, _)) = text.char_indices().nth(LONGEST) {
            text.replace_range(end.., " ...");
        }
        let line = place.as_ref().map(|place| place.line);
        Self { relation, file: place.map(|place| place.file), line, text }
    }

    /// Of the whole line in which `span` begins.
    pub(super) fn of_line(relation: Relation, span: &Span) -> Self {
        let (before, after) =
            span.source.text.split_at_checked(span.range.start).unwrap_or(("", ""));
        let start = before.rfind('\n').map_or(0, |end| end + 1);
        let range = start..before.len() + after.find('\n').unwrap_or(after.len());
        Self::new(relation, "", &Span { range, ..span.clone() })
    }
}

impl Provenance {
    pub(super) fn new(name: &str, kind: impl Into<String>) -> Self {
        Self { name: name.into(), kind: kind.into(), value: None, caveat: None, lines: Vec::new() }
    }

    /// Adds a line that it does not have yet.
    pub(super) fn cite(&mut self, line: Citation) {
        let is_same = |known: &Citation| {
            (&known.file, known.line) == (&line.file, line.line)
                && (known.text == line.text || line.relation == Relation::Through)
        };
        if !self.lines.iter().any(is_same) {
            self.lines.push(line);
        }
    }

    /// The relation of the next line that would give it a value.
    pub(super) fn next_rank(&self) -> Relation {
        if self.lines.is_empty() { Relation::Gives } else { Relation::Overridden }
    }
}
