//! The lines of a text in any usual encoding, a long one in pieces.

use std::io::{self, BufRead};

/// A line is cut once so many bytes of it are held.
const LONGEST_PIECE: usize = 1 << 18;

pub struct Piece<'a> {
    pub text: &'a str,
    /// Counted from 1.
    pub line: u64,
    pub begins_line: bool,
    pub ends_line: bool,
}

pub struct Lines<R> {
    from: R,
    decoder: Option<encoding_rs::Decoder>,
    text: String,
    /// The bytes of `text` that were given.
    given: usize,
    line: u64,
    is_within_line: bool,
    is_after_return: bool,
    has_ended: bool,
}

impl<R: BufRead> Lines<R> {
    pub fn new(from: R) -> Self {
        Self {
            from,
            decoder: None,
            text: String::new(),
            given: 0,
            line: 0,
            is_within_line: false,
            is_after_return: false,
            has_ended: false,
        }
    }

    /// Takes UTF-8, UTF-16 with or without its mark, or any encoding that writes digits as ASCII does.
    fn decode_more(&mut self) -> io::Result<()> {
        self.text.drain(..std::mem::take(&mut self.given));
        let bytes = self.from.fill_buf()?;
        let decoder = self.decoder.get_or_insert_with(|| match bytes {
            [(1..), 0, ..] => encoding_rs::UTF_16LE.new_decoder(),
            [0, (1..), ..] => encoding_rs::UTF_16BE.new_decoder(),
            _ => encoding_rs::UTF_8.new_decoder(),
        });
        self.has_ended = bytes.is_empty();
        self.text.reserve(3 * bytes.len() + 16);
        let (_, used, _) = decoder.decode_to_string(bytes, &mut self.text, self.has_ended);
        self.from.consume(used);
        Ok(())
    }

    /// `cut` gives the start of a long line up to a byte, which is dropped, that separates two pieces.
    pub fn next(&mut self, cut: impl Fn(&str) -> &str) -> io::Result<Option<Piece<'_>>> {
        let (length, ends_line) = loop {
            let rest = &self.text.as_bytes()[self.given..];
            if !rest.is_empty() && std::mem::take(&mut self.is_after_return) && rest[0] == b'\n' {
                self.given += 1;
                continue;
            }
            match rest.iter().position(|byte| matches!(byte, b'\n' | b'\r')) {
                Some(length) => break (length, true),
                None if self.has_ended && rest.is_empty() && !self.is_within_line => {
                    return Ok(None);
                }
                None if self.has_ended => break (rest.len(), true),
                None if rest.len() >= LONGEST_PIECE => {
                    break (cut(&self.text[self.given..]).len(), false);
                }
                None => self.decode_more()?,
            }
        };
        let (text, rest) = self.text[self.given..].split_at(length);
        self.given += length + usize::from(!rest.is_empty());
        self.is_after_return = rest.starts_with('\r');
        let begins_line = !std::mem::replace(&mut self.is_within_line, !ends_line);
        self.line += u64::from(begins_line);
        let text = text.trim_matches([' ', '\u{feff}', '\u{1a}']);
        Ok(Some(Piece { text, line: self.line, begins_line, ends_line }))
    }
}

impl Piece<'_> {
    pub fn is_blank(&self) -> bool {
        self.text.bytes().all(|byte| b",; \t".contains(&byte))
    }
}
