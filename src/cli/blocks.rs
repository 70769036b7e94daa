//! `phyflow blocks`

use clap::Args;
use serde_json::json;

use super::Context;
use super::console::{print, table};
use super::inspect::param_table;
use crate::{
    BlockType, Definition, Error, ErrorKind, Field, Param, PartOutline, Registry, Settings,
};

#[derive(Args)]
pub struct Blocks {
    /// The block type or library part to describe, such as viterbi, fft or bcc:decode
    name: Option<String>,
    /// Prints the block reference as Markdown
    #[arg(long, conflicts_with = "name")]
    markdown: bool,
    /// Lists the library's parts, or with --markdown prints their reference
    #[arg(long, conflicts_with = "name")]
    parts: bool,
    /// Lists the frame fields, or with --markdown prints their reference
    #[arg(long, conflicts_with_all = ["name", "parts"])]
    fields: bool,
}

fn ports(block_type: &BlockType) -> String {
    block_type.signatures().iter().map(ToString::to_string).collect::<Vec<_>>().join("; ")
}

/// For each declared field: its name, what the block does with it, its kind and its meaning.
fn field_rows(block_type: &BlockType) -> Vec<Vec<String>> {
    let Some(fields) = block_type.fields() else { return Vec::new() };
    let (mut rows, groups) = (
        Vec::<Vec<String>>::new(),
        [("needs", &fields.needs), ("may read", &fields.reads), ("sets", &fields.sets)],
    );
    let kind = |field: &Field| {
        field.unit().map_or(field.kind().to_string(), |unit| format!("{}, in {unit}", field.kind()))
    };
    for (verb, field) in
        groups.into_iter().flat_map(|(verb, group)| group.iter().map(move |field| (verb, field)))
    {
        match rows.iter_mut().find(|row| row[0] == field.name() && row[3] == field.doc()) {
            Some(row) => row[1] += &format!(", {verb}"),
            None => {
                rows.push(vec![field.name().into(), verb.into(), kind(field), field.doc().into()])
            }
        }
    }
    rows
}

fn description(block_type: &BlockType) -> String {
    let fields = match field_rows(block_type) {
        _ if block_type.fields().is_none() => "It does not declare its frame fields.".into(),
        rows if rows.is_empty() => String::new(),
        rows => format!("Frame fields:\n{}", table("  ", &rows)),
    };
    let mut head = format!("{}: {}\n  {}", block_type.name(), block_type.doc(), ports(block_type));
    if let names @ [_, ..] = block_type.other_names() {
        head += &format!("\n  also called {}", names.join(", "));
    }
    let sections = [head, param_table(block_type.parameters()), fields];
    sections.into_iter().filter(|section| !section.is_empty()).collect::<Vec<_>>().join("\n\n")
}

fn markdown(block_type: &BlockType) -> String {
    let row = |param: &Param| {
        format!(
            "| `{}` | {} | {} | {} |\n",
            param.name(),
            param.accepts(),
            param.when_left_out(),
            param.doc()
        )
    };
    let rows: String = block_type.parameters().iter().map(row).collect();
    let head = if rows.is_empty() {
        ""
    } else {
        "\n| Parameter | Takes | Default | Meaning |\n|---|---|---|---|\n"
    };
    let field = |row: &Vec<String>| format!("| `{}` | {} |\n", row[0], row[1..].join(" | "));
    let mut fields: String = field_rows(block_type).iter().map(field).collect();
    let others = match block_type.other_names() {
        [] => String::new(),
        names => format!(" Also called {}.", names.join(", ")),
    };
    if !fields.is_empty() {
        fields.insert_str(0, "\n| Frame field | Use | Kind | Meaning |\n|---|---|---|---|\n");
    }
    format!(
        "\n## {}\n\n{}.{others}\n\nPorts: `{}`\n{head}{rows}{fields}",
        block_type.name(),
        block_type.doc(),
        ports(block_type)
    )
}

/// For each field: its name, kind and meaning, and the types that set and that read it.
fn all_fields(registry: &Registry) -> Vec<Vec<String>> {
    let mut rows = Vec::<Vec<String>>::new();
    for (block_type, field) in registry
        .block_types()
        .flat_map(|each| field_rows(each).into_iter().map(move |row| (each, row)))
    {
        let [name, verbs, kind, doc] = &field[..] else { continue };
        let place =
            rows.iter().position(|row| row[0] == *name && row[2] == *doc).unwrap_or_else(|| {
                rows.push(vec![
                    name.clone(),
                    kind.clone(),
                    doc.clone(),
                    String::new(),
                    String::new(),
                ]);
                rows.len() - 1
            });
        for (column, _) in [(3, verbs.contains("sets")), (4, verbs != "sets")]
            .into_iter()
            .filter(|(_, is_in)| *is_in)
        {
            let names = &mut rows[place][column];
            *names += &format!("{}{}", if names.is_empty() { "" } else { ", " }, block_type.name());
        }
    }
    rows.sort();
    rows
}

fn print_fields(context: &Context, as_markdown: bool) -> Result<(), Error> {
    let rows = all_fields(&context.registry);
    if context.json {
        let line = |row: &Vec<String>| json!({ "name": row[0], "kind": row[1], "doc": row[2], "set_by": row[3], "read_by": row[4] });
        return rows.iter().try_for_each(|row| print(line(row)));
    }
    if !as_markdown {
        return print(table("", &rows.iter().map(|row| row[..3].to_vec()).collect::<Vec<_>>()));
    }
    let rows: Vec<_> =
        rows.iter().map(|row| format!("| `{}` | {} |", row[0], row[1..].join(" | "))).collect();
    print(format_args!(
        "# Frame fields\n\nGenerated by `phyflow blocks --fields --markdown`. A PHY's headers add their own fields, such as `mcs`.\n\
         [The reference of definitions](definition-reference.md#frame-fields) says how fields are read and checked.\n\n\
         | Field | Kind | Meaning | Set by | Read by |\n|---|---|---|---|---|\n{}",
        rows.join("\n")
    ))
}

/// A library in a folder is a piece of one PHY, and of no use by itself.
fn library_parts(registry: &Registry) -> Vec<PartOutline> {
    let libraries = registry.libraries().filter(|name| !name.contains('/'));
    let loaded = libraries.filter_map(|name| {
        Definition::parse(registry, name, registry.library_text(name)?, &Settings::new()).ok()
    });
    loaded.flat_map(|library| library.reusable_parts()).collect()
}

fn part_description(part: &PartOutline, as_markdown: bool) -> String {
    let (name, doc) = (&part.name, &part.doc);
    let blocks: Vec<_> = part
        .blocks
        .iter()
        .map(
            |(block, kind)| if block == kind { block.clone() } else { format!("{block} ({kind})") },
        )
        .collect();
    if as_markdown {
        let rows = part
            .params
            .iter()
            .map(|(name, doc, default)| format!("| `{name}` | `{default}` | {doc} |\n"));
        return format!(
            "\n## {name}\n\n{doc}.\n\nBlocks: {}.\n\n| Parameter | Default | Meaning |\n|---|---|---|\n{}",
            blocks.join(", "),
            rows.collect::<String>()
        );
    }
    let rows: Vec<_> = part
        .params
        .iter()
        .map(|(name, doc, default)| vec![name.clone(), format!("{doc} [{default}]")])
        .collect();
    format!("{name}: {doc}\n  blocks: {}\n\n{}", blocks.join(", "), table("  ", &rows))
}

fn part_rows(parts: &[PartOutline]) -> impl Iterator<Item = Vec<String>> {
    parts.iter().map(|part| vec![part.name.clone(), part.doc.clone()])
}

impl Blocks {
    fn print_parts(&self, context: &Context) -> Result<(), Error> {
        let mut parts = library_parts(&context.registry);
        if let Some(name) = &self.name {
            if let Some((file, _)) = name.rsplit_once(':').filter(|(file, _)| file.contains('.')) {
                parts =
                    Definition::load(&context.registry, file, &Settings::new())?.reusable_parts();
            }
            let known: Vec<_> = parts.iter().map(|part| part.name.clone()).collect();
            parts.retain(|part| part.name == *name);
            if parts.is_empty() {
                return Err(Error::usage(format!("there is no part `{name}`")).suggest(name, known));
            }
        }
        match (&parts[..], &self.name) {
            _ if context.json => parts.iter().try_for_each(|part| print(json!(part))),
            ([only], Some(_)) => print(part_description(only, false)),
            _ if self.markdown => {
                let sections: String =
                    parts.iter().map(|part| part_description(part, true)).collect();
                let intro = "Generated by `phyflow blocks --parts --markdown`. [Definitions](definitions.md#parts) says how to use a part.";
                print(format_args!("# Library of parts\n\n{intro}\n{}", sections.trim_end()))
            }
            _ => print(table("", &part_rows(&parts).collect::<Vec<_>>())),
        }
    }

    pub fn run(self, context: &Context) -> Result<(), Error> {
        let registry = &context.registry;
        if self.fields {
            return print_fields(context, self.markdown);
        }
        if self.parts || self.name.as_ref().is_some_and(|name| name.contains(':')) {
            return self.print_parts(context);
        }
        let types: Vec<&BlockType> = match &self.name {
            Some(name) => {
                let found = registry
                    .block_type(name)
                    .or_else(|error| registry.also_called(name).next().ok_or(error));
                vec![found.map_err(|error| error.with_kind(ErrorKind::Usage))?]
            }
            None => registry.block_types().collect(),
        };
        match (&types[..], &self.name) {
            _ if context.json => types.iter().try_for_each(|block_type| print(json!(block_type))),
            _ if self.markdown => {
                let sections: String = types.into_iter().map(markdown).collect();
                let intro = "Generated by `phyflow blocks --markdown`. [The reference of definitions](definition-reference.md#parameters-of-every-block) has the parameters that every block takes.";
                print(format_args!("# Block reference\n\n{intro}\n{}", sections.trim_end()))
            }
            ([only], Some(_)) => print(description(only)),
            _ => {
                let (rows, parts) = (
                    types.iter().map(|each| vec![each.name().into(), each.doc().into()]),
                    library_parts(registry),
                );
                print(table("", &rows.chain(part_rows(&parts)).collect::<Vec<_>>()))
            }
        }
    }
}
