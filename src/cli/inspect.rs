//! The commands that work on any definition: list, show, check and run.

use std::path::Path;

use clap::Args;
use serde_json::json;

use super::Context;
use super::console::{counted, note, print, table, with_warnings};
use super::flags::{SettingFlags, TapFlags, whole};
use crate::explain::{Active, provenance, provenance_text};
use crate::{Definition, Error, Param, Phy, Settings, Value, warn_once};

pub fn param_table(params: &[Param]) -> String {
    let rows = params.iter().flat_map(|param| {
        let accepts = format!("{} [{}]", param.accepts(), param.when_left_out());
        [vec![param.name().to_owned(), param.doc().to_owned()], vec![String::new(), accepts]]
    });
    table("  ", &rows.collect::<Vec<_>>())
}

#[derive(Args)]
pub struct List {
    /// Only this PHY
    phy: Option<String>,
}

impl List {
    pub fn run(self, context: &Context) -> Result<(), Error> {
        let load = |name: &str| {
            Definition::load(&context.registry, name, &Settings::new()).and_then(Phy::new)
        };
        let phys = match &self.phy {
            Some(name) => vec![load(name)?],
            None => context.registry.definitions().filter_map(|name| load(name).ok()).collect(),
        };
        for phy in phys {
            let (definition, modes, sample_rate) =
                (phy.definition(), phy.mode_names(), phy.sample_rate());
            let (name, description, params) =
                (definition.name(), definition.description(), definition.params());
            if context.json {
                print(
                    json!({ "name": name, "description": description, "sample_rate": sample_rate, "modes": modes, "params": params, "pib": Value::Table(phy.pib()?) }),
                )?;
            } else {
                let rate = (sample_rate * 100.0).round() / 100.0;
                print(format_args!(
                    "{name}: {}\n  {rate} samples a second; modes {}\n{}\n",
                    phyflow_flowgraphs::listed_as(definition),
                    modes.join(" "),
                    param_table(params)
                ))?;
            }
        }
        Ok(())
    }
}

#[derive(Args)]
pub struct Source {
    /// A built-in definition or library, or the path of one
    #[arg(value_name = "DEFINITION")]
    name: String,
    #[command(flatten)]
    settings: SettingFlags,
}

impl Source {
    /// Building a block starts no program and opens no radio, so looking needs no permission.
    fn inspect(&self, context: &Context) -> Result<Definition, Error> {
        Definition::load(
            &context.registry,
            &self.name,
            &self.settings.settings()?.allow_exec(true).allow_transmit(true),
        )
    }
}

#[derive(Args)]
pub struct Show {
    #[command(flatten)]
    source: Source,
    /// Draws its graphs in Graphviz's DOT language instead
    #[arg(long)]
    dot: bool,
    /// Draws its block diagram as SVG instead
    #[arg(long, conflicts_with = "dot")]
    svg: bool,
    /// Prints it with what it extends and imports merged in, its settings applied and every part expanded
    #[arg(long, conflicts_with_all = ["dot", "svg"])]
    flat: bool,
    /// Lists or draws only the blocks that these settings use, with numbers in place of look-ups
    #[arg(long, conflicts_with_all = ["dot", "flat"])]
    active: bool,
    /// The octets of the PSDU that --active gives numbers for [default: 100, or the most that the PHY takes]
    #[arg(long, requires = "active", conflicts_with_all = ["dot", "flat"], value_parser = whole::<usize>)]
    length: Option<usize>,
    /// Says which file and line gives a name its value: rate, mode.bits, rx.decoder or rx.decoder.length
    #[arg(long = "where", value_name = "NAME", conflicts_with_all = ["dot", "svg", "flat", "active", "length"])]
    sought: Option<String>,
}

/// The text of a built-in library, which need not load by itself, or the sections of one of its parts.
fn part_text(context: &Context, name: &str) -> Option<String> {
    let (library, part) =
        name.split_once(':').map_or((name, None), |(library, part)| (library, Some(part)));
    let text = context.registry.library_text(library).filter(|_| !Path::new(name).is_file())?;
    let Some(part) = part else { return Some(text.trim_end().into()) };
    let sections =
        text.split("\n[").skip(1).filter(|section| section.split(['.', ']']).next() == Some(part));
    let own: String = sections.map(|section| format!("\n[{section}")).collect();
    (!own.is_empty()).then(|| own.trim().into())
}

impl Show {
    pub fn run(self, context: &Context) -> Result<(), Error> {
        let is_as_written =
            !(self.dot || self.svg || self.flat || self.active) && self.sought.is_none();
        if let Some(text) = part_text(context, &self.source.name).filter(|_| is_as_written) {
            return print(text);
        }
        let definition = self.source.inspect(context)?;
        if let Some(name) = &self.sought {
            return provenance(&definition, name)?.iter().try_for_each(|found| {
                match context.json {
                    true => print(json!(found)),
                    false => print(provenance_text(found)),
                }
            });
        }
        if self.active {
            let active = Active::of(&definition, self.length)?;
            return match (self.svg, context.json) {
                (true, _) => print(active.block_diagram()),
                (_, true) => print(json!(active)),
                _ => print(active),
            };
        }
        if self.svg {
            return print(crate::block_diagram(&definition)?);
        }
        if !self.dot {
            return print(
                if self.flat { definition.flat_text() } else { definition.text().into() }
                    .trim_end(),
            );
        }
        definition.parts().try_for_each(|part| {
            print(definition.graph(part)?.to_dot(part.unwrap_or(definition.name())))
        })
    }
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    source: Source,
}

impl Check {
    pub fn run(self, context: &Context) -> Result<(), Error> {
        let definition = self.source.inspect(context)?;
        let (name, warnings) = (definition.name(), crate::check(&definition)?);
        warnings.iter().for_each(|warning| warn_once(warning));
        match warnings.len() as u64 {
            _ if context.json => print(json!({ "name": name, "ok": true, "warnings": warnings })),
            0 => print(format_args!("{name}: no problems found")),
            count => print(format_args!("{name} can run, with {}", counted(count, "warning"))),
        }
    }
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    source: Source,
    /// The part to run, where there are several
    #[arg(long)]
    part: Option<String>,
    /// Fixes every block that draws random numbers
    #[arg(long, value_parser = whole::<u64>, default_value = "0")]
    seed: u64,
    #[command(flatten)]
    taps: TapFlags,
}

impl Run {
    pub fn run(self, context: &Context) -> Result<(), Error> {
        let definition = Definition::load(
            &context.registry,
            &self.source.name,
            &self.source.settings.settings()?.with_seed(self.seed),
        )?;
        let tapped = |graph| crate::job::tapped(&context.registry, graph, &self.taps.tap);
        let is_phy =
            definition.parts().all(|part| part.is_some()) && Phy::new(definition.clone()).is_ok();
        let report = if is_phy && self.part.is_none() {
            let result =
                crate::Link::new(&context.registry, &self.source.name, definition.settings())?
                    .seed(self.seed)
                    .run_with(context.stopper.clone(), tapped)?;
            super::link::give(&result, context.json)?;
            result.report
        } else {
            let warnings = [definition.warnings(), &definition.unread_settings(&[])].concat();
            tapped(definition.graph(self.part.as_deref())?.with_warnings(warnings))?
                .start_with(context.stopper.clone())?
                .wait()?
        };
        // Standard output belongs to the graph's own sinks.
        if context.json {
            // The last line has those of the whole run.
            let (last, lines) =
                (report.blocks.len(), report.blocks.iter().map(|block| json!(block)));
            lines.zip(1..).for_each(|(line, place)| {
                note(if place == last { with_warnings(line) } else { line })
            });
            return Ok(());
        }
        let mut rows = vec![
            ["block", "frames in", "frames out", "seconds", "counted"].map(String::from).to_vec(),
        ];
        for block in &report.blocks {
            let counted: Vec<_> = block
                .rejected
                .iter()
                .chain(&block.events)
                .map(|(what, count)| format!("{count} {what}"))
                .collect();
            rows.push(vec![
                block.name.clone(),
                block.frames_in.to_string(),
                block.frames_out.to_string(),
                format!("{:.3}", block.seconds),
                counted.join(", "),
            ]);
        }
        note(table("", &rows));
        Ok(())
    }
}
