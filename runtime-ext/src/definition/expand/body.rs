//! The blocks of one part, and what variants and outer uses say of them.

use std::sync::Arc;

use super::super::layout::Group;
use super::super::part::{Part, declares_block};
use super::super::syntax::{Content, Entries, Entry, Node};
use super::{Expander, Within};
use crate::data::Error;

impl Expander<'_> {
    /// Whether a change stands in the user's own file, and not in one that it builds on.
    fn is_users(&self, entry: &Entry) -> bool {
        !self.written.is_built_in && entry.key.source.name == self.written.source.name
    }

    pub(super) fn body(&mut self, part: &Part, within: Within) -> Result<Group, Error> {
        let Within { naming, depth, .. } = within;
        for (name, entry) in &part.overrides {
            let entry = if entry.value.is_false() {
                Some(entry.clone())
            } else {
                self.rewritten(entry, within)?
            };
            self.overrides.extend(entry.map(|entry| (naming.of(name), entry, true)));
        }
        for (name, varied) in &part.varied {
            self.layout.part.varied.insert(naming.of(name), varied.clone());
        }
        for (name, entry) in &part.blocks {
            match entry.get("copies") {
                Some(count) if !self.has_own_copies(entry) => {
                    self.copies(name, entry, count, within)?
                }
                _ => self.single(name, entry, within)?,
            }
        }
        for (name, written) in &part.overrides {
            let path = naming.of(name);
            let Some(place) = self.overrides.iter().rposition(|(other, ..)| *other == path) else {
                continue;
            };
            let (_, entry, _) = self.overrides.remove(place);
            if !declares_block(&entry) {
                let error = written.key.error(format!(
                    "there is no block `{name}` to change, and a new one needs a `type`"
                ));
                return Err(error.suggest(&path, self.layout.names()));
            }
            if self.is_users(written) {
                let keys = entry.value.table("")?.keys().cloned().collect();
                self.layout.part.varied.insert(path, (keys, None));
            }
            self.member(name, entry, within)?;
        }
        let lines =
            |lines: &[Node]| lines.iter().map(|line| naming.line(line)).collect::<Result<_, _>>();
        Ok(Group {
            span: within.blame.unwrap_or(&part.span).clone(),
            depth,
            members: part.blocks.keys().map(|name| naming.of(name)).collect(),
            connect: lines(&part.connect)?,
            insert: lines(&part.insert)?,
            join: None,
            controls: Entries::default(),
        })
    }

    pub(super) fn single(
        &mut self,
        name: &str,
        entry: &Entry,
        within: Within,
    ) -> Result<(), Error> {
        let Some(entry) = self.rewritten(entry, within)? else {
            self.layout.leave_out(within.naming.of(name));
            return Ok(());
        };
        self.member(name, entry, within)
    }

    /// Applies what variants and outer uses say of the block `path`; none if they remove it.
    pub(super) fn overridden(&mut self, path: &str, entry: Entry) -> Result<Option<Entry>, Error> {
        let overrides: Vec<_> = self.overrides.extract_if(.., |(name, ..)| name == path).collect();
        let mut now = Some(entry.clone());
        for (_, over, is_variants) in overrides.into_iter().rev() {
            if over.value.is_false() {
                now = None;
                continue;
            }
            let keys = over.value.table("a block")?;
            if is_variants && self.is_users(&over) {
                let varied = self
                    .layout
                    .part
                    .varied
                    .entry(path.into())
                    .or_insert_with(|| (Vec::new(), Some(entry.clone())));
                varied.0.extend(keys.keys().cloned());
            }
            match now.as_mut().map(|now| &mut now.value.content) {
                Some(Content::Table(earlier)) if !declares_block(&over) => {
                    Arc::make_mut(earlier).extend(keys.clone())
                }
                _ => now = Some(over),
            }
        }
        Ok(now)
    }
}
