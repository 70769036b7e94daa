//! What nearly every block needs.

pub use std::marker::PhantomData;

pub use phyflow_runtime::{
    Bits, BlockType, Complex32, Config, Error, Frame, Input, ItemType, Octets, Output, Param,
    PerFrame, Reals, Reject, Samples, SoftBits, Stage, StreamStage, Value,
};

pub(crate) use crate::field;

/// What a stage returns.
pub type Outcome = Result<(), Reject>;

/// The largest count of items that a parameter may give; the frame limit binds long before.
pub const MOST_ITEMS: u32 = u32::MAX;

/// A count of items that is read for each frame.
pub fn count(name: &str, doc: &str) -> Param {
    Param::integer(name, doc).range(0, MOST_ITEMS).per_frame()
}

/// The `sample_rate` parameter, which the wire may give.
pub fn sample_rate() -> Param {
    own_sample_rate().wire_rate()
}

/// The same of a source.
pub fn own_sample_rate() -> Param {
    Param::number("sample_rate", "Samples a second").range(1e-3, 1e13).unit("Hz")
}

/// A list parameter that must not be empty.
pub fn non_empty<T: phyflow_runtime::FromValue>(
    config: &Config,
    name: &str,
) -> Result<Vec<T>, Error> {
    let list: Vec<T> = config.get(name)?;
    if list.is_empty() { Err(config.invalid(name, "the list is empty")) } else { Ok(list) }
}

/// Appends `count` items to a stream, for the caller to fill.
pub fn room<'a, T: phyflow_runtime::Storable>(
    output: &'a mut Output<T>,
    count: usize,
) -> &'a mut [T] {
    let (done, items) = (output.items().len(), output.items());
    items.resize(done + count, T::default());
    &mut items[done..]
}

/// Rejects a frame that is not made of whole blocks of `block` items.
pub fn whole_blocks(items: usize, block: usize) -> Outcome {
    if items.is_multiple_of(block) { Ok(()) } else { Err(Reject::partial_block(items, block)) }
}

/// For a frequency, of `turns` a sample, that the samples cannot hold.
pub fn warn_of_alias(config: &Config, what: &str, turns: f64) {
    if turns.abs() > 0.5 {
        phyflow_runtime::warn_once(&format!(
            "the {what} of `{}` lies beyond half the sample rate, so it appears at its alias",
            config.block_name()
        ));
    }
}

/// Adds a block type's constructor once for each item type.
macro_rules! for_any_items {
    ($block_type:expr, $role:ident, $block:ident :: $new:ident) => {
        $block_type
            .$role($block::<Samples>::$new)
            .$role($block::<Bits>::$new)
            .$role($block::<SoftBits>::$new)
            .$role($block::<Octets>::$new)
            .$role($block::<Reals>::$new)
    };
}
pub(crate) use for_any_items;
