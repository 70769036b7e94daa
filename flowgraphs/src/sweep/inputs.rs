//! What a sweep's counts rest on besides its plan: the files that it read, and the user's functions.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;

use phyflow_runtime::{Error, Files, Registry};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// Each by its name, with its SHA-256.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Inputs {
    pub files: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    functions: BTreeMap<String, String>,
}

fn hash(path: &Path) -> std::io::Result<String> {
    let (mut file, mut digest, mut piece) =
        (std::fs::File::open(path)?, Sha256::new(), vec![0; 1 << 16]);
    while let read @ 1.. = file.read(&mut piece)? {
        digest.update(&piece[..read]);
    }
    Ok(hex::encode(digest.finalize()))
}

impl Inputs {
    pub fn of(registry: &Registry, read: &Files) -> Result<Self, Error> {
        let file = |path: &Path| {
            let name = registry.shorten(path).display().to_string();
            let hash = hash(path)
                .map_err(|cause| Error::io(format_args!("cannot read {name}"), &cause))?;
            Ok((name, hash))
        };
        let functions = registry
            .block_types()
            .filter_map(|each| Some((each.name().into(), each.fingerprint()?.into())));
        Ok(Self {
            files: read
                .inputs()
                .filter(|path| path.is_file())
                .map(file)
                .collect::<Result<_, Error>>()?,
            functions: functions.collect(),
        })
    }

    /// Those that differ in `other`, for a message; none if all are the same.
    pub fn changes(&self, other: &Self) -> Option<String> {
        fn differing<'a>(
            own: &'a BTreeMap<String, String>,
            other: &'a BTreeMap<String, String>,
        ) -> impl Iterator<Item = &'a String> {
            let changed = own.iter().filter(|(name, hash)| other.get(*name) != Some(hash));
            changed
                .chain(other.iter().filter(|(name, _)| !own.contains_key(*name)))
                .map(|(name, _)| name)
        }
        let functions = differing(&self.functions, &other.functions)
            .map(|name| format!("the function `{name}`"));
        let names: Vec<_> =
            differing(&self.files, &other.files).cloned().chain(functions).collect();
        (!names.is_empty()).then(|| names.join(" and "))
    }
}
