//! What the fuzz targets share.

use std::path::PathBuf;
use std::sync::LazyLock;

use phyflow_runtime::{Error, Registry};
use tempfile::TempDir;

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| tempfile::tempdir().expect("a scratch folder"));

/// The built-in registry, kept to a scratch folder and off the network.
pub static REGISTRY: LazyLock<Registry> = LazyLock::new(|| {
    let mut registry = phyflow_flowgraphs::registry();
    registry.confine(FOLDER.path()).expect("the scratch folder");
    registry
});

/// Writes `bytes` as a file in that folder.
pub fn file(name: &str, bytes: &[u8]) -> PathBuf {
    let path = FOLDER.path().join(name);
    std::fs::write(&path, bytes).expect("the scratch file");
    path
}

/// Any result will do, but for a panic that was caught on the way.
pub fn judge<T>(outcome: Result<T, Error>) {
    if let Err(error) = outcome {
        assert!(!error.to_string().contains("panicked:"), "{error}");
    }
}
