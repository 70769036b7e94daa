//! Mistakes that do not end a graph. The checker and the running block use the same words for each,
//! so that a mistake found twice is shown once.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use super::declared::Field;
use super::error::Error;

static LOGGED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

thread_local! {
    /// What [`warn_once`] was told on this thread, until a block or a job takes it as its own.
    static RAISED: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
    static IS_ANY_RAISED: Cell<bool> = const { Cell::new(false) };
}

pub(crate) fn raise(warnings: Vec<String>) {
    const MOST_KEPT: usize = 64;
    RAISED.with_borrow_mut(|raised| {
        add_new(raised, warnings);
        raised.truncate(MOST_KEPT);
        IS_ANY_RAISED.set(!raised.is_empty());
    });
}

#[cold]
fn take_raised() -> Vec<String> {
    IS_ANY_RAISED.set(false);
    RAISED.take()
}

/// Runs `code`, and returns with its result what it gave [`warn_once`] on this thread.
pub fn hearing_warnings<T>(code: impl FnOnce() -> T) -> (T, Vec<String>) {
    let outer = take_raised();
    let heard = (code(), take_raised());
    raise(outer);
    heard
}

/// All that [`warn_once`] has logged, for a process that runs one job.
pub fn logged_warnings() -> Vec<String> {
    LOGGED.lock().unwrap_or_else(PoisonError::into_inner).iter().cloned().collect()
}

/// Lets [`warn_once`] repeat itself, for a process that runs one job after another.
pub fn forget_warnings() {
    LOGGED.lock().unwrap_or_else(PoisonError::into_inner).clear();
}

/// Logs a warning, unless this process has logged the same before. A sweep builds one graph
/// thousands of times.
///
/// In a block's constructor or code, it also becomes one of that block's warnings, and so reaches the
/// results.
pub fn warn_once(warning: &str) {
    log_once(warning);
    raise(vec![warning.into()]);
}

fn log_once(warning: &str) {
    const MOST_REMEMBERED: usize = 4096;
    let mut logged = LOGGED.lock().unwrap_or_else(PoisonError::into_inner);
    if logged.len() >= MOST_REMEMBERED {
        logged.clear();
    }
    if logged.insert(warning.into()) {
        tracing::warn!("{warning}");
    }
}

pub(crate) fn add_new(warnings: &mut Vec<String>, more: impl IntoIterator<Item = String>) {
    for warning in more {
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }
}

/// One block's warnings.
#[derive(Debug, Default)]
pub(crate) struct Warnings {
    pub block: String,
    /// In a version 2 definition, a mistake with a field is an error.
    pub is_strict: bool,
    given: Mutex<Vec<String>>,
}

impl Warnings {
    pub fn of(block: &str, is_strict: bool) -> Self {
        Self { block: block.into(), is_strict, given: Mutex::default() }
    }

    pub fn add_mistake(&self, mistake: String) -> Result<(), Error> {
        if self.is_strict {
            return Err(as_error(&mistake));
        }
        self.add(mistake);
        Ok(())
    }

    pub fn add(&self, warning: String) {
        const MOST: usize = 8;
        let mut given = self.given.lock().unwrap_or_else(PoisonError::into_inner);
        if given.len() < MOST && !given.contains(&warning) {
            log_once(&warning);
            given.push(warning);
        }
    }

    /// Takes what the block's code has just given [`warn_once`].
    #[inline]
    pub fn adopt_raised(&self) {
        if IS_ANY_RAISED.get() {
            take_raised().into_iter().for_each(|warning| self.add(warning));
        }
    }

    /// Runs the block's `code` on a thread that does other things too.
    pub fn hearing<T>(&self, code: impl FnOnce() -> T) -> T {
        let (result, warnings) = hearing_warnings(code);
        warnings.into_iter().for_each(|warning| self.add(warning));
        result
    }

    pub fn all(&self) -> Vec<String> {
        self.given.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

pub(crate) fn as_error(warning: &str) -> Error {
    match warning.split_once("\n  help: ") {
        Some((message, help)) => Error::new(message).help(help),
        None => Error::new(warning),
    }
}

pub(crate) fn parameter_stands_in(field: &str) -> String {
    format!(
        "the receiver reads `@{field}`, which no header sets, so the parameter `{field}` stands in\n  \
         help: check the names of the header's fields; if both ends share the setting, say so with \
         set = {{ {field} = \"${field}\" }} on the header's parser"
    )
}

pub(crate) fn left_over(block: &str, field: &str) -> String {
    format!(
        "`{block}` reads the `{field}` that was estimated for the header, since no block has set it \
         for the payload\n  help: set `{field}` in the block that should, or keep the header's on \
         purpose with set = {{ {field} = \"@{field}\" }}"
    )
}

pub(crate) fn wrong_kind(block: &str, field: &Field) -> String {
    let (name, kind) = (field.name(), field.kind());
    format!(
        "the frame's `{name}` is not of the kind that `{block}` reads ({kind})\n  \
         help: `{name}`: {}",
        field.doc()
    )
}

pub(crate) fn dropped(swapped: &str, reader: &str, field: &str) -> String {
    format!(
        "`{swapped}` does not set `{field}`, as the block that it replaces did, so `{reader}` works \
         without it"
    )
}
