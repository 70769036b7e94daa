//! Which file and line gives a name its value.

use phyflow_runtime::{Citation, Definition, Error, Provenance, Relation};

use super::active::Active;
use super::listing::in_brief;

/// Gives a block's look-up the value that trial frames find for it.
fn try_look_up(definition: &Definition, found: &mut Provenance) -> Option<()> {
    let (block, key) = found.name.rsplit_once('.')?;
    let active = Active::of(definition, None).ok()?;
    if let Some(why) = active.hidden.get(block) {
        found.caveat = Some(format!("the block does not run with these settings: {why}"));
        return Some(());
    }
    let setting = active.settings_of(block).iter().find(|setting| setting.name == key)?;
    let lanes = if setting.by_lane { "by lane, " } else { "" };
    found.caveat = Some(match (&setting.value, &setting.follows[..]) {
        (None, fields) => format!("it is looked up for each frame, from @{}", fields.join(", @")),
        (_, []) => format!("{lanes}for frames that are sent with these settings"),
        _ => format!("{lanes}for a PSDU of {} octets", active.length?),
    });
    found.value = setting.value.clone();
    Some(())
}

/// Each thing of this name in a definition, with its value and the lines that give it that: a
/// parameter, a value, a field, a table or its column, a block, a part, or a parameter of those.
pub fn provenance(definition: &Definition, name: &str) -> Result<Vec<Provenance>, Error> {
    let mut all = definition.sources_of(name)?;
    let is_given =
        |found: &Provenance| found.lines.iter().any(|line| line.relation == Relation::Gives);
    for found in &mut all {
        if found.kind == "block parameter" && found.value.is_none() && is_given(found) {
            try_look_up(definition, found);
        }
    }
    Ok(all)
}

/// A heading with the value, and a row for each line.
pub fn provenance_text(Provenance { name, kind, value, caveat, lines }: &Provenance) -> String {
    let place = |Citation { file, line, .. }: &Citation| {
        file.as_ref().zip(*line).map_or(String::new(), |(file, line)| format!("{file}:{line}"))
    };
    let width = lines.iter().map(|line| place(line).chars().count()).max().unwrap_or(0);
    let row = |line: &Citation| {
        let relation = match line.relation {
            Relation::Gives => "given by",
            Relation::Overridden => "overrides",
            Relation::Through => "through",
            Relation::Input => "reads",
        };
        format!("\n  {relation:9}  {:width$}  {}", place(line), line.text)
    };
    let value = value.as_ref().map_or(String::new(), |value| format!(" = {}", in_brief(value)));
    let caveat = caveat.as_ref().map_or(String::new(), |caveat| format!("; {caveat}"));
    format!("{name}{value} ({kind}{caveat}){}", lines.iter().map(row).collect::<String>())
}
