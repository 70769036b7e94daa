//! Writing the definition into the folder, without destroying a file by surprise.

use std::path::Path;

use phyflow_runtime::{Error, Files, read_text};

use super::documents::LARGEST_TEXT;
use super::{Overwrite, Session};
use crate::model::{Document, Origin, OriginKind, Setup};
use crate::notes;

impl Session {
    /// The files that the definition and its source would read, if it lay where `name` does.
    fn inputs_beside(&self, name: &str) -> Files {
        // A definition counts its own file among its inputs, so it goes by another name here.
        let setup = Setup { name: format!("{name}.partial"), ..self.setup.clone() };
        let (built, read) = Files::read_by(|| self.workshop.build(&setup).map(drop));
        // A text with a mistake was not read to its end, so each string in it may name a file.
        let strings = setup.text.split(['"', '\'', ':']).filter(|_| built.is_err());
        let folder = Path::new(name).parent().unwrap_or(Path::new(""));
        let names = strings.filter(|string| string.ends_with(".toml"));
        read.reading(
            names.filter_map(|file| self.workshop.registry.resolve(folder.join(file)).ok()),
        )
    }

    fn must_not_read(&self, name: &str, path: &Path) -> Result<(), Error> {
        let mut inputs = self.inputs_beside(name);
        if Path::new(name).parent() != Path::new(&self.setup.name).parent() {
            inputs.add(self.inputs_beside(&self.setup.name));
        }
        inputs.writing([path]).must_not_clash().map_err(|_| {
            Error::usage(format!("this definition reads {name}, so it cannot replace that file"))
                .help("choose another name with Save as")
        })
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
        if path.exists() {
            self.must_not_read(name, &path)?;
        }
        let is_as_opened = origin.kind == OriginKind::File
            && registry.resolve(&origin.name).is_ok_and(|own| own == path)
            && read_text(&path, LARGEST_TEXT).is_ok_and(|text| text == *saved);
        if path.exists() && !may_replace && !(may_update && is_as_opened) {
            return Ok(Some(Overwrite(vec![name.into()])));
        }
        // A saved source that could not be used stays in the file, until another is chosen.
        let source = Some(&self.setup.source)
            .filter(|_| self.plan_is(|plan| plan.phy.is_some()) && self.source_fault.is_none());
        let text = notes::with_settings(&self.setup.text, source, self.pinned.as_deref());
        // Written beside it first, so that a full disk does not cost the old text.
        let partial = registry.resolve(format!("{name}.partial"))?;
        std::fs::write(&partial, &text)
            .and_then(|()| std::fs::rename(&partial, path))
            .map_err(|cause| Error::io(format_args!("cannot write {name}"), &cause))?;
        let origin = Origin { kind: OriginKind::File, name: name.into() };
        let document = Document { id: id.clone(), origin, saved: text.clone() };
        // Undoing past this point leaves the file as it is, and so makes the text unsaved again.
        for step in self.history.setups().filter(|step| step.document.id == document.id) {
            (step.name, step.document) = (name.into(), document.clone());
        }
        self.take_on(Setup { name: name.into(), document, text, ..self.setup.clone() }, None, true)
            .map(|()| None)
    }
}
