//! Adds a flowgraph of another definition, with that definition's own names.

use super::blueprint::Blueprint;
use super::document::Document;
use super::effect::Usage;
use super::flatten::{Flattener, Ports};
use super::part::Part;
use super::scope::Scope;
use super::settings::Change;
use super::syntax::Entry;
use crate::data::Error;

impl Flattener<'_> {
    /// `later` are the changes that lead into it from outside its line.
    pub(super) fn nested(
        &mut self,
        (outer, scope): (&Document, &Scope),
        (path, entry): (&str, &Entry),
        later: Vec<Change>,
        is_in_line: bool,
    ) -> Result<Ports, Error> {
        let (mut given, prefix) = (entry.value.table("a block")?.clone(), format!("{path}."));
        let (used, mut usage) = (given["use"].value.clone(), Usage::default());
        let formats = outer.formats.as_deref();
        if let Some(formats) = formats.filter(|formats| formats.are_named_by(&used)) {
            if let Some(Change { path: steps, entry, .. }) =
                later.iter().find(|change| change.is_of_parameter())
            {
                let error = entry.key.error(format!("`{path}` has no parameter `{}`", steps[0]));
                return Err(error.help(format!(
                    "name one of its formats first, as in `{path}.{}`",
                    formats.each[0].name
                )));
            }
            let part = formats.unfold(entry, is_in_line)?;
            return self.part((outer, scope), &part, &prefix, &later, &mut usage);
        }
        let (format, mut changes) =
            formats.and_then(|formats| formats.take_from(&mut given, scope)).unzip();
        let changes = changes.get_or_insert_default();
        let opened;
        let written = match format {
            Some(format) => &format.definition.written,
            None => {
                let name = scope.constant::<String>(&used)?;
                opened = Document::open(self.registry, &name, outer.asking(&used.span))?;
                &opened
            }
        };
        let part_name =
            given.get("part").map(|part| scope.constant::<String>(&part.value)).transpose()?;
        let part = written
            .part(part_name.as_deref())
            .map_err(|error| error.at(&given.get("part").unwrap_or(entry).value.span))?;
        for (key, entry) in given.iter().filter(|(key, _)| !["use", "part"].contains(&key.as_str()))
        {
            changes.push(Change::new(key, scope.settle(entry)?));
        }
        changes.extend(later);
        if let Some(loaded) = format.map(|format| &format.definition) {
            if changes.is_empty() && (loaded.document.is_built_in || !scope.is_strict) {
                let part = &loaded.document.parts[&part.name];
                return self.part(
                    (&loaded.document, &loaded.scope()),
                    part,
                    &prefix,
                    &[],
                    &mut usage,
                );
            }
            changes.splice(..0, loaded.settings().changes.iter().cloned());
        }
        let inside =
            |other: &Part| if other.name == part.name { changes.clone() } else { Vec::new() };
        let document = &written.expanded(self.registry, changes, inside)?;
        let part = &document.parts[&part.name];
        let scope = Scope::new(document, changes, scope.is_strict)?;
        let ports = self.part((document, &scope), part, &prefix, changes, &mut usage)?;
        self.warnings.extend(usage.idle_settings(document, &prefix, changes));
        Ok(ports)
    }

    /// Takes the slots from `first` on out again, as the stages of a chain; none unless they simply follow each other.
    pub(super) fn take_in_line(&mut self, first: usize, ports: Ports) -> Option<Vec<Blueprint>> {
        let (mut slots, mut at, mut stages) =
            (self.slots.split_off(first), ports.exit?, Vec::new());
        while Some(at) != ports.entry {
            let slot = &mut slots[at - first];
            stages.extend(slot.blueprint.take());
            at = slot.inputs.pop_first().filter(|_| slot.inputs.is_empty())?.1.0;
        }
        stages.reverse();
        slots.iter().all(|slot| slot.blueprint.is_none()).then_some(stages)
    }
}
