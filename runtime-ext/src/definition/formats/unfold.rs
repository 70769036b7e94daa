//! The blocks that stand for a use of all formats, and the settings that lead into them.

use super::super::part::Part;
use super::super::scope::Scope;
use super::super::settings::Change;
use super::super::syntax::{Content, Entries, Entry, Node};
use super::{Format, Formats};
use crate::data::Error;
use crate::expr::{Expr, Names};

/// The key by which the use of one format is known. No file can write it.
const PLACE: &str = "\0format";

fn block<const N: usize>(line: &Entry, keys: [(&str, &str); N]) -> Entry {
    let entry =
        |text| Entry { key: line.key.clone(), value: Node::of_text(&line.value.span, text) };
    let keys: Entries = keys.into_iter().map(|(key, text)| (key.into(), entry(text))).collect();
    Entry::at(&line.key, Content::Table(keys.into()))
}

impl Formats {
    /// A part in which each frame goes through its own format: side by side, or in a chain one after another.
    pub fn unfold(&self, used: &Entry, is_in_line: bool) -> Result<Part, Error> {
        let (span, mut part) = (&used.key, Part::new(PLACE, &used.key));
        let (look_up, mut lines) = (&self.look_up, Vec::new());
        // Tools take the first block of a role, which should be one that the frames go through.
        for place in self.places_chosen_first() {
            let Format { name, file, .. } = &self.each[place];
            let own = format!("find(${}.all, {look_up}) == {place}", &look_up[1..]);
            let switch = match is_in_line {
                true => block(
                    used,
                    [("type", "peek"), ("chain", name), ("bypass", &format!("= not ({own})"))],
                ),
                false => block(used, [("type", "pass"), ("when", &format!("= {own}"))]),
            };
            let mut keys = used.value.table("a block")?.clone();
            keys.insert("use".into(), Entry { key: span.clone(), value: file.clone() });
            keys.insert(PLACE.into(), Entry::at(span, Content::Scalar(place.into())));
            part.blocks.insert(format!("if_{name}"), switch);
            part.blocks.insert(name.clone(), Entry::at(span, Content::Table(keys.into())));
            lines.push(match (is_in_line, self.each.len()) {
                (true, _) => format!("if_{name}"),
                (false, 1) => format!("in > if_{name} > {name} > out"),
                (false, _) => format!("in > if_{name} > {name} > joined.{place}"),
            });
        }
        if is_in_line {
            lines = vec![format!("in > {} > out", lines.join(" > "))];
        } else if self.each.len() > 1 {
            part.blocks.insert("joined".into(), block(used, [("type", "merge")]));
            lines.push("joined > out".into());
        }
        part.connect = lines.iter().map(|line| Node::of_text(span, line)).collect();
        Ok(part)
    }

    /// Takes the mark of [`unfold`](Self::unfold) off a use's keys. With its format come the parameters to which
    /// this one flowgraph gives values of its own.
    pub fn take_from(&self, keys: &mut Entries, scope: &Scope) -> Option<(&Format, Vec<Change>)> {
        let format =
            self.each.get(scope.constant::<usize>(&keys.shift_remove(PLACE)?.value).ok()?)?;
        let declared = self
            .offered
            .iter()
            .filter(|(name, _)| format.definition.written.params.contains_key(name));
        let changed = declared.filter_map(|(name, offered)| match scope.value(name) {
            Ok(Expr::Constant(now)) if !now.same_as(offered) => Some(Change::of_value(name, now)),
            _ => None,
        });
        Some((format, changed.collect()))
    }

    /// A change to a block that `part` lacks goes to each format that has it, as `rx.decoder` does. Where they have
    /// different types under that name, it is meant for that of the chosen format.
    pub fn forward(&self, part: &Part, change: &Change) -> Vec<Change> {
        let uses = part
            .blocks
            .iter()
            .filter(|(_, entry)| entry.get("use").is_some_and(|used| self.are_named_by(used)));
        let mut forwarded = Vec::new();
        for (name, entry) in uses {
            let type_in = |format: &Format| {
                let wanted = entry.get("part").and_then(|name| name.text("").ok());
                let (inner, mut routed) =
                    (format.definition.document.part(wanted).ok()?, Vec::new());
                inner.route(change, "", &mut routed).ok()?;
                let block =
                    routed.first().and_then(|change| inner.blocks[&change.path[0]].get("type"));
                Some(block.and_then(|name| name.text("").ok()).map(String::from))
            };
            let Some(meant) = self.chosen_first().find_map(type_in) else { continue };
            for format in
                self.chosen_first().filter(|format| type_in(format).as_ref() == Some(&meant))
            {
                let path = [&[name.clone(), format.name.clone()], &change.path[..]].concat();
                // It is no mistake if the other formats get no frame.
                let is_users = change.is_users && forwarded.is_empty();
                forwarded.push(Change { path, is_users, ..change.clone() });
            }
        }
        forwarded
    }
}
