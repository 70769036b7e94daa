//! Holds each frame against the fields that a block has declared.

use std::sync::Arc;

use crate::data::{Error, Field, FieldUse, Frame, Key, Owed, Remark, Warnings, warnings};

#[derive(Clone, Default)]
pub(crate) struct Watch {
    pub warnings: Arc<Warnings>,
    /// Each field, and whether the block fails without it.
    inputs: Vec<(Key, Field, bool)>,
    owed: Option<Owed>,
}

impl Watch {
    /// A stream stage may need its fields on marks, so `enforces` is false for it.
    pub fn new(
        warnings: Arc<Warnings>,
        fields: &FieldUse,
        owed: &[String],
        enforces: bool,
    ) -> Self {
        let needs =
            fields.needs.iter().map(|field| (Key::of(field.name()), field.clone(), enforces));
        let inputs = needs
            .chain(fields.reads.iter().map(|field| (Key::of(field.name()), field.clone(), false)))
            .collect();
        let owed = (!owed.is_empty())
            .then(|| owed.iter().map(|field| (warnings.block.clone(), field.clone())).collect());
        Self { warnings, inputs, owed }
    }

    #[inline(always)]
    pub fn before(&self, frame: &Frame) -> Result<(), Error> {
        if self.inputs.is_empty() { Ok(()) } else { self.check(frame) }
    }

    fn check(&self, frame: &Frame) -> Result<(), Error> {
        let block = &self.warnings.block;
        for (key, field, is_needed) in &self.inputs {
            let name = || field.name();
            match frame.fields.of_lane(*key, 0) {
                Some(value) if !field.kind().admits(value) => {
                    self.warnings.add_mistake(warnings::wrong_kind(block, field))?
                }
                Some(_) if field.is_of_items && frame.fields.is_left_over(*key) => {
                    self.warnings.add_mistake(warnings::left_over(block, name()))?
                }
                Some(_) => {}
                None if *is_needed => return frame.require(name()).map(drop),
                None => {
                    let mut owed = frame.owed.iter().flat_map(|owed| owed.iter());
                    if let Some((swapped, _)) = owed.find(|(_, owed)| owed == name()) {
                        self.warnings.add(warnings::dropped(swapped, block, name()));
                    }
                }
            }
        }
        Ok(())
    }

    #[inline]
    pub fn after(&self, frame: &mut Frame) -> Result<(), Error> {
        if frame.warnings.is_empty() && self.owed.is_none() { Ok(()) } else { self.note(frame) }
    }

    fn note(&self, frame: &mut Frame) -> Result<(), Error> {
        let block = &self.warnings.block;
        for warning in frame.warnings.drain(..) {
            match warning {
                Remark::Text(text) => self.warnings.add(format!("`{block}`: {text}")),
                Remark::LeftOver(field) => {
                    self.warnings.add_mistake(warnings::left_over(block, &field))?
                }
            }
        }
        if let Some(own) = &self.owed {
            frame.owed = Some(match &frame.owed {
                Some(earlier) => earlier.iter().chain(own.iter()).cloned().collect(),
                None => own.clone(),
            });
        }
        Ok(())
    }
}
