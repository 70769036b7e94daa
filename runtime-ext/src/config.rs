//! The checked parameters that a block is built from.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use crate::budget;
use crate::chain::Stages;
use crate::error::Span;
use crate::expr::{Context, Expr, Fault, Inputs};
use crate::files::Confinement;
use crate::warnings::Warnings;
use crate::{Chain, Error, Frame, FromValue, ItemType, Param, Reject, Value};

/// One parameter of one block, as the definition gives it.
#[derive(Clone)]
pub(crate) struct Binding {
    pub param: Arc<Param>,
    pub expr: Expr,
    pub span: Span,
    /// Those of its block.
    warnings: Arc<Warnings>,
    /// Whether any constructor has asked for it.
    pub is_read: Arc<AtomicBool>,
}

impl Binding {
    /// Checks a constant at once; a look-up is checked for each frame.
    pub fn new(
        param: &Param,
        expr: Expr,
        span: &Span,
        warnings: &Arc<Warnings>,
    ) -> Result<Self, Error> {
        let expr = match expr {
            Expr::Constant(value) => Expr::Constant(param.admit(&value).map_err(|e| e.at(span))?),
            look_up => look_up,
        };
        let (param, span) = (Arc::new(param.clone()), span.clone());
        Ok(Self { param, expr, span, warnings: warnings.clone(), is_read: Arc::default() })
    }

    /// For a real frame, so that a parameter that stands in for a field is reported.
    pub fn context<'a>(&'a self, frame: &'a Frame, items: usize) -> Context<'a> {
        Context::watched(frame, items, &self.warnings)
    }

    /// The value for one frame. A value that will not do costs that frame alone.
    fn value(&self, frame: &Frame, items: usize) -> Result<Value, Reject> {
        if let Expr::Constant(value) = &self.expr {
            return Ok(value.clone());
        }
        match self.expr.evaluate(&self.context(frame, items)) {
            Ok(value) => self.param.admit(&value).map_err(|_| Reject::new("value_out_of_range")),
            Err(fault) => Err(fault.into_reject(&self.span)),
        }
    }

    /// The value for a made-up frame; none if it needs fields that only a real frame has.
    pub fn trial(&self, frame: &Frame) -> Result<Option<Value>, Error> {
        match self.expr.evaluate(&Context::new(frame, 0)) {
            _ if self.expr.reads_item_count() => Ok(None),
            Ok(value) => self.param.admit(&value).map(Some).map_err(|e| e.at(&self.span)),
            Err(Fault::Invalid(error)) => Err(error.at(&self.span)),
            Err(_) => Ok(None),
        }
    }
}

/// What the user lets blocks do, and the seed of the run.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rights {
    pub execute: bool,
    pub transmit: bool,
    pub confinement: Confinement,
    pub seed: u64,
}

/// What running a block does outside the program.
#[derive(Clone, Debug, Default)]
pub(crate) struct Effects {
    pub writes: Vec<PathBuf>,
    pub transmits: bool,
}

/// What a block's constructor gets: its parameters, checked against their declarations.
pub struct Config {
    pub(crate) name: Arc<str>,
    pub(crate) bindings: Vec<Binding>,
    pub(crate) rights: Rights,
    pub(crate) chains: RefCell<Vec<(String, Stages)>>,
    pub(crate) effects: RefCell<Effects>,
}

impl Config {
    /// The block's path, such as `rx.decoder`.
    pub fn block_name(&self) -> &str {
        &self.name
    }

    /// Whether the user has allowed blocks to start other programs.
    pub fn may_execute(&self) -> bool {
        self.rights.execute
    }

    /// Whether the user has allowed blocks to transmit on hardware.
    pub fn may_transmit(&self) -> bool {
        self.rights.transmit
    }

    /// The seed of the whole run, as `--seed` gives it. A block that draws random numbers adds it to
    /// its own.
    pub fn run_seed(&self) -> u64 {
        self.rights.seed
    }

    /// Declares a file that the block will replace, so that the control panel asks first.
    pub fn will_write(&self, path: &Path) {
        if path != Path::new("-") {
            self.effects.borrow_mut().writes.push(path.into());
        }
    }

    /// Declares that the block transmits, so that the control panel never starts it unasked.
    pub fn will_transmit(&self) {
        self.effects.borrow_mut().transmits = true;
    }

    /// Whether the block must keep off the network and standard input, as in the control panel.
    pub fn is_confined(&self) -> bool {
        self.rights.confinement.is_set()
    }

    /// A parameter that names a file that belongs to the definition, from the folder of that.
    pub fn path(&self, name: &str) -> Result<PathBuf, Error> {
        let folder = self.binding(name).and_then(|binding| binding.span.source.folder.clone());
        self.resolver()(&folder.unwrap_or_default().join(self.get::<String>(name)?))
            .map_err(|error| self.blame(name, error))
    }

    /// Tells where a path leads, from the current folder. Every file that a block opens must pass
    /// through it, so that a [confined](crate::Registry::confine) registry can refuse the file.
    pub fn resolver(&self) -> impl Fn(&Path) -> Result<PathBuf, Error> + Send + use<> {
        let confinement = self.rights.confinement.clone();
        move |path| confinement.resolve(path)
    }

    fn binding(&self, name: &str) -> Option<&Binding> {
        let binding = self.bindings.iter().find(|binding| binding.param.name() == name)?;
        binding.is_read.store(true, Ordering::Relaxed);
        Some(binding)
    }

    fn missing(name: &str) -> Error {
        Error::new(format!("the parameter `{name}` is needed"))
    }

    /// A parameter's value.
    pub fn get<T: FromValue>(&self, name: &str) -> Result<T, Error> {
        self.optional(name)?.ok_or_else(|| Self::missing(name))
    }

    /// The value of a parameter that may be left out.
    pub fn optional<T: FromValue>(&self, name: &str) -> Result<Option<T>, Error> {
        match self.binding(name).map(|binding| &binding.expr) {
            Some(Expr::Constant(value)) => budget::spend(budget::size_of(value))
                .and_then(|()| value.to().map(Some))
                .map_err(|error| self.blame(name, error)),
            Some(_) => Err(self.invalid(name, "it cannot be looked up for each frame here")),
            None => Ok(None),
        }
    }

    /// A parameter that was declared [`per_frame`](Param::per_frame).
    pub fn per_frame<T: FromValue>(&self, name: &str) -> Result<PerFrame<T>, Error> {
        self.optional_per_frame(name)?.ok_or_else(|| Self::missing(name))
    }

    /// A parameter that was declared [`per_frame`](Param::per_frame) and may be left out.
    pub fn optional_per_frame<T: FromValue>(
        &self,
        name: &str,
    ) -> Result<Option<PerFrame<T>>, Error> {
        Ok(match self.binding(name) {
            Some(Binding { expr: Expr::Constant(_), .. }) => Some(self.get::<T>(name)?.into()),
            Some(binding) => Some(PerFrame::new(binding)),
            None => None,
        })
    }

    /// A parameter that was declared as a [`chain`](Param::chain).
    pub fn chain<I: ItemType>(&self, name: &str) -> Result<Chain<I>, Error> {
        let mut chains = self.chains.borrow_mut();
        let index = chains.iter().position(|(known, _)| known == name);
        let (_, stages) = chains.swap_remove(index.ok_or_else(|| Self::missing(name))?);
        Chain::new(stages).map_err(|error| self.blame(name, error))
    }

    /// An error that points at the line where the parameter `name` is set.
    pub fn invalid(&self, name: &str, why: impl Into<String>) -> Error {
        self.blame(name, Error::new(why))
    }

    /// Makes `error` point at the line where the parameter `name` is set.
    pub fn blame(&self, name: &str, error: Error) -> Error {
        let error = error.within(format_args!("`{name}`"));
        match self.binding(name) {
            Some(binding) => error.at(&binding.span),
            None => error,
        }
    }
}

/// A parameter whose value may differ from frame to frame.
pub struct PerFrame<T>(Reading<T>);

enum Reading<T> {
    Fixed(T),
    /// With the latest value, which holds until a field that it depends on changes.
    LookUp(Binding, Mutex<(Inputs, Option<T>)>),
}

impl<T: FromValue> PerFrame<T> {
    pub(crate) fn new(binding: &Binding) -> Self {
        Self(Reading::LookUp(binding.clone(), Mutex::new((Inputs::of([&binding.expr]), None))))
    }
}

impl<T> From<T> for PerFrame<T> {
    fn from(value: T) -> Self {
        Self(Reading::Fixed(value))
    }
}

impl<T: FromValue + Clone> PerFrame<T> {
    /// The value for `frame`, which has `items` input items.
    pub fn get(&self, frame: &Frame, items: usize) -> Result<T, Reject> {
        let (binding, latest) = match &self.0 {
            Reading::Fixed(value) => return Ok(value.clone()),
            Reading::LookUp(binding, latest) => (binding, latest),
        };
        let (inputs, latest) = &mut *latest.lock().unwrap_or_else(PoisonError::into_inner);
        if inputs.have_changed(&Context::new(frame, items)) {
            *latest = None;
        }
        if let Some(value) = latest {
            return Ok(value.clone());
        }
        let value = binding.value(frame, items)?.to::<T>();
        Ok(latest.insert(value.map_err(|_| Reject::new("value_out_of_range"))?).clone())
    }
}
