//! A field's name as one number, by which frames find it without comparing text.

use std::ops::Deref;
use std::sync::Arc;

/// A 64-bit hash of a name. That of a literal is worked out by the compiler, and that of a name in a
/// definition when it is loaded. Two of a thousand names share one with a chance of 3e-14.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key(pub u64);

/// Every bit of the result depends on every bit of both.
#[inline(always)]
pub(super) const fn mix(state: u64, more: u64) -> u64 {
    let product = (state ^ more) as u128 * 0x9e37_79b9_7f4a_7c15;
    let folded = (product as u64 ^ (product >> 64) as u64).wrapping_add(state);
    (folded ^ folded >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9)
}

impl Key {
    #[inline(always)]
    pub const fn of(name: &str) -> Self {
        let mut rest = name.as_bytes();
        let mut hash = mix(0x243f_6a88_85a3_08d3, rest.len() as u64);
        while let Some((word, after)) = rest.split_first_chunk() {
            (hash, rest) = (mix(hash, u64::from_le_bytes(*word)), after);
        }
        let mut last = 0;
        while let [byte, after @ ..] = rest {
            (last, rest) = (last << 8 | *byte as u64, after);
        }
        Self(mix(hash, last))
    }
}

/// A name that a definition gives, with its key.
#[derive(Clone, Debug)]
pub(crate) struct FieldName {
    pub key: Key,
    text: Arc<str>,
}

impl From<&str> for FieldName {
    fn from(name: &str) -> Self {
        Self { key: Key::of(name), text: name.into() }
    }
}

impl Deref for FieldName {
    type Target = str;

    fn deref(&self) -> &str {
        &self.text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_are_alike_have_different_keys() {
        let stems =
            ["", "a", "a\0", "snr_db_", "snr_db__", "a_name_of_more_than_twenty_two_letters"];
        let names = stems.iter().flat_map(|stem| {
            (0..5000).flat_map(move |n| [format!("{stem}{n}"), format!("{n}.{stem}")])
        });
        let keys: std::collections::BTreeSet<_> = names.map(|name| Key::of(&name)).collect();
        assert_eq!(keys.len(), 60_000);
    }
}
