//! Turns a panic in a block's code into a message.

use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    static GUARDED: Cell<bool> = const { Cell::new(false) };
    static PLACE: RefCell<String> = const { RefCell::new(String::new()) };
}

/// Keeps a guarded panic from being printed. A program that only borrows a block keeps its own hook.
pub(crate) fn hide_guarded_panics() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |info| match info.location() {
            Some(place) if GUARDED.get() => PLACE.set(format!(" (at {place})")),
            _ => earlier(info),
        }));
    });
}

/// Runs `code`. A panic in it comes back as its message and, where they are hidden, its place.
pub fn guarded<T>(code: impl FnOnce() -> T) -> Result<T, String> {
    let outer = GUARDED.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(code));
    GUARDED.set(outer);
    result.map_err(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or_else(|| payload.downcast_ref::<&str>().copied());
        format!("{}{}", text.unwrap_or("no message"), PLACE.take())
    })
}
