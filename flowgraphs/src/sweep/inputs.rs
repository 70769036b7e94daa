//! What a sweep's counts rest on besides its plan: the files that it read, and the user's functions.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;

use phyflow_runtime::{Error, Files, Registry};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// In octets: the largest file that a result holds, and the most of all such files together.
const LARGEST_HELD: u64 = 1 << 20;
const MOST_HELD: u64 = 1 << 23;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Inputs {
    /// Each by its name, with its SHA-256.
    pub files: BTreeMap<String, String>,
    /// What the small text files among them held. The PHY's own text is not repeated here.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    texts: BTreeMap<String, Text>,
    /// Each by its name, with its fingerprint.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub functions: BTreeMap<String, String>,
    /// Whether the PHY was a text that no file held.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_unsaved: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
enum Text {
    Plain(String),
    /// Such as UTF-16 or Latin-1, which JSON would not keep as it is.
    Encoded {
        hex: String,
    },
}

impl Text {
    fn of(octets: Vec<u8>) -> Option<Self> {
        let is_wide = matches!(octets[..], [0xff, 0xfe, ..] | [0xfe, 0xff, ..]);
        let is_binary = |octet: &u8| *octet < b' ' && !b"\t\n\x0c\r\x1a".contains(octet);
        (is_wide || !octets.iter().any(is_binary)).then(|| match String::from_utf8(octets) {
            Ok(text) => Self::Plain(text),
            Err(other) => Self::Encoded { hex: hex::encode(other.as_bytes()) },
        })
    }
}

pub(super) fn hash_of(octets: &[u8]) -> String {
    hex::encode(Sha256::digest(octets))
}

pub(super) fn hash_of_file(path: &Path) -> std::io::Result<String> {
    let (mut file, mut digest, mut piece) =
        (std::fs::File::open(path)?, Sha256::new(), vec![0; 1 << 16]);
    while let read @ 1.. = file.read(&mut piece)? {
        digest.update(&piece[..read]);
    }
    Ok(hex::encode(digest.finalize()))
}

impl Inputs {
    /// Of a sweep of the PHY with this name and `text`.
    pub fn of(registry: &Registry, read: &Files, phy: &str, text: &str) -> Result<Self, Error> {
        let (mut inputs, mut room) = (Self::default(), MOST_HELD);
        for path in read.inputs().filter(|path| path.is_file()) {
            let name = registry.shorten(path).display().to_string();
            let failed = |cause| Error::io(format_args!("cannot read {name}"), &cause);
            if path.metadata().map_err(failed)?.len() > LARGEST_HELD.min(room) {
                inputs.files.insert(name.clone(), hash_of_file(path).map_err(failed)?);
                continue;
            }
            let octets = std::fs::read(path).map_err(failed)?;
            inputs.files.insert(name.clone(), hash_of(&octets));
            let length = octets.len() as u64;
            if let Some(held) = Some(octets).filter(|own| own != text.as_bytes()).and_then(Text::of)
            {
                room = room.saturating_sub(length);
                inputs.texts.insert(name, held);
            }
        }
        let is_read = |own| read.inputs().any(|path| path == own && path.is_file());
        inputs.is_unsaved = registry.definitions().all(|name| name != phy)
            && !registry.resolve(phy).is_ok_and(is_read);
        inputs.functions = functions_of(registry);
        Ok(inputs)
    }

    /// The octets of the file of this name, if they are at hand. `definition` is the PHY's text.
    pub fn held(&self, name: &str, definition: &str) -> Option<Vec<u8>> {
        match self.texts.get(name) {
            Some(Text::Plain(text)) => Some(text.clone().into()),
            Some(Text::Encoded { hex }) => hex::decode(hex).ok(),
            None => (*self.files.get(name)? == hash_of(definition.as_bytes()))
                .then(|| definition.into()),
        }
    }

    /// The small text files that no longer hold what they did.
    pub fn edited<'a>(&'a self, registry: &'a Registry) -> impl Iterator<Item = &'a String> {
        let hash_now = |name: &String| hash_of_file(&registry.resolve(name).ok()?).ok();
        self.texts.keys().filter(move |name| hash_now(name).as_ref() != self.files.get(*name))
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

pub(super) fn functions_of(registry: &Registry) -> BTreeMap<String, String> {
    let types = registry.block_types();
    types.filter_map(|each| Some((each.name().into(), each.fingerprint()?.into()))).collect()
}
