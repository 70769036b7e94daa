//! A typed `frequency` takes the place of the formula by which `channel` tunes. That waits under
//! `[panel]`, and comes back when a channel or a band is chosen.

use phyflow_runtime::Error;
use toml_edit::{DocumentMut, Item};

use super::keys::{assign, remove, table};

const FREQUENCY: &str = "frequency";
const TUNERS: [&str; 2] = ["channel", "band"];
/// Under `[panel]`. It is empty if the formula is another file's.
const NOTE: &str = "frequency_formula";

fn default_of(document: &DocumentMut) -> Option<&Item> {
    let param = document.get("params")?.get(FREQUENCY)?;
    if param.is_table_like() { param.get("default") } else { Some(param) }
}

fn keep_formula(document: &mut DocumentMut) -> Result<(), Error> {
    let formula = default_of(document).map_or(Some(""), Item::as_str).map(String::from);
    if let Some(formula) = formula {
        assign(table(document, &["panel"])?, NOTE, formula.into());
    }
    Ok(())
}

/// False if no formula was kept.
fn restore_formula(document: &mut DocumentMut) -> Result<bool, Error> {
    let noted = document.get("panel").and_then(|panel| panel.get(NOTE)?.as_str());
    let Some(formula) = noted.map(String::from) else { return Ok(false) };
    let panel = table(document, &["panel"])?;
    remove(panel, NOTE);
    if panel.is_empty() {
        document.remove("panel");
    }
    // The user has written a new formula meanwhile.
    if default_of(document).is_some_and(Item::is_str) {
        return Ok(true);
    }
    let params = table(document, &["params"])?;
    let (keys, key) = match params.get(FREQUENCY).is_some_and(Item::is_table_like) {
        true => (table(document, &["params", FREQUENCY])?, "default"),
        false => (params, FREQUENCY),
    };
    if formula.is_empty() {
        _ = remove(keys, key)
    } else {
        assign(keys, key, formula.into())
    }
    Ok(true)
}

/// Comes before the parameter `name` is set to `text`. False if that leaves nothing to set.
pub fn prepare(document: &mut DocumentMut, name: &str, text: &str) -> Result<bool, Error> {
    match name {
        FREQUENCY if text.trim().is_empty() => match restore_formula(document)? {
            true => Ok(false),
            false => Err(Error::usage("`frequency` needs a value")),
        },
        FREQUENCY => keep_formula(document).map(|()| true),
        _ if TUNERS.contains(&name) => restore_formula(document).map(|_| true),
        _ => Ok(true),
    }
}
