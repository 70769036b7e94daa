//! The section `[panel]` of a definition: how the panel shows and feeds it. Nothing else reads that.

use std::collections::BTreeMap;

use phyflow_runtime::{Error, PartSketch};
use serde::Serialize;
use toml_edit::{Array, DocumentMut, Item, TableLike};
use utoipa::ToSchema;

use crate::edit::keys::{assign, remove, rename_keys, table, value};
use crate::edit::{groups_in, path_in};
use crate::model::{Simulation, Source};

const PANEL: &str = "panel";
const FARTHEST: f64 = 1e6;

/// What the text says of how it is drawn.
#[derive(Clone, Debug, Default, Serialize, ToSchema)]
pub struct Notes {
    /// `[x, y]` of each block that was moved, from the corner of the part that it is drawn in.
    #[schema(value_type = BTreeMap<String, (f64, f64)>)]
    places: BTreeMap<String, [f64; 2]>,
    /// The range of each parameter that has a slider.
    #[schema(value_type = BTreeMap<String, (f64, f64)>)]
    sliders: BTreeMap<String, [f64; 2]>,
    /// The paths of the blocks in each part that `group` made.
    groups: BTreeMap<String, Vec<String>>,
}

fn noted(text: &str, key: &str) -> Option<toml::Value> {
    text.contains(PANEL).then(|| text.parse::<toml::Table>().ok()?.get(PANEL)?.get(key).cloned())?
}

/// An entry that is no pair of numbers is passed over, and costs the others nothing.
fn pairs(text: &str, key: &str) -> BTreeMap<String, [f64; 2]> {
    let entries = noted(text, key).and_then(|pairs| pairs.try_into::<toml::Table>().ok());
    let pair =
        |(name, pair): (String, toml::Value)| Some((name, pair.try_into::<[f64; 2]>().ok()?));
    let all = entries.into_iter().flatten().filter_map(pair);
    all.filter(|(_, pair)| pair.iter().all(|number| number.is_finite())).collect()
}

impl Notes {
    pub fn of(text: &str, parts: &[PartSketch]) -> Self {
        let (document, mut groups) = (text.parse().unwrap_or_default(), BTreeMap::new());
        for PartSketch { name: part, .. } in parts {
            let path = |name: &String| path_in(part, name);
            for (name, members) in groups_in(&document, part) {
                groups.insert(path(&name), members.iter().map(path).collect());
            }
        }
        Self { places: pairs(text, "places"), sliders: pairs(text, "sliders"), groups }
    }
}

/// None if it is not valid TOML.
pub fn without_notes(text: &str) -> Option<String> {
    let mut document: DocumentMut = text.parse().ok()?;
    // A part of this name is no note.
    if document.get(PANEL).is_some_and(|panel| panel.get("blocks").or(panel.get("graph")).is_none())
    {
        document.remove(PANEL);
    }
    Some(document.to_string().trim_end().to_owned())
}

/// Whether two texts differ in their notes at most.
pub fn do_the_same(one: &str, other: &str) -> bool {
    one == other || without_notes(one).is_some_and(|one| Some(one) == without_notes(other))
}

/// Removes the keys that `is_gone` picks from one table of notes, and the tables that this empties.
fn remove_from(document: &mut DocumentMut, section: &str, is_gone: impl Fn(&str) -> bool) {
    let Some(panel) = document.get_mut(PANEL).and_then(Item::as_table_like_mut) else { return };
    if panel.contains_key(section)
        && let Some(entries) = panel.get_mut(section).and_then(Item::as_table_like_mut)
    {
        let gone: Vec<_> =
            entries.iter().map(|(key, _)| key.to_owned()).filter(|key| is_gone(key)).collect();
        gone.iter().for_each(|key| _ = remove(entries, key));
        if entries.is_empty() {
            panel.remove(section);
        }
    }
    if panel.is_empty() {
        document.remove(PANEL);
    }
}

pub fn forget(document: &mut DocumentMut, block: &str) {
    remove_from(document, "places", |key| key == block);
    remove_from(document, "sliders", |key| {
        key.rsplit_once('.').is_some_and(|(owner, _)| owner == block)
    });
}

pub fn rename(document: &mut DocumentMut, old: &str, new: &str) {
    let renamed = |key: &str| {
        let rest = key.strip_prefix(old).filter(|rest| rest.is_empty() || rest.starts_with('.'));
        rest.map(|rest| [new, rest].concat())
    };
    let panel = document.get_mut(PANEL).and_then(Item::as_table_like_mut);
    for (section, entries) in panel.into_iter().flat_map(|panel| panel.iter_mut()) {
        if let ("places" | "sliders", Some(entries)) = (section.get(), entries.as_table_like_mut())
        {
            rename_keys(entries, renamed);
        }
    }
}

/// A new part takes the place of the first of its blocks, which are laid out anew inside it.
pub fn gather_places(
    document: &mut DocumentMut,
    blocks: &[String],
    part: &str,
) -> Result<(), Error> {
    let places = pairs(&document.to_string(), "places");
    remove_from(document, "places", |key| blocks.iter().any(|block| block == key));
    set_place(document, part, blocks.iter().find_map(|block| places.get(block).copied()))
}

fn set_pair(
    document: &mut DocumentMut,
    section: &str,
    key: &str,
    pair: Option<Array>,
) -> Result<(), Error> {
    match pair {
        Some(pair) => assign(table(document, &[PANEL, section])?, key, pair.into()),
        None => remove_from(document, section, |other| other == key),
    }
    Ok(())
}

pub fn set_place(
    document: &mut DocumentMut,
    block: &str,
    place: Option<[f64; 2]>,
) -> Result<(), Error> {
    let whole = place
        .map(|place| place.iter().map(|at| at.clamp(-FARTHEST, FARTHEST).round() as i64).collect());
    set_pair(document, "places", block, whole)
}

pub fn set_slider(
    document: &mut DocumentMut,
    key: &str,
    range: Option<[f64; 2]>,
) -> Result<(), Error> {
    if range.is_some_and(|[low, high]| low >= high) {
        return Err(Error::usage("a slider must end above where it begins"));
    }
    set_pair(document, "sliders", key, range.map(Array::from_iter))
}

pub fn saved_pins(text: &str) -> Option<Vec<String>> {
    noted(text, "pinned")?.try_into().ok()
}

pub fn saved_source(text: &str) -> Option<Result<Source, Error>> {
    let written = noted(text, "source")?;
    // TOML has no null, so a simulation without noise leaves its SNR out.
    let has_noise = written.get("traffic").unwrap_or(&written).get("snr_db").is_some();
    let mut source = written.try_into::<Source>().map_err(|cause| Error::usage(cause.message()));
    if let Ok(Source::Simulation(traffic) | Source::Radio(crate::model::Radio { traffic, .. })) =
        &mut source
    {
        traffic.snr_db = traffic.snr_db.filter(|_| has_noise);
    }
    Some(source)
}

/// `text` as it is saved: with the pins, and with `source` if that is given and not the usual one.
pub fn with_settings(text: &str, source: Option<&Source>, pinned: Option<&[String]>) -> String {
    let note = |panel: &mut dyn TableLike, key, written: Option<toml::Value>| match written {
        Some(written) => assign(panel, key, value(&written.to_string())),
        None => _ = remove(panel, key),
    };
    let noted = || {
        let mut document: DocumentMut = text.parse().ok()?;
        let panel = table(&mut document, &[PANEL]).ok()?;
        if let Some(source) = source {
            let is_usual = *source == Source::Simulation(Simulation::default());
            note(panel, "source", toml::Value::try_from(source).ok().filter(|_| !is_usual));
        }
        note(panel, "pinned", pinned.map(|blocks| blocks.to_vec().into()));
        if panel.is_empty() {
            document.remove(PANEL);
        }
        Some(document.to_string())
    };
    noted().unwrap_or_else(|| text.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "version = 2 # mine\n\n[blocks]\na = { type = \"pass\" }\n# the end\n";

    #[test]
    fn notes_are_read_back_and_leave_the_rest_as_it_was() {
        let quiet =
            Source::Simulation(Simulation { snr_db: None, ppm: 3.0, ..Simulation::default() });
        let mut document: DocumentMut = TEXT.parse().unwrap();
        set_place(&mut document, "rx.a", Some([10.4, -20.0])).unwrap();
        let text = with_settings(&document.to_string(), Some(&quiet), Some(&["a".into()]));
        assert_eq!(saved_source(&text).unwrap().unwrap(), quiet);
        assert_eq!(saved_pins(&text).unwrap(), ["a"]);
        assert_eq!(Notes::of(&text, &[]).places["rx.a"], [10.0, -20.0]);
        assert!(do_the_same(TEXT, &text) && !do_the_same(TEXT, &text.replace("pass", "pack")));

        let mut document: DocumentMut = text.parse().unwrap();
        forget(&mut document, "rx.a");
        let usual = Source::Simulation(Simulation::default());
        assert_eq!(with_settings(&document.to_string(), Some(&usual), None), TEXT);
    }
}
