//! The block types and built-in definitions that a definition can name.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;

use super::block_type::BlockType;
use crate::data::{Confinement, Error};

/// Block types and built-in definitions, by name.
#[derive(Clone, Default)]
pub struct Registry {
    block_types: BTreeMap<String, Arc<BlockType>>,
    definitions: IndexMap<String, Arc<str>>,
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
        self
    }

    /// Keeps definitions and blocks from naming any file outside `folder`, or using the network.
    /// Relative paths then start there.
    pub fn confine(&mut self, folder: &Path) -> Result<&mut Self, Error> {
        self.confinement = Confinement::to(folder)?;
        Ok(self)
    }

    /// Where a path leads, unless the registry is [confined](Self::confine) to elsewhere.
    pub fn resolve(&self, path: impl AsRef<Path>) -> Result<PathBuf, Error> {
        self.confinement.resolve(path.as_ref())
    }

    /// Every block type, by name.
    pub fn block_types(&self) -> impl Iterator<Item = &BlockType> {
        self.block_types.values().map(|block_type| &**block_type)
    }

    /// The block type `name`, or an error with the nearest name.
    pub fn block_type(&self, name: &str) -> Result<&BlockType, Error> {
        self.block_types.get(name).map(|block_type| &**block_type).ok_or_else(|| {
            Error::new(format!("unknown block type `{name}`"))
                .suggest(name, self.block_types.keys())
        })
    }

    /// The names of the built-in definitions, in the order added.
    pub fn definitions(&self) -> impl Iterator<Item = &str> {
        self.definitions.keys().map(String::as_str)
    }

    pub(crate) fn definition_text(&self, name: &str) -> Option<&str> {
        self.definitions.get(name).map(|text| &**text)
    }
}
