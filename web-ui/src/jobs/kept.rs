//! The panel's sweeps on disk. Each is a result as `sweep -o` writes it, with a note beside it.

use std::path::{Path, PathBuf};

use phyflow_flowgraphs::SweepResult;
use phyflow_runtime::{Error, Registry, read_text};
use serde::{Deserialize, Serialize};

const FOLDER: &str = ".phyflow-sweeps";
const VERSION: u32 = 1;
const LARGEST_NOTE: u64 = 1 << 23;

/// What was open and set in the panel when a sweep began.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Note {
    version: u32,
    /// The path that the definition had, or would have had.
    pub name: String,
    /// Its text, without comments and the panel's own notes.
    pub substance: String,
    /// The settings of the left column.
    pub conditions: Vec<String>,
    /// Those that were given for this sweep alone.
    pub set: Vec<String>,
}

impl Note {
    pub fn new(name: &str, substance: String, conditions: Vec<String>, set: Vec<String>) -> Self {
        Self { version: VERSION, name: name.into(), substance, conditions, set }
    }
}

pub struct Shelf {
    registry: Registry,
    folder: PathBuf,
}

impl Shelf {
    pub fn within(registry: &Registry, root: &Path) -> Self {
        Self { registry: registry.clone(), folder: root.join(FOLDER) }
    }

    /// Of a result, from the server's folder.
    pub fn name_of(id: u64) -> String {
        format!("{FOLDER}/{id}.json")
    }

    fn paths(&self, id: u64) -> Result<[PathBuf; 2], Error> {
        let note = self.registry.resolve(format!("{FOLDER}/{id}.note"))?;
        Ok([self.registry.resolve(Self::name_of(id))?, note])
    }

    /// The numbers that are in use, rising.
    pub fn ids(&self) -> Vec<u64> {
        let id = |entry: std::fs::DirEntry| entry.path().file_stem()?.to_str()?.parse::<u32>().ok();
        let files = self.folder.read_dir().into_iter().flatten().flatten();
        let mut ids: Vec<u64> = files.filter_map(id).map(u64::from).collect();
        ids.sort_unstable();
        ids.dedup();
        ids
    }

    /// Takes a number from `least` on that no sweep of any server has, and gives its result's path.
    pub fn reserve(&self, least: u64, note: &Note) -> Result<(u64, PathBuf), Error> {
        let failed = |cause| Error::io(format_args!("cannot keep the sweep in {FOLDER}"), &cause);
        std::fs::create_dir_all(&self.folder).map_err(failed)?;
        let mut id = self.ids().last().map_or(least, |last| least.max(last + 1));
        loop {
            let [result, own] = self.paths(id)?;
            match std::fs::File::create_new(own) {
                Err(cause) if cause.kind() == std::io::ErrorKind::AlreadyExists => id += 1,
                file => {
                    let written =
                        serde_json::to_writer(std::io::BufWriter::new(file.map_err(failed)?), note);
                    return written.map(|()| (id, result)).map_err(|cause| failed(cause.into()));
                }
            }
        }
    }

    /// A result whose note is lost is still shown, as that of another definition.
    pub fn read(&self, id: u64) -> Result<(SweepResult, Note), Error> {
        let [result, note] = self.paths(id)?;
        let note = read_text(&note, LARGEST_NOTE).ok();
        let note = note.and_then(|text| serde_json::from_str::<Note>(&text).ok());
        Ok((
            SweepResult::load(&result)?,
            note.filter(|note| note.version == VERSION).unwrap_or_default(),
        ))
    }

    /// Frees the number of a sweep that never began.
    pub fn give_back(&self, id: u64) {
        self.paths(id).into_iter().flatten().for_each(|path| _ = std::fs::remove_file(path));
        // Only an empty folder goes.
        std::fs::remove_dir(&self.folder).ok();
    }

    /// The note stays, so that a command which names this result never finds another.
    pub fn remove(&self, id: u64) -> Result<(), Error> {
        let [result, note] = self.paths(id)?;
        match std::fs::remove_file(result) {
            Err(cause) if cause.kind() != std::io::ErrorKind::NotFound => Err(cause),
            _ => std::fs::write(note, ""),
        }
        .map_err(|cause| Error::io(format_args!("cannot delete {}", Self::name_of(id)), &cause))
    }
}
