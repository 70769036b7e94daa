//! Finds all that goes by a name in a definition.

use std::sync::Arc;

use super::citation::{Citation, Provenance, Relation};
use super::loaded::Definition;
use crate::data::{Error, budget};
use crate::instance::Origin;

const FRAME_FIELD: &str = "frame field";

/// The fields that a block gives a frame, and the line that says so.
fn fields_set_by(block: &Origin) -> Vec<(String, Citation)> {
    let mut all = Vec::new();
    if let Some(span) = &block.span {
        let text = format!("`{}` ({}) sets it", block.path, block.type_name);
        let line = Citation { text, ..Citation::of_line(Relation::Gives, span) };
        let declared = block.fields.iter().flat_map(|fields| &fields.sets);
        all.extend(declared.map(|field| (field.name().into(), line.clone())));
    }
    for set in block.controls.set.iter() {
        let text = format!("the `set` of `{}`", block.path);
        let line = Citation { text, ..Citation::of_line(Relation::Gives, &set.span) };
        let entries = set.expr.written_entries().unwrap_or_default();
        all.extend(entries.iter().map(|(name, _)| (name.to_string(), line.clone())));
    }
    all
}

impl Definition {
    /// Each thing of this name, with the lines that give it its value.
    #[doc(hidden)]
    pub fn sources_of(&self, name: &str) -> Result<Vec<Provenance>, Error> {
        if self.parts().next().is_none() {
            let error =
                format!("{} has no flowgraph, so its names have no values yet", self.name());
            return Err(Error::usage(error).help("ask a definition that uses or imports it"));
        }
        let name = name.trim().trim_start_matches(['$', '@']);
        let named = || Ok::<_, Error>([self.source_of_named(name)?, self.source_of_table(name)?]);
        let mut all: Vec<_> = budget::within(named)?.into_iter().flatten().collect();
        // Whoever asks may be looking for the reason why a graph cannot be built.
        let blocks = match self.built_blocks() {
            Err(error) if all.is_empty() => return Err(error),
            blocks => blocks.unwrap_or_default(),
        };
        all.extend(blocks.iter().filter_map(|block| self.source_in_block(name, block)));
        let is_of_block = all.iter().any(|found| found.kind.starts_with("block"));
        all.extend(self.source_in_use(name).filter(|_| !is_of_block));
        if all.is_empty() || self.is_setting_of_a_format(name) {
            all = self.sources_in_format(name).unwrap_or(all);
        }
        let set: Vec<_> = blocks.iter().flat_map(|block| fields_set_by(block)).collect();
        let mut field = Provenance::new(name, FRAME_FIELD);
        set.iter().filter(|(set, _)| set == name).for_each(|(_, line)| field.cite(line.clone()));
        all.extend((!field.lines.is_empty()).then_some(field));
        match all.is_empty() {
            true => Err(self.unknown(name, &blocks, set.into_iter().map(|(name, _)| name))),
            false => Ok(all),
        }
    }

    fn is_setting_of_a_format(&self, name: &str) -> bool {
        self.document.params.contains_key(name) && !self.written.params.contains_key(name)
    }

    /// What the chosen format has under this name, or else the first other that has anything.
    fn sources_in_format(&self, name: &str) -> Option<Vec<Provenance>> {
        self.document.formats.as_ref()?.chosen_first().find_map(|format| {
            let mut all = format.definition.sources_of(name).ok()?;
            all.retain(|found| found.kind != FRAME_FIELD);
            for found in &mut all {
                let more = found.caveat.take().map_or(String::new(), |own| format!(", {own}"));
                found.caveat = Some(format!("in the format {}{more}", format.name));
            }
            (!all.is_empty()).then_some(all)
        })
    }

    fn unknown(
        &self,
        name: &str,
        blocks: &[Arc<Origin>],
        frame_fields: impl Iterator<Item = String>,
    ) -> Error {
        let (owner, key) = name.rsplit_once('.').unwrap_or_default();
        if let Some(block) = blocks.iter().find(|block| block.path == owner) {
            let error = format!("`{owner}` ({}) has no parameter `{key}`", block.type_name);
            let params = self.params_of(block);
            return Error::usage(error).suggest(key, params.iter().map(|param| param.name()));
        }
        let error = Error::usage(format!("nothing in {} is named `{name}`", self.name()));
        let paths = blocks.iter().map(|block| block.path.clone());
        let ends_in_it = paths.clone().filter(|path| path.ends_with(&format!(".{name}")));
        if let paths @ [_, ..] = &ends_in_it.collect::<Vec<_>>()[..] {
            return error.help(format!("did you mean `{}`?", paths.join("` or `")));
        }
        let written = &self.written;
        let named = [&written.params, &written.values, &written.fields];
        let named = named.into_iter().flat_map(|names| names.keys()).chain(written.tables.keys());
        let of_blocks = blocks.iter().flat_map(|block| {
            block.all_bindings().map(|binding| format!("{}.{}", block.path, binding.param.name()))
        });
        let inner = self.columns().into_iter().chain(paths).chain(of_blocks);
        // A name with a dot is no slip for one without.
        match name.contains('.') {
            true => error.suggest(name, inner),
            false => {
                let own = inner.filter(|name| !name.contains('.'));
                error.suggest(name, named.cloned().chain(frame_fields).chain(own))
            }
        }
    }
}
