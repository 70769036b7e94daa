//! Blocks whose work a Python function does, in a child process or in this one.

mod child;
mod frames;
mod streams;

use std::sync::Arc;

pub use child::KeptWorkers;
use phyflow_runtime::{Field, FieldKind, FieldUse, Items, PortType, Slice, Table};
use rand::Rng;

use self::frames::{ScriptJoin, ScriptStage};
use self::streams::ScriptStream;
use crate::prelude::*;
use crate::seed::Seed;

/// The Python side of every call, whose function `call` takes [`Call`]s and gives [`Reply`]s.
pub const CALLING: &str = include_str!("calling.py");

/// What a function is given, and what it returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// One frame's items, or with `batch` a list of several frames'; it returns the same.
    Stage,
    /// A list of the branches' items; it returns items.
    Join,
    /// A stretch of a stream; it returns items.
    Stream,
    /// A stretch of a stream; it returns marks.
    Detector,
}

/// One frame, or one stretch of a stream, for a function.
pub struct Call<'a> {
    /// One, or for a join one for each branch.
    pub inputs: Vec<Option<Slice<'a>>>,
    /// Its fields.
    pub frame: &'a Frame,
    /// Keyword arguments.
    pub args: Table,
    /// For the random numbers of this call.
    pub seed: u64,
}

/// What the function made of a [`Call`].
#[derive(Default)]
pub struct Reply {
    /// None if it rejects the frame, and from a detector.
    pub items: Option<Items>,
    /// Each with its `sample`, counted from the call's first item.
    pub marks: Vec<Vec<(String, Value)>>,
    /// Those that it has set.
    pub fields: Vec<(String, Value)>,
    /// The names of those that it has read.
    pub read: Vec<String>,
    /// For the user.
    pub warnings: Vec<String>,
}

/// A function, wherever it runs.
pub trait Script: Send {
    /// One reply for each call. `way` is `stage`, `batch`, `join`, `stream` or `detector`, and
    /// `gives` the NumPy type of the items that come out.
    fn call(&mut self, way: &str, gives: &str, calls: &[Call]) -> Result<Vec<Reply>, Error>;
}

type Open = Arc<dyn Fn(&Config) -> Result<Box<dyn Script>, Error> + Send + Sync>;

/// Sets a field to what a function or a program in Python gives. A matrix keeps its dimensions, unless
/// the built-in blocks read that field as one vector.
pub fn set_field(frame: &mut Frame, name: &str, value: Value) {
    const VECTORS: [&str; 9] = [
        "weights",
        "prior",
        "pilots",
        "known",
        "paths",
        "rays",
        "channel_rays",
        "coupling",
        "iq_axes",
    ];
    let is_by_symbol =
        matches!(&value, Value::List(rows) if !matches!(rows.first(), Some(Value::List(_))));
    let is_vector = VECTORS.contains(&name) || name == "channel" && is_by_symbol;
    if name == "channel" {
        // It was followed from the estimate that is now replaced.
        frame.unset("tracked_channel");
    }
    frame.set(name, is_vector.then(|| value.row_after_row()).flatten().unwrap_or(value));
}

/// A script in its block.
struct Caller {
    script: Box<dyn Script>,
    gives: &'static str,
    port: PortType,
    args: PerFrame<Table>,
    /// The fields that it is declared to set.
    sets: Vec<String>,
    name: String,
    seed: PerFrame<u64>,
    run_seed: u64,
}

impl Caller {
    fn new(config: &Config, open: &Open, gives: PortType) -> Result<Self, Error> {
        config.runs_users_code();
        Ok(Self {
            script: open(config)?,
            port: gives,
            gives: match Items::new(gives) {
                Items::Bytes(_) => "|u1",
                Items::Reals(_) => "<f4",
                Items::Complex(_) => "<c8",
            },
            args: config.per_frame("args")?,
            sets: config.optional("sets")?.unwrap_or_default(),
            name: config.block_name().into(),
            seed: config.per_frame("seed")?,
            run_seed: config.run_seed(),
        })
    }

    /// `place` tells the stretches of one stream apart.
    fn prepare<'a>(
        &self,
        frame: &'a Frame,
        inputs: Vec<Option<Slice<'a>>>,
        items: usize,
        place: u64,
    ) -> Result<Call<'a>, Reject> {
        let seed = Seed::new(self.seed.get(frame, items)?.wrapping_add(self.run_seed), &self.name);
        let seed = seed.of_lane(frame).generator(frame.id() ^ place.rotate_left(32)).next_u64();
        Ok(Call { inputs, frame, args: self.args.get(frame, items)?, seed })
    }

    fn ask(&mut self, way: &str, call: Call) -> Result<Reply, Error> {
        self.script
            .call(way, self.gives, &[call])?
            .pop()
            .ok_or_else(|| Error::new("the function gave no answer"))
    }

    /// What later blocks would turn into lost frames without a word.
    fn fault_in(&self, items: &Items) -> Option<String> {
        let fault = match items {
            Items::Bytes(bits)
                if self.port == PortType::Bits && bits.iter().any(|bit| *bit > 1) =>
            {
                "numbers other than 0 and 1"
            }
            Items::Reals(reals) if reals.iter().any(|real| real.is_nan()) => "NaN",
            Items::Complex(samples) if !samples.iter().all(|sample| sample.is_finite()) => {
                "NaN or infinity"
            }
            _ => return None,
        };
        Some(format!("the function gave {fault} where the wire carries {}", self.port))
    }

    fn check_sets(&self, frame: &mut Frame, fields: &[(String, Value)]) {
        if let Some(name) = self.sets.iter().find(|name| fields.iter().all(|(set, _)| set != *name))
        {
            frame.warn(format!("its `sets` names `{name}`, but the function did not set it"));
        }
    }

    /// Puts what the reply says on the frame, and gives its items.
    fn settle(&self, frame: &mut Frame, reply: Reply) -> Result<Items, Reject> {
        let items = reply.items.ok_or(Reject::new("rejected_by_script"))?;
        reply.read.iter().for_each(|name| frame.note_reading(name));
        reply.warnings.into_iter().for_each(|warning| frame.warn(warning));
        self.check_sets(frame, &reply.fields);
        self.fault_in(&items).into_iter().for_each(|fault| frame.warn(fault));
        reply.fields.into_iter().for_each(|(name, value)| set_field(frame, &name, value));
        Ok(items)
    }
}

fn params(kind: Kind) -> Vec<Param> {
    let mut params = vec![
        Param::table("args", "Keyword arguments")
            .default(Value::Table(Table::default()))
            .per_frame(),
        Param::text("needs", "The frame fields that the function cannot work without")
            .list()
            .optional(),
        Param::text("sets", "The frame fields that it sets; if left out, it may set any")
            .list()
            .optional(),
        Seed::param().per_frame(),
    ];
    params.extend(match kind {
        Kind::Stage => Some(
            Param::integer(
                "batch",
                "Gives the function lists of up to so many frames' items and fields",
            )
            .range(1, 1 << 16)
            .optional(),
        ),
        Kind::Detector => Some(
            Param::integer(
                "overlap",
                "The samples after a frame's start that the function needs to find it",
            )
            .range(0, 1 << 20)
            .default(4096),
        ),
        _ => None,
    });
    params
}

/// Adds to `plain` the parameters, the fields and the constructors of a function of this kind.
/// `defaults` has what the function says of itself.
pub fn block_type(
    plain: BlockType,
    kind: Kind,
    defaults: &Table,
    open: impl Fn(&Config) -> Result<Box<dyn Script>, Error> + Send + Sync + 'static,
) -> BlockType {
    // The first output is the default, so what comes in goes out.
    macro_rules! with_ports {
        ($plain:expr, $open:expr, $($from:ident > $($to:ident)*;)*) => {
            match kind {
                Kind::Stage => $plain $($(.stage(opening($open, ScriptStage::<$from, $to>::new)))*)*,
                Kind::Join => $plain $(.join(opening($open, ScriptJoin::<$from>::new)))*,
                Kind::Stream => $plain $(.stream(opening($open, ScriptStream::<$from>::filter)))*,
                Kind::Detector => $plain.starts_afresh().sets([field::SAMPLE]).stream(opening($open, ScriptStream::<Samples>::detector)),
            }
        };
    }
    fn opening<B>(
        open: &Open,
        new: fn(&Config, &Open) -> Result<B, Error>,
    ) -> impl Fn(&Config) -> Result<B, Error> + use<B> {
        let open = open.clone();
        move |config| new(config, &open)
    }
    let with_default = |param: Param| match defaults.iter().find(|(name, _)| *name == param.name())
    {
        Some((_, value)) => param.default(value.clone()),
        None => param,
    };
    let (declared, open): (_, Open) = (
        plain.params(params(kind).into_iter().map(with_default)).fields_by(declare),
        Arc::new(open),
    );
    with_ports! { declared, &open,
        Samples > Samples SoftBits Bits Octets Reals;
        SoftBits > SoftBits Samples Bits Octets Reals;
        Bits > Bits Samples SoftBits Octets Reals;
        Octets > Octets Samples SoftBits Bits Reals;
        Reals > Reals Samples SoftBits Bits Octets;
    }
}

fn declare(config: &Config, own: &mut FieldUse) -> Result<(), Error> {
    let named =
        |name: &String| Field::new("", FieldKind::Any, "As the function has it").named(name);
    let [needs, sets] = [config.optional::<Vec<String>>("needs")?, config.optional("sets")?];
    own.sets_others = sets.is_none();
    own.needs.extend(needs.iter().flatten().map(named));
    own.sets.extend(sets.iter().flatten().map(named));
    Ok(())
}

pub(crate) fn block_types() -> Vec<BlockType> {
    let types = [
        ("python", Kind::Stage, "Calls function(items, frame, **args) in a child process"),
        (
            "python_join",
            Kind::Join,
            "Calls function(inputs, frame, **args) on the branches' versions of a frame",
        ),
        (
            "python_stream",
            Kind::Stream,
            "Calls function(items, frame, **args) on each stretch of a stream",
        ),
        (
            "python_detector",
            Kind::Detector,
            "Marks a stream where function(samples, frame, **args) says that frames begin",
        ),
    ];
    let of = |(name, kind, doc): (&str, Kind, &str)| {
        let plain =
            BlockType::new(name, &format!("{doc}; needs --allow-exec")).params(child::params());
        // The user's code may remember anything.
        block_type(plain.keeps_state(), kind, &Table::default(), child::open)
    };
    types.map(of).into()
}
