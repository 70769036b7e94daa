//! How a frame's bits are shared among codewords.

use crate::prelude::*;

pub fn param() -> Param {
    Param::integer("words", "Codewords in the frame, which are then all shortened alike, as in 802.11; if left out, only the last is shortened")
        .range(1, 1 << 20)
        .optional()
        .per_frame()
}

/// What word `index` gets of `total`, where the first words get one more than the rest.
pub fn share(total: usize, words: usize, index: usize) -> usize {
    total / words + usize::from(index < total % words)
}

/// The lengths of a frame's words, of which none is longer than `whole`.
#[derive(Clone, Copy)]
pub struct Words {
    whole: usize,
    count: usize,
    unsent: usize,
    are_alike: bool,
}

impl Words {
    /// For `items` in all, in words of more than `least` each.
    pub fn of(
        count: Option<usize>,
        items: usize,
        least: usize,
        whole: usize,
    ) -> Result<Self, Reject> {
        let (are_alike, count) = (count.is_some(), count.unwrap_or(items.div_ceil(whole)));
        let unsent = (count * whole).checked_sub(items).ok_or(Reject::new("too_few_words"))?;
        let words = Self { whole, count, unsent, are_alike };
        if words.lengths().all(|length| length > least) {
            Ok(words)
        } else {
            Err(Reject::new("partial_block"))
        }
    }

    pub fn lengths(self) -> impl ExactSizeIterator<Item = usize> {
        (0..self.count).map(move |index| {
            let unsent = if self.are_alike {
                share(self.unsent, self.count, index)
            } else {
                self.unsent * usize::from(index + 1 == self.count)
            };
            self.whole.saturating_sub(unsent)
        })
    }

    pub fn cut<T>(self, mut items: &[T]) -> impl ExactSizeIterator<Item = &[T]> {
        self.lengths().map(move |length| items.split_off(..length).unwrap_or_default())
    }

    pub fn cut_mut<T>(self, mut items: &mut [T]) -> impl Iterator<Item = &mut [T]> {
        self.lengths().map(move |length| items.split_off_mut(..length).unwrap_or_default())
    }
}

/// The parameter `words`.
pub struct Count(Option<PerFrame<usize>>);

impl Count {
    pub fn new(config: &Config) -> Result<Self, Error> {
        config.optional_per_frame("words").map(Self)
    }

    pub fn get(&self, frame: &Frame, items: usize) -> Result<Option<usize>, Reject> {
        self.0.as_ref().map(|count| count.get(frame, items)).transpose()
    }
}
