//! What the API takes and gives.

use std::collections::BTreeMap;

use phyflow_flowgraphs::Funnel;
use phyflow_runtime::{BlockOutline, BlockReport, Error, Param, PartSketch, Place};
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;
use utoipa::ToSchema;

use crate::notes::{self, Notes};
use crate::playback::Progress;
use crate::wording::in_panel_terms;

/// Why something cannot be done.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Problem {
    pub message: String,
    /// The way out.
    pub help: Option<String>,
    pub place: Option<Place>,
    /// The files that the request would have destroyed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub overwrites: Vec<String>,
}

impl From<&Error> for Problem {
    fn from(error: &Error) -> Self {
        Self {
            message: in_panel_terms(error.message()),
            help: error.advice().map(in_panel_terms),
            place: error.place(),
            overwrites: Vec::new(),
        }
    }
}

/// What feeds a PHY. A definition with sources of its own ignores it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Source {
    Simulation(Simulation),
    Recording(Recording),
    Radio(Radio),
}

/// Random frames through the transmitter and a simulated channel.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Simulation {
    /// Null for no noise.
    pub snr_db: Option<f64>,
    pub ppm: f64,
    /// Octets of each PSDU; null for 100, or the PHY's most.
    pub length: Option<usize>,
    /// 0 to 1000; with 0, only typed payloads are sent.
    pub frames_per_second: f64,
    /// Settings of the channel, as `--set channel.KEY=VALUE` takes them.
    pub channel: BTreeMap<String, String>,
}

impl Default for Simulation {
    fn default() -> Self {
        Self {
            snr_db: Some(20.0),
            ppm: 0.0,
            length: None,
            frames_per_second: 20.0,
            channel: BTreeMap::new(),
        }
    }
}

/// A file in the server's folder, through the receiver.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Recording {
    pub path: String,
    /// As `--format`; null to take it from the file.
    pub format: Option<String>,
    /// In Hz; null for the file's own, or else the PHY's.
    pub sample_rate: Option<f64>,
    /// Where the signal lies, in Hz from the centre.
    pub offset: f64,
    /// As `--variable`: one of the file's arrays, columns or recordings.
    pub variable: Option<String>,
    /// As `--skip-octets`: takes the file as raw samples after a header of this length.
    pub skip_octets: Option<u64>,
    /// As `--lane`: reads only this channel, counted from 0.
    pub lane: Option<usize>,
    /// Exchanges I and Q.
    pub swap_iq: bool,
    /// Plays it again whenever it has ended.
    pub repeat: bool,
    /// Receives only from this second of the file on; null for its start.
    pub from_seconds: Option<f64>,
    /// And only up to this one; null for its end.
    pub to_seconds: Option<f64>,
}

/// A radio, tuned to the PHY's `frequency`, through the receiver.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Radio {
    /// As `--device`, such as `driver=sim`.
    pub device: String,
    /// Of the receiver, in dB; null leaves it as it is.
    pub gain: Option<f64>,
    pub antenna: Option<String>,
    /// Of the transmitter; null for the same.
    pub tx_antenna: Option<String>,
    /// Also transmits. Hardware does only if the server was started with `--allow-transmit`.
    pub transmit: bool,
    /// What is transmitted; its noise is that of the simulated radio.
    pub traffic: Simulation,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum OriginKind {
    BuiltIn,
    File,
    New,
}

/// Where a text came from, or was last saved.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Origin {
    pub kind: OriginKind,
    pub name: String,
}

/// One opening of a definition, through all its edits.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Document {
    /// That of its draft.
    pub id: String,
    pub origin: Origin,
    /// The text as it was opened or last saved.
    pub saved: String,
}

/// Unsaved work that is kept on disk.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct DraftSummary {
    pub id: String,
    pub name: String,
    pub origin: Origin,
    /// Of its last change, in seconds since 1970.
    pub time: f64,
}

/// A definition and what feeds it.
#[derive(Clone, Debug, PartialEq)]
pub struct Setup {
    /// The path in the folder that it has, or would have.
    pub name: String,
    pub text: String,
    pub source: Source,
    pub document: Document,
}

impl Setup {
    /// Whether both give the same graph. Paths in a definition start from its folder.
    pub fn runs_like(&self, other: &Setup) -> bool {
        let [folder, others] =
            [self, other].map(|setup| std::path::Path::new(&setup.name).parent());
        (&self.source, folder) == (&other.source, others)
            && notes::do_the_same(&self.text, &other.text)
    }
}

/// All that changes only when someone changes it, or a graph ends.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct State {
    /// Rises with every change.
    pub revision: u64,
    /// Stands for this opening of the definition, through all its edits and saves.
    pub document: String,
    /// The path in the folder that the definition has, or would have.
    pub name: String,
    /// The definition, as edited.
    pub text: String,
    pub source: Source,
    pub origin: Origin,
    /// Whether `text` differs from what was opened or last saved.
    pub unsaved: bool,
    /// Text that was typed in the editor and is not applied yet.
    pub typed: Option<String>,
    /// Other unsaved work that can be restored, the newest first.
    pub drafts: Vec<DraftSummary>,
    /// Why unsaved work cannot be kept on disk.
    pub draft_problem: Option<String>,
    pub running: bool,
    /// Why the graph was not started by itself.
    pub held: Option<String>,
    /// Set while `text` cannot run. `graph` is then the last of this document that could, or has no
    /// blocks if none could.
    pub problem: Option<Problem>,
    /// Why the graph ended, if it failed.
    pub failure: Option<Problem>,
    pub can_undo: bool,
    pub can_redo: bool,
    /// The parts of `text` as written; null if it cannot be read.
    pub sketch: Option<Vec<PartSketch>>,
    pub graph: Outline,
    pub notes: Notes,
    /// The blocks whose probes are pinned; null until someone has chosen any.
    pub pinned: Option<Vec<String>>,
}

/// The graph that runs, or would on starting.
#[derive(Clone, Debug, Default, Serialize, ToSchema)]
pub struct Outline {
    pub description: String,
    /// Of a PHY; null for a flowgraph with its own sources.
    pub sample_rate: Option<f64>,
    /// The bandwidth in which a PHY's noise counts: its chip or symbol rate, but for OFDM.
    pub noise_bandwidth: Option<f64>,
    /// The width of a PHY's signal, in Hz.
    pub occupied_bandwidth: Option<f64>,
    /// The definition's parameters, as `phyflow list --json` gives them.
    pub params: Vec<Param>,
    /// The value of each.
    #[schema(value_type = Object)]
    pub values: serde_json::Map<String, Json>,
    /// The parameters that a simulation's `channel` takes.
    pub channel_params: Vec<Param>,
    /// The value in force of each, also where the PHY or the fading model gives it.
    #[schema(value_type = Object)]
    pub channel_values: serde_json::Map<String, Json>,
    /// The built-in fading models that its `model` takes.
    pub channel_models: Vec<String>,
    pub blocks: Vec<BlockOutline>,
    pub warnings: Vec<String>,
    /// The files that starting it replaces.
    pub writes: Vec<String>,
    /// Whether it transmits on a radio.
    pub transmits: bool,
}

/// The counters.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Status {
    /// Rises whenever the counters below start again from zero: with each new graph or parameter.
    pub epoch: u64,
    /// Rises whenever the list of frames is emptied: for another PHY or kind of source, and for each
    /// change to how a recording is received.
    pub listing: u64,
    /// The frames that came out and are no longer in the list, which is full.
    pub forgotten: u64,
    /// Seconds since the server started.
    pub time: f64,
    /// Frames sent; 0 if nothing is transmitted.
    pub sent: u64,
    /// Frames that came out with a good FCS.
    pub received: u64,
    /// Frames sent that did not, leaving out those that may still be under way.
    pub lost: u64,
    pub funnel: Funnel,
    /// What to try, if no frame was good.
    pub hint: Option<String>,
    /// Null unless a recording is received.
    pub playback: Option<Progress>,
    /// Mistakes that showed only as the graph ran.
    pub warnings: Vec<String>,
    pub blocks: Vec<BlockReport>,
}

/// Where a frame was lost.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Dropped {
    pub block: String,
    /// As the block counts it, or `bad_fcs`, `not_detected`, `not_as_sent` or `taken_by_no_branch`.
    pub reason: &'static str,
}

impl Dropped {
    pub fn new(block: &str, reason: &'static str) -> Self {
        Self { block: block.into(), reason }
    }
}

/// A row of the list of frames: a detection, or a simulated frame that was not detected.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Received {
    /// Rises with each row, from 1.
    pub number: u64,
    /// As in the status.
    pub listing: u64,
    /// The number that the probes show too. A simulated frame has that of its burst, from 0. Others
    /// are numbered as they are detected, from 1.
    pub frame: u64,
    /// Its place in an aggregate.
    pub subframe: Option<u64>,
    /// Seconds since 1970. For a recording it is the file's own time, or else the same as `seconds`.
    pub time: f64,
    /// From the start of the recording; null for other sources.
    pub seconds: Option<f64>,
    /// Whether the receiver gave out a PSDU, good or bad.
    pub came_out: bool,
    /// Null for a good frame.
    pub dropped: Option<Dropped>,
    /// In hex, FCS included; cut off after 4096 octets.
    pub psdu: String,
    /// In octets.
    pub length: usize,
    pub fcs_ok: bool,
    /// Whether someone typed it.
    pub typed: bool,
    /// The `ticket` that it was sent with, if any.
    pub ticket: Option<u64>,
    pub mode: Option<String>,
    /// Those of `rx --json`: `sample`, `span`, `snr_db`, `cfo_hz`, `evm_db` and the PHY's own; from a radio
    /// with a clock also `timestamp`.
    #[schema(value_type = Object)]
    pub fields: serde_json::Map<String, Json>,
}

/// A block to paste.
#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Pasted {
    /// The path of the original.
    pub from: String,
    /// Its type, which a swap or a rule may have changed.
    #[serde(rename = "type")]
    pub type_name: String,
    /// The path of the copy.
    pub block: String,
}

/// One change to the definition. Its comments are kept.
///
/// `param`, `block_param`, `block_params`, `swap`, `rename`, `group` and `ungroup` are refused if the
/// result cannot run while the text before could. The others may leave a text that cannot run, beside
/// which the last working graph runs on.
#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(tag = "op", rename_all = "snake_case", deny_unknown_fields)]
pub enum Edit {
    /// Sets a parameter of the definition; `value` is written as for `--set`.
    Param { name: String, value: String },
    /// Sets a parameter of the block with this path; null takes the setting away.
    BlockParam { block: String, name: String, value: Option<String> },
    /// Sets several at once, as is needed to go from one of `/api/alternatives` to another. Here null
    /// also takes away a setting of the definition that this one extends.
    BlockParams { block: String, values: BTreeMap<String, Option<String>> },
    /// Gives a block another type, between two frames where it can.
    Swap {
        block: String,
        #[serde(rename = "type")]
        type_name: String,
    },
    /// Adds a block, such as `rx.clipper`, with `params` written as for `--set`.
    Add {
        block: String,
        #[serde(rename = "type")]
        type_name: String,
        #[serde(default)]
        params: BTreeMap<String, String>,
        /// The path of a part that `group` made, to put the block into.
        within: Option<String>,
    },
    /// Removes a block. If it had one input, its neighbours are joined.
    Delete { block: String },
    /// Gives a block that this text declares, or a part that `group` made, another name.
    Rename { block: String, name: String },
    /// Adds up to 500 copies of blocks of the definition with this `name` and `text`, unwired. The
    /// parameters, values, fields and tables that they read come too, unless those names are in use here.
    Paste {
        name: String,
        text: String,
        blocks: Vec<Pasted>,
        /// As for `add`.
        within: Option<String>,
    },
    /// Wires two blocks of one part, in place of what fed that input. `to` may be `part.out`, or end
    /// in the number of a join's input, and `from` may be `part.in`.
    Connect { from: String, to: String },
    /// Removes a wire.
    Disconnect { from: String, to: String },
    /// Replaces the whole text.
    Text { text: String },
    /// Moves blocks that this text declares into a new part of this name. They keep their paths.
    Group { blocks: Vec<String>, name: String },
    /// Dissolves the part with this path that `group` made. Its blocks and their wires stay.
    Ungroup { part: String },
    /// Notes where each of these blocks is drawn, as `[x, y]`; null gives it back to the layout.
    Move { places: BTreeMap<String, Option<[f64; 2]>> },
    /// Gives a parameter, such as `offset` or `tuner.hz`, a slider over `range`; null takes it away.
    Slider { key: String, range: Option<[f64; 2]> },
    /// Makes up to 500 changes as one: all or none of them, and one step to undo.
    Batch {
        #[schema(no_recursion)]
        edits: Vec<Edit>,
    },
}
