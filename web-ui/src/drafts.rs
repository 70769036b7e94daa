//! Unsaved work, kept on disk so that it outlives the server. Each draft is one JSON file.

use std::path::PathBuf;
use std::time::SystemTime;

use phyflow_runtime::{Error, Registry, read_text};
use serde::{Deserialize, Serialize};

use crate::model::{Document, DraftSummary};

const FOLDER: &str = ".phyflow-drafts";
const VERSION: u32 = 1;
const LARGEST_FILE: u64 = 1 << 25;
const MOST_OFFERED: usize = 50;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Draft {
    version: u32,
    pub name: String,
    pub document: Document,
    pub text: String,
    pub typed: Option<String>,
}

impl Draft {
    pub fn new(name: &str, document: &Document, text: &str, typed: Option<&str>) -> Self {
        let (name, text, typed) = (name.into(), text.into(), typed.map(String::from));
        Self { version: VERSION, name, document: document.clone(), text, typed }
    }

    fn has_work(&self) -> bool {
        self.text != self.document.saved || self.typed.is_some()
    }
}

fn seconds(time: SystemTime) -> f64 {
    time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs_f64()
}

/// A name that no other draft has, of this server or another.
pub fn new_id() -> String {
    format!("{:.0}-{}", 1e6 * seconds(SystemTime::now()), std::process::id())
}

pub struct Drafts {
    registry: Registry,
    folder: PathBuf,
    /// What was kept last, which need not be written again.
    latest: Option<Draft>,
}

impl Drafts {
    pub fn within(registry: &Registry, root: &std::path::Path) -> Self {
        Self { registry: registry.clone(), folder: root.join(FOLDER), latest: None }
    }

    fn path(&self, id: &str, extension: &str) -> Result<PathBuf, Error> {
        let path = self.registry.resolve(format!("{FOLDER}/{id}.{extension}"));
        path.ok()
            .filter(|_| id.chars().all(|c| c.is_ascii_digit() || c == '-'))
            .ok_or_else(|| Error::usage(format!("there is no recovery copy {id}")))
    }

    /// Writes `draft`, or removes its file if it holds no unsaved work.
    pub fn keep(&mut self, draft: Draft) -> Result<(), Error> {
        if self.latest.as_ref() == Some(&draft) {
            return Ok(());
        }
        let id = &draft.document.id;
        if draft.has_work() {
            let failed =
                |cause| Error::io(format_args!("cannot keep unsaved work in {FOLDER}"), &cause);
            std::fs::create_dir_all(&self.folder).map_err(failed)?;
            let text = serde_json::to_string(&draft).map_err(|cause| failed(cause.into()))?;
            let (partial, whole) = (self.path(id, "partial")?, self.path(id, "json")?);
            std::fs::write(&partial, text)
                .and_then(|()| std::fs::rename(partial, whole))
                .map_err(failed)?;
        } else {
            // It is no fault if there is none.
            self.discard(id).ok();
        }
        self.latest = Some(draft);
        Ok(())
    }

    pub fn discard(&self, id: &str) -> Result<(), Error> {
        std::fs::remove_file(self.path(id, "json")?).map_err(|cause| {
            Error::io(format_args!("cannot discard the recovery copy {id}"), &cause)
        })?;
        // Only an empty folder goes.
        std::fs::remove_dir(&self.folder).ok();
        Ok(())
    }

    pub fn read(&self, id: &str) -> Result<Draft, Error> {
        let draft =
            serde_json::from_str::<Draft>(&read_text(&self.path(id, "json")?, LARGEST_FILE)?);
        draft.ok().filter(|draft| draft.version == VERSION && draft.document.id == id).ok_or_else(
            || {
                Error::new(format!(
                    "{FOLDER}/{id}.json is no recovery copy that this release can read"
                ))
            },
        )
    }

    /// The newest first, without the one at hand.
    pub fn others(&self, own: &str) -> Vec<DraftSummary> {
        let file = |entry: std::fs::DirEntry| {
            let id = entry.file_name().to_str()?.strip_suffix(".json")?.to_owned();
            Some((seconds(entry.metadata().ok()?.modified().ok()?), id)).filter(|(_, id)| id != own)
        };
        let mut files: Vec<_> =
            self.folder.read_dir().into_iter().flatten().flatten().filter_map(file).collect();
        files.sort_by(|a, b| b.0.total_cmp(&a.0));
        let summary = |(time, id): (f64, String)| {
            let Draft { name, document, .. } = self.read(&id).ok()?;
            Some(DraftSummary { id, name, origin: document.origin, time })
        };
        files.into_iter().filter_map(summary).take(MOST_OFFERED).collect()
    }
}
