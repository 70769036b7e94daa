//! What flows and what is said of it: items, values, fields, frames, parameters and errors.

pub(crate) mod budget;
mod confinement;
mod declared;
mod error;
mod field_list;
mod fields;
mod files;
mod frame;
mod guard;
mod item;
mod key;
mod lanes;
mod memory;
mod param;
mod pool;
mod receipt;
mod stopper;
mod text;
mod timeline;
mod value;
mod view;
pub(crate) mod warnings;

pub(crate) use confinement::Confinement;
pub use declared::{Field, FieldKind, FieldUse};
pub use error::{Error, ErrorKind, Place};
pub(crate) use error::{SourceText, Span, nearest};
pub use files::Files;
pub(crate) use files::{named_by, note_named};
pub(crate) use frame::{DEFAULT_FRAME_LIMIT, Owed, PARTIAL_BLOCK, Rejection, Remark, survive};
pub use frame::{Frame, Mark, Reject};
pub use guard::guarded;
pub(crate) use guard::hide_guarded_panics;
pub use item::{
    Bits, ItemType, Items, Octets, PortType, Reals, Samples, Slice, SoftBits, Storable,
};
pub(crate) use key::{FieldName, Key};
pub use memory::watch_memory;
pub(crate) use param::Kind;
pub use param::Param;
pub use receipt::Receipt;
pub use stopper::{Stopper, heed_interruption};
pub use text::{parse_number, read_text};
pub use timeline::Timeline;
pub use value::{FromValue, Table, Value};
pub(crate) use view::{Buffers, Held, Lanes, View};
pub(crate) use warnings::{Warnings, add_new, raise};
pub use warnings::{forget_warnings, hearing_warnings, logged_warnings, warn_once};
