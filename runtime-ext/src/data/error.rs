//! The one error type, and its rendering with file, line and caret.

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use codespan_reporting::diagnostic::{Diagnostic, Label};
use codespan_reporting::files::SimpleFile;
use codespan_reporting::term;

/// A text that errors can point into.
#[derive(Debug)]
pub(crate) struct SourceText {
    pub name: String,
    pub text: String,
    /// Where the relative paths in it start from; none for a setting.
    pub folder: Option<PathBuf>,
    /// Given by the caller rather than read from a definition.
    pub is_setting: bool,
}

/// A place in a [`SourceText`].
#[derive(Clone, Debug)]
pub(crate) struct Span {
    pub source: Arc<SourceText>,
    pub range: Range<usize>,
}

impl Span {
    /// All of a text that the caller gave.
    pub fn of_setting(text: String) -> Self {
        let range = 0..text.len();
        let source = SourceText { name: "setting".into(), text, folder: None, is_setting: true };
        Self { source: Arc::new(source), range }
    }

    /// The first `word` within this span, or the whole span if it is not there.
    pub fn narrowed_to(&self, word: &str) -> Self {
        let text = self.source.text.get(self.range.clone()).unwrap_or("");
        let in_word = |c: char| c.is_alphanumeric() || c == '_';
        let whole = |&(at, _): &(usize, &str)| {
            !text[..at].ends_with(in_word) && !text[at + word.len()..].starts_with(in_word)
        };
        let range = match text.match_indices(word).find(whole) {
            Some((at, _)) => self.range.start + at..self.range.start + at + word.len(),
            None => self.range.clone(),
        };
        Self { source: self.source.clone(), range }
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::new(message).at(self)
    }
}

/// What a caller should make of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The job failed.
    Failure,
    /// The caller asked for something that cannot be meant.
    Usage,
    /// Whoever read the output has gone. A graph ends cleanly on this.
    Closed,
}

/// The place in a definition that an [`Error`] points at.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Place {
    /// The definition's name or path.
    pub file: String,
    /// From 1.
    pub line: usize,
    /// In characters, from 1.
    pub column: usize,
    /// In characters.
    pub length: usize,
}

/// A failure, with its cause, the way out and, for a definition, the line.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    help: Option<String>,
    span: Option<Span>,
}

impl Error {
    /// A failed job.
    pub fn new(message: impl Into<String>) -> Self {
        let message = message.into();
        Self(Box::new(Details { kind: ErrorKind::Failure, message, help: None, span: None }))
    }

    /// A request that cannot be meant.
    pub fn usage(message: impl Into<String>) -> Self {
        Self::new(message).with_kind(ErrorKind::Usage)
    }

    /// A failed read or write; `action` reads like "cannot open x.cf32".
    pub fn io(action: impl fmt::Display, cause: &std::io::Error) -> Self {
        let error = Self::new(format!("{action}: {cause}"));
        match cause.kind() {
            std::io::ErrorKind::BrokenPipe => error.with_kind(ErrorKind::Closed),
            _ => error,
        }
    }

    /// Adds the way out.
    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Adds the nearest of the `known` names as the way out, or lists them if none is near.
    #[must_use]
    pub fn suggest<S: AsRef<str>>(self, name: &str, known: impl IntoIterator<Item = S>) -> Self {
        const MOST_LISTED: usize = 24;
        let known: Vec<S> = known.into_iter().collect();
        let known: Vec<&str> = known.iter().map(AsRef::as_ref).collect();
        match nearest(name, known.iter().copied()) {
            Some(near) => self.help(format!("did you mean `{near}`?")),
            None if known.is_empty() => self,
            None if known.len() > MOST_LISTED => self.help(format!(
                "the choices are: {}, and {} more",
                known[..MOST_LISTED].join(", "),
                known.len() - MOST_LISTED
            )),
            None => self.help(format!("the choices are: {}", known.join(", "))),
        }
    }

    /// Puts `context` before the message.
    #[must_use]
    pub fn within(mut self, context: impl fmt::Display) -> Self {
        self.0.message = format!("{context}: {}", self.0.message);
        self
    }

    /// Changes what the caller should make of it.
    #[must_use]
    pub fn with_kind(mut self, kind: ErrorKind) -> Self {
        self.0.kind = kind;
        self
    }

    /// What the caller should make of it.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause alone, without place or help.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The way out, if it knows one.
    pub fn advice(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// Where in a definition the cause lies.
    pub fn place(&self) -> Option<Place> {
        let Span { source, range } = self.0.span.as_ref().filter(|span| !span.source.is_setting)?;
        let before = source.text.get(..range.start)?;
        Some(Place {
            file: source.name.clone(),
            line: before.split('\n').count(),
            column: before.chars().rev().take_while(|c| *c != '\n').count() + 1,
            length: source.text.get(range.clone())?.chars().count(),
        })
    }

    pub(crate) fn span(&self) -> Option<&Span> {
        self.0.span.as_ref()
    }

    /// Points at `span`, unless a closer place is already known.
    pub(crate) fn at(mut self, span: &Span) -> Self {
        if self.0.span.is_none() {
            if span.source.is_setting {
                self.0.kind = ErrorKind::Usage;
            }
            self.0.span = Some(span.clone());
        }
        self
    }
}

/// The known name that `name` is a slip for, or the start or the end of; none if none is close.
pub(crate) fn nearest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let name = name.chars().take(100).collect::<String>().to_lowercase();
    let likeness = |other: &str| {
        // What two paths share says nothing of their last steps.
        let shared =
            name.rfind('.').map(|dot| &name[..=dot]).filter(|path| other.starts_with(path));
        let (name, other) =
            (&name[shared.map_or(0, str::len)..], &other[shared.map_or(0, str::len)..]);
        let (short, long) = if name.len() < other.len() { (name, other) } else { (other, name) };
        let is_part = short.len() >= 3 && (long.starts_with(short) || long.ends_with(short));
        let edits = strsim::normalized_damerau_levenshtein(name, other);
        if is_part { edits.max(0.6 + 0.1 * edits) } else { edits }
    };
    let close =
        known.map(|other| (likeness(other), other)).filter(|(likeness, _)| *likeness >= 0.6);
    close.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, near)| near)
}

fn excerpt(span: &Span) -> Option<String> {
    let file = SimpleFile::new(span.source.name.as_str(), span.source.text.as_str());
    let diagnostic = Diagnostic::error().with_label(Label::primary((), span.range.clone()));
    let config = term::Config { chars: term::Chars::ascii(), ..term::Config::default() };
    let rendered = term::emit_into_string(&config, &file, &diagnostic).ok()?;
    // The first line is the library's own heading.
    Some(rendered.split_once('\n')?.1.trim_end().to_owned())
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)?;
        match &self.0.span {
            Some(span) if span.source.is_setting => write!(f, "\n  in: {}", span.source.text)?,
            Some(span) => write!(f, "\n{}", excerpt(span).unwrap_or_default())?,
            None => {}
        }
        match &self.0.help {
            Some(help) => write!(f, "\n  help: {help}"),
            None => Ok(()),
        }
    }
}

impl std::error::Error for Error {}
