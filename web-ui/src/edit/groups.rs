//! Parts that are made of selected blocks. They are used as `NAME = { use = ":NAME", names = "*" }`,
//! so their blocks keep their paths, and with them their settings and their random numbers.

use std::collections::BTreeSet;

use phyflow_runtime::{Error, PartSketch};
use toml_edit::{DocumentMut, InlineTable, Item};

use super::keys::{assign, lines_of, refill, remove, table};
use super::wires::Wires;
use super::{Editor, is_input_of, path_in};
use crate::notes;

const SECTIONS: &str = "version description extends import params values fields tables rules set \
    blocks graph modes mode_by panel tx rx in out";

/// The lines under a part's `[blocks]`.
pub fn blocks_in<'a>(
    document: &'a DocumentMut,
    part: &str,
) -> impl Iterator<Item = (&'a str, &'a Item)> + use<'a> {
    let sections = if part.is_empty() { Some(document.as_item()) } else { document.get(part) };
    let blocks = sections.and_then(|sections| sections.get("blocks")?.as_table_like());
    blocks.into_iter().flat_map(|blocks| blocks.iter())
}

/// The name and the members of each.
pub fn groups_in(document: &DocumentMut, part: &str) -> Vec<(String, Vec<String>)> {
    let group = |(name, line): (&str, &Item)| {
        let text = |key| line.get(key)?.as_str();
        let is_own = text("use")?.strip_prefix(':') == Some(name) && text("names") == Some("*");
        let is_plain =
            line.as_table_like()?.len() == 2 && document.get(name)?.get("params").is_none();
        let member = |(name, block): (&str, &Item)| block.get("type").map(|_| name.to_owned());
        let members = blocks_in(document, name).map(member).collect::<Option<Vec<_>>>()?;
        (is_own && is_plain).then(|| (name.to_owned(), members))
    };
    blocks_in(document, part).filter_map(group).collect()
}

fn leads_into(members: &[String], to: &str) -> bool {
    members.iter().any(|member| is_input_of(member, to))
}

/// The wires that touch `members`, with `in` and `out` for their other ends.
pub fn wires_within(members: &[String], wires: &Wires) -> Wires {
    let mut within = Wires::new();
    for (from, to) in wires {
        let wire = match (members.contains(from), leads_into(members, to)) {
            (true, true) => (from.clone(), to.clone()),
            (true, false) => (from.clone(), "out".into()),
            (false, true) => ("in".into(), to.clone()),
            (false, false) => continue,
        };
        within.extend((!within.contains(&wire)).then_some(wire));
    }
    within
}

fn check_ends(members: &[String], wires: &Wires) -> Result<(), Error> {
    for (is_leaving, end) in [(false, "input"), (true, "output")] {
        let crosses = |(from, to): &&(String, String)| {
            members.contains(from) == is_leaving && leads_into(members, to) != is_leaving
        };
        let feeders: BTreeSet<_> =
            wires.iter().filter(crosses).map(|(from, _)| format!("`{from}`")).collect();
        if feeders.len() > 1 {
            let all = Vec::from_iter(feeders).join(" and ");
            return Err(Error::usage(format!(
                "a part has one {end}, but this one would have those of {all}"
            ))
            .help("select the blocks between them too"));
        }
    }
    Ok(())
}

impl Editor<'_> {
    /// The part whose `[blocks]` has the line of a block of `part`: its group, or else that part.
    pub(super) fn home_of(&self, part: &str, block: &str) -> String {
        let mut groups = groups_in(&self.document, part).into_iter();
        let own = groups.find(|(_, members)| members.iter().any(|member| member == block));
        own.map_or(part.into(), |(name, _)| name)
    }

    pub(super) fn drop_empty_groups(&mut self, part: &str) -> Result<(), Error> {
        for (name, _) in
            groups_in(&self.document, part).iter().filter(|(_, members)| members.is_empty())
        {
            remove(table(&mut self.document, &[part, "blocks"])?, name);
            self.document.remove(name);
            notes::forget(&mut self.document, &path_in(part, name));
        }
        Ok(())
    }

    pub(super) fn check_part_name(&self, part: &PartSketch, name: &str) -> Result<(), Error> {
        let is_section =
            self.document.contains_key(name) || SECTIONS.split(' ').any(|section| section == name);
        let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        if is_section || !is_plain || self.check_block_name(part, name).is_err() {
            return Err(Error::usage(format!("`{name}` is taken, or cannot name a part"))
                .help("use letters, digits and _"));
        }
        Ok(())
    }

    pub(super) fn ungroup(&mut self, path: &str) -> Result<(), Error> {
        let (part, name) = self.place(path)?;
        if groups_in(&self.document, &part.name).iter().all(|(group, _)| group != name) {
            return Err(Error::usage(format!("`{path}` is no part that was made of a selection")));
        }
        let members = lines_of(table(&mut self.document, &[name, "blocks"])?);
        // Their places were counted from the corner of the part.
        for (member, _) in &members {
            notes::set_place(&mut self.document, &path_in(&part.name, member.get()), None)?;
        }
        notes::forget(&mut self.document, path);
        self.document.remove(name);
        let outer = table(&mut self.document, &[&part.name, "blocks"])?;
        let mut lines = lines_of(outer);
        let at = lines.iter().position(|(key, _)| key.get() == name).unwrap_or(lines.len());
        lines.splice(at..at, members);
        refill(outer, lines);
        remove(outer, name);
        self.rewire(part, part.wires.clone())
    }

    pub(super) fn group(&mut self, blocks: &[String], name: &str) -> Result<(), Error> {
        if !self.is_version_2() {
            return Err(Error::usage("version 1 of the format has no parts")
                .help("move the file to version 2"));
        }
        let (part, _) =
            self.place(blocks.first().ok_or_else(|| Error::usage("a part needs a block"))?)?;
        self.check_part_name(part, name)?;
        let mut members = Vec::new();
        for block in blocks {
            let (own, member) = self.place(block)?;
            let is_declared =
                |(key, line): (&str, &Item)| key == member && line.get("type").is_some();
            if own.name != part.name || !blocks_in(&self.document, &part.name).any(is_declared) {
                return Err(Error::usage(format!(
                    "`{block}` belongs to another part or file already"
                ))
                .help("leave it out of the selection"));
            }
            members.push(member.to_owned());
        }
        check_ends(&members, &part.wires)?;
        let outer = table(&mut self.document, &[&part.name, "blocks"])?;
        let mut lines = lines_of(outer);
        lines.retain(|(key, _)| members.iter().any(|member| member == key.get()));
        members.iter().for_each(|member| drop(outer.remove(member)));
        let mut line = InlineTable::from_iter([("use", format!(":{name}")), ("names", "*".into())]);
        line.fmt();
        assign(outer, name, line.into());
        refill(table(&mut self.document, &[name, "blocks"])?, lines);
        notes::gather_places(&mut self.document, blocks, &path_in(&part.name, name))?;
        self.rewire(part, part.wires.clone())
    }
}
