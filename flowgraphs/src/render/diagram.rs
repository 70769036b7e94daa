//! A definition's block diagram. Each run of blocks is a row; labels join the rows, as in a schematic.

use phyflow_runtime::{BlockOutline, Definition, Error};

use super::text::in_xml;
use crate::explain::{Active, Setting};

const COLUMNS: usize = 6;
const BOX: (usize, usize) = (132, 36);
const PITCH: (usize, usize) = (150, 48);
const MARGIN: usize = 116;
const MOST_LOOK_UPS: usize = 6;
const LINE_HEIGHT: usize = 11;
const LINE_LETTERS: usize = 27;

/// Blocks that follow each other, with no branch between them.
struct Run<'a> {
    blocks: Vec<&'a BlockOutline>,
    from: Vec<&'a str>,
    to: Vec<&'a str>,
}

fn runs(blocks: &[BlockOutline]) -> Vec<Run<'_>> {
    let wired_readers = |of: &BlockOutline| {
        let reads =
            |block: &&BlockOutline| block.within == of.within && block.from.contains(&of.name);
        blocks.iter().filter(reads).collect::<Vec<_>>()
    };
    let (mut runs, mut left): (Vec<Run>, Vec<_>) = (Vec::new(), blocks.iter().collect());
    // A chain's blocks are listed before the block that runs them, but drawn after it.
    let owner = |block: &BlockOutline| {
        block
            .within
            .as_ref()
            .map(|owner| std::cmp::Reverse(blocks.iter().position(|other| other.name == *owner)))
    };
    left.sort_by_key(|block| owner(block));
    while !left.is_empty() {
        let mut run = vec![left.remove(0)];
        let to = loop {
            let readers = wired_readers(run[run.len() - 1]);
            let next = readers.first().filter(|next| next.from.len() == 1 && readers.len() == 1);
            match next.and_then(|next| left.iter().position(|block| block.name == next.name)) {
                Some(place) => run.push(left.remove(place)),
                None => break readers,
            }
        };
        let from = run[0].from.iter().map(String::as_str).collect();
        let is_last =
            to.is_empty() && run[0].within.is_none() && run[run.len() - 1].output.is_some();
        runs.push(Run {
            blocks: run,
            from,
            to: to
                .iter()
                .map(|block| block.name.as_str())
                .chain(is_last.then_some("out"))
                .collect(),
        });
    }
    runs
}

fn text(x: usize, y: usize, class: &str, words: &str) -> String {
    let words = in_xml(words);
    format!("<text x=\"{x}\" y=\"{y}\" class=\"{class}\">{words}</text>\n")
}

fn arrow(x: usize, y: usize) -> String {
    format!("<path d=\"M{x} {y}h-18m12-4l6 4l-6 4\"/>\n")
}

/// The values of a block's look-ups, as far as they fit into its box.
fn look_ups(settings: &[Setting]) -> Vec<String> {
    let fitted = |setting: &Setting| {
        let whole = setting.to_string();
        // The first digits of a number would pass for the whole.
        if whole.chars().count() > LINE_LETTERS { format!("{} = …", setting.name) } else { whole }
    };
    let mut lines: Vec<_> =
        settings.iter().filter(|setting| setting.looked_up).map(fitted).collect();
    if lines.len() > MOST_LOOK_UPS {
        lines.sort_by_key(|line| line.ends_with('…'));
        let rest = lines.split_off(MOST_LOOK_UPS - 1);
        lines.push(format!("and {} more", rest.len()));
    }
    lines
}

/// With a tooltip, if the block has settings to show.
fn rectangle(attributes: &str, settings: &[Setting]) -> String {
    let all = settings.iter().map(Setting::to_string).collect::<Vec<_>>().join("\n");
    match in_xml(&all) {
        all if all.is_empty() => format!("<rect {attributes}/>\n"),
        all => format!("<rect {attributes}><title>{all}</title></rect>\n"),
    }
}

fn draw(run: &Run, (prefix, active): (&str, Option<&Active>), top: &mut usize, svg: &mut String) {
    let short = |name: &str| name.strip_prefix(prefix).unwrap_or(name).to_owned();
    let settings =
        |block: &BlockOutline| active.map_or(&[][..], |all| all.settings_of(&block.name));
    let labels = |x: usize, middle: usize, class: &str, names: &[&str]| {
        let first = (middle + 10).saturating_sub(6 * names.len());
        names
            .iter()
            .enumerate()
            .map(|(line, name)| text(x, first + 12 * line, class, &short(name)))
            .collect::<String>()
    };
    for (row, blocks) in run.blocks.chunks(COLUMNS).enumerate() {
        let (middle, is_last) = (*top + BOX.1 / 2, (row + 1) * COLUMNS >= run.blocks.len());
        *svg += &labels(MARGIN - 22, middle, "from", if row == 0 { &run.from } else { &["…"] });
        let most_lines = blocks.iter().map(|block| look_ups(settings(block)).len()).max();
        let taller = LINE_HEIGHT * most_lines.unwrap_or(0);
        for (column, block) in blocks.iter().enumerate() {
            let (x, style) = (
                MARGIN + column * PITCH.0,
                if block.within.is_some() { " class=\"chain\"" } else { "" },
            );
            let size = format!("width=\"{}\" height=\"{}\"", BOX.0, BOX.1 + taller);
            let attributes = format!("x=\"{x}\" y=\"{top}\" {size} rx=\"4\"{style}");
            *svg += &rectangle(&attributes, settings(block));
            for (line, words) in look_ups(settings(block)).iter().enumerate() {
                *svg += &text(x + 4, *top + 41 + LINE_HEIGHT * line, "value", words);
            }
            *svg += &(text(x + BOX.0 / 2, *top + 15, "name", &short(&block.name))
                + &text(x + BOX.0 / 2, *top + 29, "type", &block.type_name));
            *svg += &block.input.map_or(String::new(), |_| arrow(x, middle));
        }
        let (end, to) =
            (MARGIN + blocks.len() * PITCH.0, if is_last { &run.to[..] } else { &["…"] });
        if !to.is_empty() {
            *svg += &(arrow(end, middle) + &labels(end + 4, middle, "to", to));
        }
        *top += PITCH.1 + taller;
    }
}

/// Every flowgraph of a definition as one SVG drawing. Dashed boxes are run by the block named to
/// their left, as a framer runs the blocks that read a header.
pub fn block_diagram(definition: &Definition) -> Result<String, Error> {
    let outline =
        |part: Option<&str>| Ok((part.map(String::from), definition.graph(part)?.outline()));
    let parts = definition.parts().map(outline).collect::<Result<Vec<_>, Error>>()?;
    Ok(drawing(definition.name(), &parts, None))
}

impl Active {
    /// The [`block_diagram`] of the blocks that run, with the values of their look-ups.
    pub fn block_diagram(&self) -> String {
        drawing(&self.name, &self.parts, Some(self))
    }
}

fn drawing(
    name: &str,
    parts: &[(Option<String>, Vec<BlockOutline>)],
    active: Option<&Active>,
) -> String {
    let (mut svg, mut top) = (String::new(), 8);
    for note in active.iter().flat_map(|active| active.notes()) {
        svg += &text(8, top + 10, "note", &note);
        top += 15;
    }
    for (part, blocks) in parts {
        svg += &text(8, top + 16, "title", &format!("{name} {}", part.as_deref().unwrap_or("")));
        top += 30;
        let prefix = part.as_ref().map_or(String::new(), |part| format!("{part}."));
        runs(blocks).iter().for_each(|run| draw(run, (&prefix, active), &mut top, &mut svg));
    }
    let small = if active.is_some() { " .value{font-size:9px}" } else { "" };
    let width = 2 * MARGIN + COLUMNS * PITCH.0;
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {top}\" font-family=\"sans-serif\" font-size=\"11\">\n\
         <style>rect{{fill:#eef3fb;stroke:#345}} .chain{{fill:#fff;stroke-dasharray:4 2}} path{{fill:none;stroke:#345}} \
         .name,.type{{text-anchor:middle}} .type{{fill:#567;font-size:10px}} .from{{text-anchor:end}} \
         .title{{font-size:14px;font-weight:bold}} .paper{{fill:#fff;stroke:none}}{small}</style>\n\
         <rect class=\"paper\" width=\"{width}\" height=\"{top}\"/>\n{svg}</svg>"
    )
}
