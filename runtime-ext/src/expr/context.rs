//! The frame that an expression is worked out for, and why that may fail.

use std::borrow::Cow;
use std::cell::Cell;

use super::memo::Memo;
use crate::data::{Error, FieldName, Frame, Key, Reject, Span, Value, Warnings, warnings};

/// What `@` reads besides a frame's fields.
pub(super) const ITEMS: Key = Key::of("items");
pub(super) const ID: Key = Key::of("id");
pub(super) const LANE: Key = Key::of("lane");
pub(super) const LANES: Key = Key::of("lanes");

thread_local! {
    /// How often a parameter that stood in for a field has been reported.
    static STAND_INS: Cell<u64> = const { Cell::new(0) };
}

#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub frame: &'a Frame,
    pub(super) items: usize,
    pub(super) missing: Missing<'a>,
    pub(super) locals: Option<&'a Local<'a>>,
    /// Only a part that reads fewer fields than this is recalled: one that reads as many as the whole
    /// is new whenever that is. It is 0 for made-up frames, which would crowd out the real ones.
    pub(super) recalls_below: usize,
}

pub(super) struct Local<'a> {
    pub(super) depth: usize,
    pub(super) value: Value,
    pub(super) outer: Option<&'a Local<'a>>,
}

/// What becomes of a field that the frame lacks.
#[derive(Clone, Copy)]
pub(super) enum Missing<'a> {
    /// The parameter of its name stands in.
    StandIn,
    /// The same, but for a received frame that is reported here.
    Reported(&'a Warnings),
    /// The frame is made up, so the field may have any value.
    Unknown,
}

impl<'a> Context<'a> {
    pub fn new(frame: &'a Frame, items: usize) -> Self {
        Self { frame, items, missing: Missing::StandIn, locals: None, recalls_below: 0 }
    }

    /// For a real frame, whose like may come again.
    pub fn recalling(frame: &'a Frame, items: usize) -> Self {
        Self { recalls_below: usize::MAX, ..Self::new(frame, items) }
    }

    pub fn watched(frame: &'a Frame, items: usize, warnings: &'a Warnings) -> Self {
        Self { missing: Missing::Reported(warnings), ..Self::recalling(frame, items) }
    }

    /// For a frame of which only some fields are known.
    pub fn partial(frame: &'a Frame) -> Self {
        Self { missing: Missing::Unknown, ..Self::new(frame, 0) }
    }

    /// For a value that is worked out but cannot change the result.
    pub(super) fn unwatched(&self) -> Self {
        match self.missing {
            Missing::Reported(_) => Self { missing: Missing::StandIn, ..*self },
            _ => *self,
        }
    }

    pub(super) fn look_up(
        &self,
        name: &FieldName,
        stand_in: Option<&Value>,
    ) -> Result<Value, Fault> {
        if let Missing::Unknown = self.missing {
            return self.frame.fields.get(name.key).cloned().ok_or(Fault::UnknownMode);
        }
        match (self.field(name.key), stand_in) {
            (Some(value), _) => Ok(value.into_owned()),
            (None, Some(value)) => {
                if let (Missing::Reported(to), true) = (self.missing, self.frame.is_received) {
                    STAND_INS.set(STAND_INS.get() + 1);
                    to.add_mistake(warnings::parameter_stands_in(name)).map_err(Fault::Unset)?;
                }
                Ok(value.clone())
            }
            // Nobody sees the error for a made-up frame, and a suggestion is slow to find.
            _ if self.recalls_below == 0 => {
                Frame::default().require(name).cloned().map_err(Fault::Unset)
            }
            _ => self.frame.require(name).cloned().map_err(Fault::Unset),
        }
    }

    #[inline]
    pub(super) fn field(&self, key: Key) -> Option<Cow<'_, Value>> {
        let own = |number: usize| Some(Cow::Owned(number.into()));
        match key {
            ITEMS => own(self.items),
            ID => Some(Cow::Owned(self.frame.id().into())),
            _ => self.frame.fields.get(key).map(Cow::Borrowed).or_else(|| match key {
                LANE => own(self.frame.lane()),
                LANES => own(self.frame.lane.map_or(self.frame.lanes, |(_, lanes)| lanes)),
                _ => None,
            }),
        }
    }

    /// One number for the values of these fields; none if they are not worth remembering.
    #[inline]
    pub fn stamp(&self, keys: &[Key]) -> Option<u64> {
        let reports = self.frame.is_received && matches!(self.missing, Missing::Reported(_));
        let mut sum = u64::from(reports);
        for key in keys {
            let known = if matches!(*key, ITEMS | ID | LANE | LANES) {
                None
            } else {
                self.frame.fields.known_stamp(*key)
            };
            let stamp = match known {
                Some(stamp) => stamp,
                None => self.slow_stamp(*key)?,
            };
            sum = sum.wrapping_add(stamp);
        }
        Some(sum)
    }

    #[inline(never)]
    fn slow_stamp(&self, key: Key) -> Option<u64> {
        (key != ID).then(|| self.field(key).map_or(Some(0), |value| value.stamp(key.0)))?
    }

    /// What `work_out` gave for an earlier frame that had the same values in these fields, if one did.
    #[inline]
    pub fn recall<'m, T: Clone, E>(
        &self,
        keys: &[Key],
        memo: &'m Memo<T>,
        work_out: impl FnOnce(&Context) -> Result<T, E>,
    ) -> Result<Cow<'m, T>, E> {
        let stamp = self.stamp(keys);
        if let Some(known) = stamp.and_then(|stamp| memo.get(stamp)) {
            return Ok(Cow::Borrowed(known));
        }
        let stand_ins = STAND_INS.get();
        let value = work_out(&Context { recalls_below: keys.len(), ..*self })?;
        // Every block that meets a stand-in must report it.
        if let Some(stamp) = stamp.filter(|_| STAND_INS.get() == stand_ins) {
            memo.keep(stamp, &value);
        }
        Ok(Cow::Owned(value))
    }
}

/// Why an expression has no value.
pub(crate) enum Fault {
    /// A field or a mode's column is not set.
    Unset(Error),
    UnknownMode,
    Invalid(Error),
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Fault::Invalid(error)
    }
}

impl Fault {
    /// What the air can cause costs one frame; a mistake in the definition ends the graph.
    pub fn into_reject(self, span: &Span) -> Reject {
        match self {
            Fault::Unset(error) => error.at(span).into(),
            Fault::UnknownMode => Reject::new("unknown_mode"),
            Fault::Invalid(_) => Reject::new("value_out_of_range"),
        }
    }

    pub fn into_error(self) -> Error {
        match self {
            Fault::Unset(error) | Fault::Invalid(error) => error,
            Fault::UnknownMode => Error::new("no row of the table of modes matches these settings"),
        }
    }
}
