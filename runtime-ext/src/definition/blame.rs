//! Leads from an error in a built-in line to what the user gave it.

use super::citation::{Citation, Relation};
use super::document::Document;
use super::references::references;
use super::settings::Change;
use super::syntax::{Content, Node};
use crate::data::{Error, Span, add_new};
use crate::registry::Registry;

const OPENING: &str = "this line rests on your";

fn is_built_in(span: &Span, registry: &Registry) -> bool {
    let name = &span.source.name;
    let texts = [Registry::definition_text, Registry::library_text, Registry::version_1_text];
    texts.iter().any(|text_of| text_of(registry, name) == Some(&span.source.text))
}

fn add_names_read(node: &Node, names: &mut Vec<String>) {
    node.any_expression(&mut |text| {
        add_new(names, references(text).map(|named| named.name.to_owned()));
        false
    });
}

/// A table may be merged from several files, so only its leaves tell where it is written.
fn is_written_at(node: &Node, place: &Span) -> bool {
    let Span { source, range } = &node.span;
    match &node.content {
        Content::Table(keys) => keys.values().any(|key| is_written_at(&key.value, place)),
        _ => {
            source.name == place.source.name
                && range.start < place.range.end
                && place.range.start < range.end
        }
    }
}

impl Document {
    /// If the error is in a built-in text, names the user's values that its line rests on.
    pub(super) fn blame(&self, error: Error, registry: &Registry, settings: &[Change]) -> Error {
        let Some(place) = error.span().filter(|span| is_built_in(span, registry)) else {
            return error;
        };
        let blocks = self.parts.values().map(|part| &part.blocks);
        let sections = [&self.params, &self.values, &self.fields].into_iter().chain(blocks);
        let (mut names, mut causes, mut followed) = (Vec::new(), Vec::new(), 0);
        let nodes = sections.flat_map(|section| section.values()).map(|entry| &entry.value);
        for node in nodes.filter(|node| is_written_at(node, place)) {
            add_names_read(node, &mut names);
        }
        while let Some(name) = names.get(followed).cloned() {
            followed += 1;
            match self.giver(&name, settings) {
                Some(giver) if is_built_in(&giver.span, registry) => {
                    add_names_read(giver, &mut names)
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
