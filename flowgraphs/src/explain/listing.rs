//! The blocks that run, as text.

use std::fmt;

use phyflow_runtime::{BlockOutline, Value};

use super::active::{Active, Setting};

const PAGE_WIDTH: usize = 120;

/// A value in a few words: numbers have six digits, and of a long list only the start is given.
pub(super) fn in_brief(value: &Value) -> String {
    const ROOM: usize = 48;
    let number =
        |number: f64| Value::Float(format!("{number:.5e}").parse().unwrap_or(number)).to_string();
    match value {
        Value::Float(float) if float.fract() != 0.0 => number(*float),
        Value::Complex(both) => {
            // What is left of a sine of pi is no part of the value.
            let part = |own: f64| number(if own.abs() < 1e-9 * both.norm() { 0.0 } else { own });
            match (part(both.re), part(both.im)) {
                (real, imaginary) if imaginary == "0" || imaginary == "-0" => real,
                (real, imaginary) => format!("[{real}, {imaginary}]"),
            }
        }
        Value::List(list) => {
            let mut shown: Vec<_> = list.iter().take(ROOM).map(in_brief).collect();
            if shown.join(", ").len() > ROOM {
                shown.truncate(3.min(list.len() - 1));
                while shown.join(", ").len() > ROOM / 2 {
                    shown.pop();
                }
                shown.push(format!("... {} in all", list.len()));
            }
            format!("[{}]", shown.join(", "))
        }
        Value::Table(table) => {
            let entries = table.iter().map(|(key, value)| format!("{key} = {}", in_brief(value)));
            format!("{{ {} }}", entries.collect::<Vec<_>>().join(", "))
        }
        other => other.to_string(),
    }
}

/// Each block with its depth, and after it those of its chains.
fn nested<'a>(
    blocks: &'a [BlockOutline],
    owner: Option<&String>,
    depth: usize,
) -> Vec<(usize, &'a BlockOutline)> {
    let own = blocks.iter().filter(|block| block.within.as_ref() == owner);
    own.flat_map(|block| {
        [vec![(depth, block)], nested(blocks, Some(&block.name), depth + 1)].concat()
    })
    .collect()
}

/// `start`, and then `items` on as many lines as they need.
fn wrapped(start: &str, items: &[String]) -> String {
    let (indent, mut lines) = (start.chars().count(), vec![start.to_owned()]);
    for (place, item) in items.iter().enumerate() {
        let comma = if place + 1 < items.len() { "," } else { "" };
        match lines.last_mut().filter(|line| place == 0 || line.len() + item.len() < PAGE_WIDTH - 1)
        {
            Some(line) => *line += &format!(" {item}{comma}"),
            None => lines.push(format!("{:indent$} {item}{comma}", "")),
        }
    }
    lines.join("\n").trim_end().into()
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {}", self.name, self.text)
    }
}

impl Active {
    /// How many blocks run, how that was found, and what the signs among the values mean.
    pub fn notes(&self) -> Vec<String> {
        let (left, all) = (self.blocks.len(), self.blocks.len() + self.hidden.len());
        let settings = || self.blocks.iter().flat_map(|block| &block.settings);
        let count = match self.length {
            Some(_) => {
                format!("{left} of {all} blocks run for frames that are sent with these settings.")
            }
            None => format!("{left} of {all} blocks may run."),
        };
        let is_starred = settings().any(|own| own.value.is_some() && !own.follows.is_empty());
        let star = (self.length.filter(|_| is_starred))
            .map(|length| format!("A value with * holds for a PSDU of {length} octets."));
        let look_up = (settings().any(|own| own.value.is_none()))
            .then(|| "f(@x) is looked up for each frame, from its field x.".into());
        [Some(count), self.shortfall.clone(), star, look_up].into_iter().flatten().collect()
    }

    fn rows(&self, prefix: &str, blocks: &[BlockOutline]) -> Vec<String> {
        let short = |name: &String| name.strip_prefix(prefix).unwrap_or(name).to_owned();
        let blocks = nested(blocks, None, 1);
        let widest = |width: &dyn Fn(&(usize, &BlockOutline)) -> usize| {
            blocks.iter().map(width).max().unwrap_or(0)
        };
        let names = widest(&|(depth, block)| 2 * depth + short(&block.name).len());
        let types = widest(&|(_, block)| block.type_name.len());
        let row = |(place, (depth, block)): (usize, &(usize, &BlockOutline))| {
            let above = blocks[..place].iter().rfind(|(other, _)| other <= depth);
            let above = above.map_or("in", |(_, above)| &above.name);
            let is_plain = block.from.is_empty() || block.from == [above];
            let from = block.from.iter().map(short).collect::<Vec<_>>().join(" + ");
            let from = (!is_plain).then(|| format!("from {from}"));
            let settings = self.settings_of(&block.name).iter().map(Setting::to_string);
            let name = "  ".repeat(*depth) + &short(&block.name);
            let start = format!("{name:names$}  {:types$} ", block.type_name);
            wrapped(&start, &from.into_iter().chain(settings).collect::<Vec<_>>())
        };
        blocks.iter().enumerate().map(row).collect()
    }
}

/// One row for each block. It takes from the row above, unless it says otherwise.
impl fmt::Display for Active {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.name, self.notes().join("\n"))?;
        for (part, blocks) in &self.parts {
            let prefix = part.as_ref().map_or(String::new(), |part| format!("{part}."));
            let title = part.as_ref().map_or(String::new(), |part| format!("{part}\n"));
            write!(f, "\n\n{title}{}", self.rows(&prefix, blocks).join("\n"))?;
        }
        Ok(())
    }
}
