//! Frames on streams, the stage traits, their FutureSDR adapter, the block registry and the
//! definition loader. This crate knows no PHY.
//!
//! Write a [`Stage`], declare it as a [`BlockType`], add that to a [`Registry`], name it in a
//! [`Definition`], and run the resulting [`Graph`].
//!
//! The modules are layers, and each uses only those before it: `data`, `expr`, `block`, `instance`,
//! `registry`, `adapter`, `graph`, `definition`.

mod adapter;
mod block;
mod data;
mod definition;
mod expr;
mod graph;
mod instance;
mod registry;

#[doc(hidden)]
pub use adapter::waiting_for_a_graph;
pub use adapter::{
    Backlog, BlobsToFrames, Door, FramesToBlobs, FutureSdrBlock, LENGTH_TAG, init, threads,
};
pub use block::{Flow, Input, Join, Output, Signature, Sink, Source, Stage, StreamStage};
pub use data::{
    Bits, Error, ErrorKind, Field, FieldKind, FieldUse, Frame, FromValue, ItemType, Mark, Octets,
    Param, Place, PortType, Reals, Reject, Samples, SoftBits, Stopper, Table, Value,
    heed_interruption, parse_number, read_text, warn_once,
};
#[doc(hidden)]
pub use data::{
    Files, Items, Receipt, Slice, Storable, Timeline, forget_warnings, guarded, hearing_warnings,
    logged_warnings, watch_memory,
};
#[doc(hidden)]
pub use definition::{Citation, Provenance, Relation};
pub use definition::{Definition, PartOutline, PartSketch, Settings};
pub use expr::PerFrame;
pub use graph::{BlockOutline, Graph, Running};
#[doc(hidden)]
pub use graph::{Driven, Resolved, Survey};
pub use instance::{BlockReport, Chain, Monitor, Report};
pub use num_complex::Complex32;
pub use registry::{BlockType, Config, Constructor, Registry};
