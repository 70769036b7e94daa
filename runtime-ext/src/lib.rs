//! Frames on streams, the stage traits, their FutureSDR adapter, the block registry and the
//! definition loader. This crate knows no PHY.
//!
//! Write a [`Stage`], declare it as a [`BlockType`], add that to a [`Registry`], name it in a
//! [`Definition`], and run the resulting [`Graph`].

mod adapter;
mod block_type;
mod budget;
mod chain;
mod config;
mod controls;
mod counters;
mod declared;
mod definition;
mod erased;
mod error;
mod expr;
mod fields;
mod files;
mod frame;
mod graph;
mod guard;
mod instance;
mod item;
mod param;
mod registry;
mod stage;
mod stream;
mod tap;
mod text;
mod value;
mod warnings;
mod watch;

pub use adapter::{FutureSdrBlock, init, threads};
pub use block_type::{BlockType, Constructor, Signature};
pub use chain::Chain;
pub use config::{Config, PerFrame};
pub use counters::{BlockReport, Monitor, Report};
pub use declared::{Field, FieldKind, FieldUse};
pub use definition::{Definition, PartSketch, Settings};
pub use error::{Error, ErrorKind, Place};
pub use frame::{Frame, Reject};
pub use graph::{BlockOutline, Graph, Running, Stopper};
#[doc(hidden)]
pub use guard::guarded;
pub use item::{Bits, ItemType, Octets, PortType, Samples, SoftBits};
pub use num_complex::Complex32;
pub use param::Param;
pub use registry::Registry;
pub use stage::{Flow, Join, Sink, Source, Stage};
pub use stream::{Input, Mark, Output, StreamStage};
pub use text::{parse_number, read_text};
pub use value::{FromValue, Table, Value};
pub use warnings::warn_once;
