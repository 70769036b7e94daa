//! The `$name`, `@name` and `@table.column` in the text of an expression.

use crate::expr::in_word;

pub(super) struct Reference<'a> {
    /// `$` or `@`.
    pub sigil: char,
    pub name: &'a str,
    /// What follows the name of a table, with its dot; empty otherwise.
    pub column: &'a str,
}

pub(super) enum Token<'a> {
    Reference(Reference<'a>),
    Other(&'a str),
}

pub(super) fn tokens(mut rest: &str) -> impl Iterator<Item = Token<'_>> {
    let end = |text: &str, keep: fn(char) -> bool| {
        text.find(|symbol| !keep(symbol)).unwrap_or(text.len())
    };
    std::iter::from_fn(move || {
        let first = rest.chars().next()?;
        let length = match first {
            '$' | '@' => 1 + end(&rest[1..], |symbol| in_word(symbol) || symbol == '.'),
            '\'' => rest[1..].find('\'').map_or(rest.len(), |close| close + 2),
            _ => end(rest, |symbol| !matches!(symbol, '$' | '@' | '\'')),
        };
        let token;
        (token, rest) = rest.split_at(length);
        Some(match token.strip_prefix(['$', '@']) {
            Some(path) => {
                let (name, column) = path.split_at(end(path, in_word));
                Token::Reference(Reference { sigil: first, name, column })
            }
            None => Token::Other(token),
        })
    })
}

pub(super) fn references(text: &str) -> impl Iterator<Item = Reference<'_>> {
    tokens(text).filter_map(|token| match token {
        Token::Reference(reference) => Some(reference),
        Token::Other(_) => None,
    })
}

/// The reference that `text` consists of, if it is nothing else.
pub(super) fn lone_reference(text: &str) -> Option<Reference<'_>> {
    references(text).next().filter(|first| 1 + first.name.len() + first.column.len() == text.len())
}
