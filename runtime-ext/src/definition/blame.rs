//! Leads from an error in a built-in line to what the user gave it.

use super::block_sources::{holds, lies_in};
use super::citation::{Citation, Relation};
use super::document::Document;
use super::effect::names_in;
use super::settings::Change;
use crate::data::{Error, Span, add_new};
use crate::registry::Registry;

const OPENING: &str = "this line rests on your";

fn is_built_in(span: &Span, registry: &Registry) -> bool {
    let name = &span.source.name;
    let texts = [Registry::definition_text, Registry::library_text, Registry::version_1_text];
    texts.iter().any(|text_of| text_of(registry, name) == Some(&span.source.text))
}

impl Document {
    /// If the error is in a built-in text, names the user's values that its line rests on.
    pub(super) fn blame(&self, error: Error, registry: &Registry, settings: &[Change]) -> Error {
        let Some(place) = error.span().filter(|span| is_built_in(span, registry)) else {
            return error;
        };
        let blocks = self.parts.values().map(|part| &part.blocks);
        let sections = [&self.params, &self.values, &self.fields].into_iter().chain(blocks);
        let nodes = sections.flat_map(|section| section.values()).map(|entry| &entry.value);
        let at_fault = nodes.filter(|node| lies_in(place, &node.span) || holds(node, place));
        let (mut names, mut causes, mut followed) =
            (Vec::from_iter(names_in(at_fault)), Vec::new(), 0);
        while let Some(name) = names.get(followed).cloned() {
            followed += 1;
            match self.giver(&name, settings) {
                Some(giver) if is_built_in(&giver.span, registry) => {
                    add_new(&mut names, names_in([giver]))
                }
                Some(giver) => causes.push(match Citation::new(Relation::Input, "", &giver.span) {
                    Citation { file: Some(file), line: Some(line), .. } => {
                        format!("`{name}` ({file}:{line})")
                    }
                    _ => format!("`{name}`"),
                }),
                None => {}
            }
        }
        // An inner definition may have named them already.
        if causes.is_empty() || error.advice().is_some_and(|advice| advice.starts_with(OPENING)) {
            return error;
        }
        let advice = error.advice().map_or(String::new(), |advice| format!("; {advice}"));
        error.help(format!("{OPENING} {}{advice}", causes.join(" and ")))
    }
}
