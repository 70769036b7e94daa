//! The open definition as a command would name it.

use phyflow_runtime::{Definition, Param, Registry, Settings};
use toml::{Table, Value};

use crate::model::{OriginKind, Setup};
use crate::notes::without_notes;

/// The keys that a sweep takes for its link's own.
const KEYS_OF_THE_LINK: [&str; 4] = ["snr_db", "ebn0_db", "ppm", "length"];
const KEYS_OF_THE_CARRIER: [&str; 3] = ["frequency", "channel", "band"];

#[derive(Debug, PartialEq)]
pub struct Naming {
    /// A built-in PHY or a file in the folder; or else the name that the text would be saved under.
    pub phy: String,
    /// The parameters that have been changed since, each as `KEY=VALUE`.
    pub set: Vec<String>,
    /// Whether those two say all that the text does.
    pub is_saved: bool,
}

/// All of a text that can change what it does.
pub fn substance(text: &str) -> Option<Table> {
    without_notes(text)?.parse().ok()
}

fn as_setting(name: &str, value: &Value) -> String {
    let is_word = |text: &str| {
        text.starts_with(char::is_alphabetic)
            && text.chars().all(|letter| letter.is_alphanumeric() || "_-".contains(letter))
            && text.parse::<Value>().is_err()
    };
    match value {
        Value::String(text) if is_word(text) => format!("{name}={text}"),
        Value::Float(number) if number.abs() >= 1e-4 => format!("{name}={number}"),
        other => format!("{name}={other}"),
    }
}

/// Gives each `known` parameter of `edited` its value in `base` back, and returns the settings that undo that.
fn take_changes(edited: &mut Table, base: &Table, known: &[&str]) -> Vec<String> {
    let Some(Value::Table(params)) = edited.get_mut("params") else { return Vec::new() };
    let mut set = Vec::new();
    params.retain(|name, param| {
        let before = base.get("params").and_then(|params| params.get(name));
        let (now, before) = match param {
            _ if KEYS_OF_THE_LINK.contains(&name) || !known.contains(&name) => return true,
            Value::Table(declared) => {
                (declared.get_mut("default"), before.and_then(|old| old.get("default")))
            }
            // It sets a parameter of a file that the definition extends or imports.
            _ if before.is_none() => {
                set.push(as_setting(name, param));
                return false;
            }
            _ => (Some(param), before),
        };
        if let Some((now, before)) = now.zip(before).filter(|(now, before)| *now != *before) {
            set.push(as_setting(name, &std::mem::replace(now, before.clone())));
        }
        true
    });
    if params.is_empty() && !base.contains_key("params") {
        edited.remove("params");
    }
    set
}

impl Naming {
    pub fn of(registry: &Registry, Setup { name, text, document, .. }: &Setup) -> Self {
        let origin = &document.origin;
        let stored = (origin.kind != OriginKind::New)
            .then(|| Definition::load(registry, &origin.name, &Settings::new()).ok());
        let stored = stored.flatten();
        let known: Vec<_> = stored.iter().flat_map(Definition::params).map(Param::name).collect();
        let stored = stored.as_ref().and_then(|stored| substance(stored.text()));
        let Some((mut edited, stored)) = substance(text).zip(stored) else {
            return Self { phy: name.clone(), set: Vec::new(), is_saved: false };
        };
        // Unsaved text has them too, but only settings show in a title, and say that the carrier is known.
        let set = take_changes(&mut edited, &stored, &known);
        let is_saved = edited == stored;
        Self { phy: if is_saved { &origin.name } else { name }.clone(), set, is_saved }
    }

    pub fn names_the_carrier(&self) -> bool {
        let mut keys = self.set.iter().filter_map(|setting| setting.split('=').next());
        keys.any(|key| KEYS_OF_THE_CARRIER.contains(&key))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn changed_parameters_become_settings_and_nothing_else_does() {
        let base = "extends = 'x'\n[params]\na = { default = 1.0, min = 0 }\nb = 'one'\n";
        for (edited, set, is_all) in [
            (
                "a = { default = 2e9, min = 0 }\nb = 'two'\n[panel]\npinned = []",
                "a=2000000000 b=two",
                true,
            ),
            ("a = { default = 1.0, min = 0 }\nb = 'true'\nc = [1, 2]", "b=\"true\" c=[1, 2]", true),
            ("a = { default = 1.0, min = 1 }\nb = 'one'", "", false),
            ("a = { default = 1.0, min = 0 }\nb = 'one'\nlength = 5", "", false),
            ("a = { default = 1.0, min = 0 }\nb = 'one'\nnew = 5", "", false),
        ] {
            let base = substance(base).unwrap();
            let mut edited = substance(&format!("extends = 'x'\n[params]\n{edited}")).unwrap();
            assert_eq!(take_changes(&mut edited, &base, &["a", "b", "c", "length"]).join(" "), set);
            assert_eq!(edited == base, is_all);
        }
    }
}
