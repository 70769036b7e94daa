//! Frames and marks as FutureSDR's tags, and its tags as frames and marks.

use std::sync::{Arc, Mutex, PoisonError};

use futuresdr::runtime::dev::{ItemTag, Tag};

use crate::data::Frame;

/// What a tag says about the item that bears it.
#[derive(Clone, Debug)]
pub(super) enum Label {
    /// A frame of this many items begins.
    Frame(Frame, usize),
    Mark(Frame),
}

/// The name of the `Tag::NamedUsize` on a frame's first item that holds its length in items. It is the
/// one that FutureSDR's radio sink reads. GNU Radio's `packet_len` is taken too.
pub const LENGTH_TAG: &str = "burst_start";

pub(super) fn length_in(tag: &Tag) -> Option<usize> {
    match tag {
        Tag::NamedUsize(name, length @ 1..) if name == LENGTH_TAG || name == "packet_len" => {
            Some(*length)
        }
        _ => None,
    }
}

pub(super) fn tags_for(label: Label) -> impl Iterator<Item = Tag> {
    let (length, foreign) = match &label {
        Label::Frame(_, length) => (Some(Tag::NamedUsize(LENGTH_TAG.into(), *length)), None),
        Label::Mark(frame) => {
            (None, frame.foreign_tag.as_ref().and_then(|tag| tag.downcast_ref::<Mutex<Tag>>()))
        }
    };
    let foreign = foreign.map(|tag| tag.lock().unwrap_or_else(PoisonError::into_inner).clone());
    // An empty name takes no allocation when FutureSDR clones the tag.
    [foreign.unwrap_or_else(|| Tag::NamedAny(String::new(), Box::new(label)))]
        .into_iter()
        .chain(length)
}

/// What the tags on one item say. A length tag wins over the length that our own tag holds, since
/// the block that set it may have changed the frame.
pub(super) fn labels_of(tags: &[&ItemTag]) -> Vec<Label> {
    let (mut frame, mut length, mut marks) = (None, None, Vec::new());
    for ItemTag { tag, .. } in tags {
        let own = match tag {
            Tag::NamedAny(_, any) => any.downcast_ref::<Label>().cloned(),
            _ => None,
        };
        match (own, length_in(tag)) {
            (Some(mark @ Label::Mark(_)), _) => marks.push(mark),
            (Some(other), _) => frame = Some(other),
            (None, Some(items)) => length = Some(items),
            (None, None) => {
                let foreign_tag = Some(Arc::new(Mutex::new(tag.clone())) as _);
                marks.push(Label::Mark(Frame { foreign_tag, ..Frame::default() }));
            }
        }
    }
    match (frame, length) {
        (Some(Label::Frame(frame, _)), Some(length)) => vec![Label::Frame(frame, length)],
        (None, Some(length)) => vec![Label::Frame(Frame::new(UNNUMBERED), length)],
        (Some(label), _) => vec![label],
        (None, None) => marks,
    }
}

/// The number of a frame that only a length tag announces, until its reader gives it one.
pub(super) const UNNUMBERED: u64 = u64::MAX;
