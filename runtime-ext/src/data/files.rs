//! All that one job reads and writes, and the care that no output replaces another of its files.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::fs::OpenOptions;
use std::path::{Path, PathBuf};

use super::error::Error;

thread_local! {
    static NAMED: RefCell<Option<BTreeSet<PathBuf>>> = const { RefCell::new(None) };
}

/// Runs `code`, and returns with its result every path that it had a registry resolve on this thread.
pub(crate) fn named_by<T>(code: impl FnOnce() -> T) -> (T, BTreeSet<PathBuf>) {
    let outer = NAMED.replace(Some(BTreeSet::new()));
    (code(), NAMED.replace(outer).unwrap_or_default())
}

pub(crate) fn note_named(paths: impl IntoIterator<Item = PathBuf>) {
    NAMED.with_borrow_mut(|named| named.as_mut().map(|named| named.extend(paths)));
}

/// The files that a job reads and writes. A [`Graph`](crate::Graph) knows its own, and does not start
/// if they clash.
#[derive(Clone, Debug, Default)]
#[doc(hidden)]
pub struct Files {
    reads: BTreeSet<PathBuf>,
    /// Each with the block that writes it, if one does.
    writes: Vec<(PathBuf, Option<String>)>,
}

/// What a path leads to, however it is spelt or linked.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    /// The device and the inode.
    #[cfg(unix)]
    Stored(u64, u64),
    Place(PathBuf),
}

impl Identity {
    /// None for a pipe or a device, which loses nothing.
    fn of(path: &Path) -> Option<Self> {
        match path.metadata() {
            Ok(file) if !file.is_file() => None,
            #[cfg(unix)]
            Ok(file) => {
                use std::os::unix::fs::MetadataExt;
                Some(Self::Stored(file.dev(), file.ino()))
            }
            _ => Some(Self::Place(place_of(path))),
        }
    }
}

/// Where writing to `path` would put the file, which may not be there yet.
fn place_of(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    let follow = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
    let ends = std::iter::successors(std::path::absolute(path).ok(), follow);
    let end = ends.take(MOST_LINKS).last().unwrap_or(path.into());
    let in_true_folder = || Some(end.parent()?.canonicalize().ok()?.join(end.file_name()?));
    in_true_folder().unwrap_or(end)
}

/// Leaves the file as it is.
fn try_to_write(path: &Path) -> Result<(), Error> {
    let (name, place) = (path.display(), place_of(path));
    let is_missing = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.is_dir();
    if let Some(folder) = path.parent().filter(is_missing) {
        let folder = folder.display();
        return Err(Error::new(format!("cannot write {name}: there is no folder {folder}")));
    }
    let tried = match path.metadata() {
        // Opening a pipe would wait for its other end.
        Ok(file) if !file.is_file() && !file.is_dir() => Ok(()),
        Ok(_) => OpenOptions::new().write(true).open(path).map(drop),
        Err(_) => match std::fs::File::create_new(&place) {
            Ok(_) => std::fs::remove_file(&place),
            Err(cause) if cause.kind() == std::io::ErrorKind::AlreadyExists => Ok(()),
            Err(cause) => Err(cause),
        },
    };
    tried.map_err(|cause| Error::io(format_args!("cannot write {name}"), &cause))
}

impl Files {
    /// Runs `code`, and returns with its result the files that the definitions, blocks and recordings
    /// which it loads will read.
    pub fn read_by<T>(code: impl FnOnce() -> T) -> (T, Self) {
        let (result, reads) = named_by(code);
        note_named(reads.iter().cloned());
        (result, Self { reads, writes: Vec::new() })
    }

    /// With more inputs; `-` is standard input.
    #[must_use]
    pub fn reading<P: AsRef<Path>>(mut self, inputs: impl IntoIterator<Item = P>) -> Self {
        let path = |input: P| match input.as_ref() {
            dash if dash == Path::new("-") => "/dev/stdin".into(),
            path => path.to_owned(),
        };
        self.reads.extend(inputs.into_iter().map(path));
        self
    }

    /// With more outputs; `-` is standard output.
    #[must_use]
    pub fn writing<P: AsRef<Path>>(mut self, outputs: impl IntoIterator<Item = P>) -> Self {
        self.writes.extend(outputs.into_iter().map(|path| (path.as_ref().to_owned(), None)));
        self
    }

    pub(crate) fn add_written_by(&mut self, block: &str, outputs: &[PathBuf]) {
        self.writes.extend(outputs.iter().map(|path| (path.clone(), Some(block.into()))));
    }

    /// Adds those of another part of the job.
    pub fn add(&mut self, other: Self) {
        self.reads.extend(other.reads);
        self.writes.extend(other.writes);
    }

    /// The inputs, of which some may not exist.
    pub fn inputs(&self) -> impl Iterator<Item = &Path> {
        self.reads.iter().map(PathBuf::as_path)
    }

    /// Refuses an output that is an input or another output.
    pub fn must_not_clash(&self) -> Result<(), Error> {
        let inputs = self.inputs().filter(|path| !self.writes.is_empty() && path.exists());
        let mut taken: HashMap<_, _> =
            inputs.filter_map(|path| Some((Identity::of(path)?, (path, None)))).collect();
        for (path, block) in &self.writes {
            let Some((other, writer)) =
                Identity::of(path).and_then(|file| taken.insert(file, (path, Some(block))))
            else {
                continue;
            };
            let (path, other) = (path.display(), other.display());
            let clash = match (writer, block) {
                (None, _) => format!("the output {path} would replace the input {other}"),
                (Some(Some(first)), Some(second)) if first != second => {
                    format!("`{first}` and `{second}` both write {path}")
                }
                _ => format!("the output {path} would replace the output {other}"),
            };
            return Err(Error::usage(clash).help("name another file"));
        }
        Ok(())
    }

    /// The same, and refuses an output that cannot be written. Call it before any is opened.
    pub fn check(&self) -> Result<(), Error> {
        self.must_not_clash()?;
        let mut outputs = self.writes.iter().filter(|(path, _)| path != Path::new("-"));
        outputs.try_for_each(|(path, _)| try_to_write(path))
    }
}
