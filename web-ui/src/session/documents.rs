//! Opening and saving definitions, and keeping what is not saved.

use phyflow_runtime::{Definition, Error, Registry, Settings, read_text};

use super::{Overwrite, Session};
use crate::drafts::{self, Draft};
use crate::model::{Document, Origin, OriginKind, Setup, Simulation, Source};

const LARGEST_TEXT: u64 = 1 << 20;
const BLANK: &str = r#"version = 2
description = "A new flowgraph"

[blocks]
source = { type = "random_source", length = 16, rate = 10 }
sink = { type = "null_sink" }

[graph]
connect = ["source > sink"]
"#;

/// `STEM.toml`, or the first of `STEM-2.toml` and so on that is not in the folder.
fn free_name(registry: &Registry, stem: &str) -> String {
    let numbered = (2..1000).map(|number| format!("{stem}-{number}.toml"));
    let mut names = [format!("{stem}.toml")].into_iter().chain(numbered);
    let is_free = |name: &String| registry.resolve(name).is_ok_and(|path| !path.exists());
    names.find(is_free).unwrap_or_else(|| format!("{stem}.toml"))
}

/// A built-in or new definition gets the name of a file that it could be saved as.
pub(super) fn read(registry: &Registry, name: &str, source: Source) -> Result<Setup, Error> {
    let (kind, file, text) = match name {
        "" => (OriginKind::New, free_name(registry, "new"), BLANK.into()),
        _ if registry.definitions().any(|known| known == name) => (
            OriginKind::BuiltIn,
            free_name(registry, &format!("my-{name}")),
            Definition::load(registry, name, &Settings::new())?.text().into(),
        ),
        _ => (OriginKind::File, name.into(), read_text(&registry.resolve(name)?, LARGEST_TEXT)?),
    };
    let origin = Origin { kind, name: name.into() };
    let document = Document { id: drafts::new_id(), origin, saved: text.clone() };
    Ok(Setup { name: file, text, source, document })
}

impl Session {
    pub fn open(&mut self, name: &str, source: Option<Source>) -> Result<(), Error> {
        let plain = Source::Simulation(Simulation::default());
        self.switch_to(read(&self.workshop.registry, name, source.unwrap_or(plain))?)
    }

    pub fn restore(&mut self, id: &str) -> Result<(), Error> {
        let Draft { name, document, text, .. } = self.drafts.read(id)?;
        self.switch_to(Setup {
            name,
            text,
            document,
            source: Source::Simulation(Simulation::default()),
        })
    }

    fn switch_to(&mut self, setup: Setup) -> Result<(), Error> {
        let was_stopped = std::mem::take(&mut self.is_stopped);
        let outcome = self.change(setup, None, true);
        // If the new text cannot run, the plan is still the old one.
        if outcome.is_err() || self.problem.is_some() {
            self.is_stopped = was_stopped;
            return outcome;
        }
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

    /// Brings the draft on disk up to date.
    pub fn keep_draft(&mut self) {
        let Setup { name, text, document, .. } = &self.setup;
        self.draft_problem =
            self.drafts.keep(Draft::new(name, document, text, self.typed.as_deref())).err();
    }

    /// Writes the text into the folder, and gives it that name from now on.
    pub fn save(
        &mut self,
        name: &str,
        may_replace: bool,
        may_update: bool,
    ) -> Result<Option<Overwrite>, Error> {
        let (registry, Document { id, origin, saved }) =
            (&self.workshop.registry, &self.setup.document);
        let path = registry.resolve(name)?;
        if path.extension().is_none_or(|extension| extension != "toml") {
            return Err(Error::usage("the name of a definition ends in .toml"));
        }
        let is_as_opened = origin.kind == OriginKind::File
            && registry.resolve(&origin.name).is_ok_and(|own| own == path)
            && read_text(&path, LARGEST_TEXT).is_ok_and(|text| text == *saved);
        if path.exists() && !may_replace && !(may_update && is_as_opened) {
            return Ok(Some(Overwrite(vec![name.into()])));
        }
        // Written beside it first, so that a full disk does not cost the old text.
        let partial = registry.resolve(format!("{name}.partial"))?;
        std::fs::write(&partial, &self.setup.text)
            .and_then(|()| std::fs::rename(&partial, path))
            .map_err(|cause| Error::io(format_args!("cannot write {name}"), &cause))?;
        let origin = Origin { kind: OriginKind::File, name: name.into() };
        let document = Document { id: id.clone(), origin, saved: self.setup.text.clone() };
        // Undoing past this point leaves the file as it is, and so makes the text unsaved again.
        for step in self
            .undo
            .iter_mut()
            .chain(&mut self.redo)
            .filter(|step| step.document.id == document.id)
        {
            (step.name, step.document) = (name.into(), document.clone());
        }
        self.take_on(Setup { name: name.into(), document, ..self.setup.clone() }, None, true)
            .map(|()| None)
    }
}
