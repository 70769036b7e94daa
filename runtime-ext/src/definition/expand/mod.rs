//! Replaces each use of a part by that part's blocks, so that nothing later need know of parts.

mod body;
mod copies;
mod line;
mod uses;

use std::collections::HashMap;
use std::rc::Rc;

use super::document::Document;
use super::layout::Layout;
use super::locals::Locals;
use super::naming::Naming;
use super::part::Part;
use super::scope::Scope;
use super::settings::Change;
use super::syntax::{Entries, Entry};
use crate::data::{Error, Span};
use crate::registry::Registry;

struct Expander<'a> {
    registry: &'a Registry,
    written: &'a Document,
    flat: &'a mut Document,
    /// The settings of the definition's parameters, and those that lead into this flowgraph.
    settings: &'a [Change],
    changes: Vec<Change>,
    libraries: HashMap<String, Rc<Document>>,
    /// What is said from outside of blocks that are yet to come, the outermost first, and whether a
    /// variant says it rather than the line that uses a part.
    overrides: Vec<(String, Entry, bool)>,
    layout: Layout,
}

/// Where the blocks at hand are written.
#[derive(Clone, Copy)]
struct Within<'a> {
    locals: &'a Locals,
    naming: &'a Naming<'a>,
    depth: usize,
    /// Inside a library, the user's line that leads there.
    blame: Option<&'a Span>,
}

impl Document {
    /// The document with flowgraphs of blocks alone. `inside` gives the settings that lead into one.
    pub fn expanded(
        &self,
        registry: &Registry,
        settings: &[Change],
        inside: impl Fn(&Part) -> Vec<Change>,
    ) -> Result<Self, Error> {
        let mut flat = self.with_formats(registry, settings)?;
        flat.parts.retain(|_, part| !part.is_reusable);
        let parts: Vec<_> = self.flowgraphs().filter(|part| !part.dialect.is_literal).collect();
        if parts.is_empty() {
            return Ok(flat);
        }
        let presets = Scope::lazy(self, settings).presets()?;
        for part in parts {
            let presets = presets.iter().chain(&self.changes);
            let presets = presets.flat_map(|change| change.inside_part(&part.name));
            let mut expander = Expander {
                registry,
                written: self,
                flat: &mut flat,
                settings,
                changes: presets.chain(inside(part)).collect(),
                libraries: HashMap::new(),
                overrides: Vec::new(),
                layout: Layout::new(part),
            };
            if let Some(param) = part.params.values().next() {
                return Err(param
                    .key
                    .error(format!(
                        "`{}` is run by itself, so nothing can give it parameters",
                        part.name
                    ))
                    .help("declare them under the file's own [params]"));
            }
            let mut locals = Locals::new(&part.name, None);
            expander.bind_values(&part.values, &mut locals)?;
            let within =
                Within { locals: &locals, naming: &Naming::default(), depth: 0, blame: None };
            let whole = expander.body(part, within)?;
            let wired = expander.layout.wired(whole, registry, &mut flat, settings)?;
            flat.parts.insert(part.name.clone(), wired);
        }
        Ok(flat)
    }
}

impl Expander<'_> {
    fn scope(&self) -> Scope<'_> {
        Scope::lazy(self.flat, self.settings)
    }

    fn bind_values(&mut self, values: &Entries, locals: &mut Locals) -> Result<(), Error> {
        for (name, entry) in values {
            let node = locals.rewrite(&entry.value, self.flat)?;
            locals.bind(name, node);
        }
        Ok(())
    }
}
