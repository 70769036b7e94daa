//! The block types and built-in definitions that a definition can name.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;

use super::block_type::BlockType;
use crate::data::{Confinement, Error, nearest};

/// Block types and built-in definitions, by name.
#[derive(Clone, Default)]
pub struct Registry {
    block_types: BTreeMap<String, Arc<BlockType>>,
    definitions: IndexMap<String, Arc<str>>,
    version_1: BTreeMap<String, Arc<str>>,
    libraries: IndexMap<String, Arc<str>>,
    pub(crate) texts: BTreeMap<String, Arc<str>>,
    pub(crate) confinement: Confinement,
}

impl Registry {
    /// An empty registry.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a block type. It replaces one of the same name.
    pub fn add(&mut self, block_type: BlockType) -> &mut Self {
        self.block_types.insert(block_type.name().into(), Arc::new(block_type));
        self
    }

    /// Adds a definition that can be named without a path. It replaces one of the same name.
    pub fn add_definition(&mut self, name: &str, text: &str) -> &mut Self {
        self.definitions.insert(name.into(), text.into());
        self.version_1.remove(name);
        self
    }

    /// Adds the text that a version 1 file gets when it extends or uses the definition `name`.
    #[doc(hidden)]
    pub fn add_version_1_text(&mut self, name: &str, text: &str) -> &mut Self {
        self.version_1.insert(name.into(), text.into());
        self
    }

    /// Adds a file that definitions can `import`, or take parts from, without a path.
    pub fn add_library(&mut self, name: &str, text: &str) -> &mut Self {
        self.libraries.insert(name.into(), text.into());
        self
    }

    /// Adds a user's text that is loaded by this name as if it were a file.
    pub fn add_text(&mut self, name: &str, text: &str) -> &mut Self {
        self.texts.insert(name.into(), text.into());
        self
    }

    /// The names of the built-in libraries, in the order added.
    pub fn libraries(&self) -> impl Iterator<Item = &str> {
        self.libraries.keys().map(String::as_str)
    }

    /// Keeps definitions and blocks from naming any file outside `folder`, or using the network.
    /// Relative paths then start there.
    pub fn confine(&mut self, folder: &Path) -> Result<&mut Self, Error> {
        self.confinement = Confinement::to(folder)?;
        Ok(self)
    }

    /// The same, but `folder` stands in for the whole file system: every path leads to a place in it.
    #[doc(hidden)]
    pub fn stand_in(&mut self, folder: &Path) -> Result<&mut Self, Error> {
        self.confinement = Confinement::standing_in(folder)?;
        Ok(self)
    }

    /// A [resolved](Self::resolve) path without the folder that the registry is confined to.
    #[doc(hidden)]
    pub fn shorten<'a>(&self, path: &'a Path) -> &'a Path {
        self.confinement.shorten(path)
    }

    /// Where a path leads, unless the registry is [confined](Self::confine) to elsewhere.
    pub fn resolve(&self, path: impl AsRef<Path>) -> Result<PathBuf, Error> {
        self.confinement.resolve(path.as_ref())
    }

    /// Every block type, by name.
    pub fn block_types(&self) -> impl Iterator<Item = &BlockType> {
        self.block_types.values().map(|block_type| &**block_type)
    }

    /// The block type `name`, or an error that names those which may have been meant.
    pub fn block_type(&self, name: &str) -> Result<&BlockType, Error> {
        self.block_types.get(name).map(|block_type| &**block_type).ok_or_else(|| {
            let error = Error::new(format!("unknown block type `{name}`"));
            let called: Vec<_> =
                self.also_called(name).map(|each| format!("`{}`", each.name())).collect();
            match (&called[..], nearest(name, self.block_types.keys().map(String::as_str))) {
                ([], Some(near)) => error.help(format!("did you mean `{near}`?")),
                ([], None) => error.help("`phyflow blocks` lists the types that there are"),
                _ => error.help(format!("phyflow calls it {}", called.join(" or "))),
            }
        })
    }

    /// The block types that have this [other name](BlockType::also_called), however it is spelt.
    pub fn also_called(&self, name: &str) -> impl Iterator<Item = &BlockType> {
        let plain = |name: &str| name.to_lowercase().replace(['_', '-', ' '], "");
        let wanted = plain(name);
        self.block_types()
            .filter(move |each| each.other_names().iter().any(|other| plain(other) == wanted))
    }

    /// The names of the built-in definitions, in the order added.
    pub fn definitions(&self) -> impl Iterator<Item = &str> {
        self.definitions.keys().map(String::as_str)
    }

    pub(crate) fn definition_text(&self, name: &str) -> Option<&str> {
        self.definitions.get(name).map(|text| &**text)
    }

    pub(crate) fn version_1_text(&self, name: &str) -> Option<&str> {
        self.version_1.get(name).map(|text| &**text)
    }

    /// The text of a built-in library.
    pub fn library_text(&self, name: &str) -> Option<&str> {
        self.libraries.get(name).map(|text| &**text)
    }
}
