//! Opening definitions, and keeping what is not saved.

use phyflow_runtime::{Definition, Error, Registry, Settings, read_text};
use serde::Deserialize;
use utoipa::ToSchema;

use super::Session;
use crate::build::Workshop;
use crate::drafts::{self, Draft};
use crate::model::{Document, Edit, Origin, OriginKind, Setup, Simulation, Source};
use crate::notes;

pub(super) const LARGEST_TEXT: u64 = 1 << 20;
const BLANK: &str = r#"version = 2
description = "A new flowgraph"

[blocks]
source = { type = "random_source", length = 16, rate = 10 }
sink = { type = "null_sink" }

[graph]
connect = ["source > sink"]
"#;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Opening {
    /// A built-in PHY, a file in the folder, or empty for a new flowgraph.
    name: String,
    /// With an empty name: starts a PHY, with a transmitter and a receiver that work.
    #[serde(default)]
    phy: bool,
    /// If left out, the source that was saved with the definition.
    source: Option<Source>,
    /// The source if none is given or saved; a plain simulation if left out.
    otherwise: Option<Source>,
    /// Parameters of the definition to set at once, each as `KEY=VALUE`.
    #[serde(default)]
    set: Vec<String>,
}

/// The document that text was typed in, as the state gave it.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct TypedIn {
    document: String,
    name: String,
    origin: Origin,
    text: String,
}

/// `STEM.toml`, or the first of `STEM-2.toml` and so on that is not in the folder.
fn free_name(registry: &Registry, stem: &str) -> String {
    let numbered = (2..1000).map(|number| format!("{stem}-{number}.toml"));
    let mut names = [format!("{stem}.toml")].into_iter().chain(numbered);
    let is_free = |name: &String| registry.resolve(name).is_ok_and(|path| !path.exists());
    names.find(is_free).unwrap_or_else(|| format!("{stem}.toml"))
}

/// A built-in or new definition gets the name of a file that it could be saved as.
pub(super) fn read(registry: &Registry, name: &str) -> Result<Setup, Error> {
    let (kind, file, text) = match name {
        "" => (OriginKind::New, free_name(registry, "new"), BLANK.into()),
        _ if registry.definitions().any(|known| known == name) => (
            OriginKind::BuiltIn,
            free_name(registry, &format!("my-{name}")),
            Definition::load(registry, name, &Settings::new())?.text().into(),
        ),
        _ => (OriginKind::File, name.into(), read_text(&registry.resolve(name)?, LARGEST_TEXT)?),
    };
    Ok(opened(Origin { kind, name: name.into() }, file, text))
}

fn new_phy(registry: &Registry) -> Setup {
    let origin = Origin { kind: OriginKind::New, name: "phy".into() };
    opened(origin, free_name(registry, "new-phy"), include_str!("new-phy.toml").into())
}

fn opened(origin: Origin, name: String, text: String) -> Setup {
    let document = Document { id: drafts::new_id(), origin, saved: text.clone() };
    Setup { name, text, source: Source::Simulation(Simulation::default()), document }
}

/// `setup` with the source that its text notes. If that cannot be used, the reason comes with it.
pub(super) fn with_saved_source(workshop: &Workshop, setup: Setup) -> (Setup, Option<String>) {
    let Some(saved) = notes::saved_source(&setup.text) else { return (setup, None) };
    let saved = saved.map(|source| Setup { source, ..setup.clone() });
    match saved.clone().and_then(|saved| workshop.build(&saved).map(|_| saved)) {
        Ok(saved) => (saved, None),
        // The fault lies in the definition itself.
        Err(_) if workshop.build(&setup).is_err() => (saved.unwrap_or(setup), None),
        Err(error) => (setup, Some(format!("the saved source is not in use: {}", error.message()))),
    }
}

impl Session {
    pub fn open(&mut self, opening: Opening) -> Result<(), Error> {
        let Opening { name, phy, source, otherwise, set } = opening;
        let mut setup = match (phy, name.as_str()) {
            (true, "") => new_phy(&self.workshop.registry),
            (true, _) => return Err(Error::usage("a new PHY gets its name when it is saved")),
            (false, _) => read(&self.workshop.registry, &name)?,
        };
        for setting in set {
            let (name, value) = setting
                .split_once('=')
                .ok_or_else(|| Error::usage(format!("`{setting}` is not written KEY=VALUE")))?;
            if self.workshop.load(&setup)?.params().iter().all(|param| param.name() != name) {
                return Err(Error::usage(format!("there is no parameter `{name}`")));
            }
            setup =
                self.edited(setup, &Edit::Param { name: name.into(), value: value.into() }, true)?;
        }
        match source {
            Some(source) => self.switch_to((Setup { source, ..setup }, None)),
            None => {
                setup.source = otherwise.unwrap_or(setup.source);
                self.switch_to(with_saved_source(&self.workshop, setup))
            }
        }
    }

    pub fn restore(&mut self, id: &str) -> Result<(), Error> {
        let Draft { name, document, text, .. } = self.drafts.read(id)?;
        let setup =
            Setup { name, text, document, source: Source::Simulation(Simulation::default()) };
        self.switch_to(with_saved_source(&self.workshop, setup))
    }

    fn switch_to(&mut self, (setup, source_fault): (Setup, Option<String>)) -> Result<(), Error> {
        self.is_stopped = false;
        self.change(setup, None, true)?;
        self.source_fault = source_fault;
        self.resume()
    }

    pub fn discard(&mut self, id: &str) -> Result<(), Error> {
        if id == self.setup.document.id {
            return Err(Error::usage("this is the recovery copy of the definition that is open"));
        }
        self.revision += 1;
        self.drafts.discard(id)
    }

    pub fn set_typed(&mut self, text: Option<String>) {
        let typed = text.filter(|text| *text != self.setup.text);
        if typed != self.typed {
            (self.typed, self.revision) = (typed, self.revision + 1);
        }
    }

    /// Keeps typing with its own document: in the recovery copy of that, if another is open by now.
    pub fn set_typed_in(&mut self, typed: Option<String>, own: TypedIn) -> Result<(), Error> {
        let TypedIn { document: id, name, origin, text } = own;
        let (open, kept) = (&self.setup, self.drafts.read(&id).ok());
        // As after a restart of the server on the same file.
        let is_opened_again = kept.is_none()
            && self.typed.is_none()
            && (&origin, &text) == (&open.document.origin, &open.text);
        if id == open.document.id || is_opened_again {
            self.set_typed(typed);
            return Ok(());
        }
        // Without a recovery copy it had no unsaved changes.
        let unchanged = Document { id, origin, saved: text.clone() };
        let mut draft = kept.unwrap_or_else(|| Draft::new(&name, &unchanged, &text, None));
        draft.typed = typed.filter(|typed| *typed != draft.text);
        self.revision += 1;
        self.drafts.keep(draft)
    }

    /// Brings the draft on disk up to date.
    pub fn keep_draft(&mut self) {
        let Setup { name, text, document, .. } = &self.setup;
        self.draft_problem =
            self.drafts.keep(Draft::new(name, document, text, self.typed.as_deref())).err();
    }
}
