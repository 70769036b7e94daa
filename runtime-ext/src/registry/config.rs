//! The checked parameters that a block is built from.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use crate::data::{Error, FromValue, ItemType, budget};
use crate::expr::{Binding, Expr, PerFrame};
use crate::instance::{Chain, Effects, Stages};

/// What the user lets blocks do, and the seed of the run.
#[derive(Clone, Default)]
pub(crate) struct Rights {
    pub execute: bool,
    pub transmit: bool,
    pub registry: Arc<crate::registry::Registry>,
    pub seed: u64,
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

    /// The registry that builds the block, for one that loads a definition or a recording.
    pub fn registry(&self) -> &crate::registry::Registry {
        &self.rights.registry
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

    /// Declares the sample rate of the block's output, which then travels along the wire.
    pub fn gives_sample_rate(&self, rate: f64) {
        self.effects.borrow_mut().output_rate = Some(rate);
    }

    /// Declares how many items the block gives for each that it takes. The sample rate on the wire,
    /// and the places of FutureSDR's tags, follow that.
    pub fn multiplies_rate_by(&self, factor: f64) {
        self.effects.borrow_mut().rate_factor = Some(factor);
    }

    /// Declares how many items the block keeps, where a parameter can make that many. They count in the
    /// graph's budget.
    pub fn holds(&self, items: usize) {
        self.effects.borrow_mut().held = items;
    }

    /// Declares how often the block may run its chains on one frame, which counts in the graph's budget.
    #[doc(hidden)]
    pub fn repeats_chains(&self, rounds: u64) {
        self.effects.borrow_mut().rounds = rounds;
    }

    /// Declares that the block calls the user's code, which is then given no trial frames.
    #[doc(hidden)]
    pub fn runs_users_code(&self) {
        self.effects.borrow_mut().runs_users_code = true;
    }

    /// Keeps the stages after the block in its segment, so that their [receipts](crate::Receipt) count.
    #[doc(hidden)]
    pub fn awaits_receipts(&self) {
        self.effects.borrow_mut().awaits_receipts = true;
    }

    /// Declares that the block can end an endless stream, or with false that it is the source of one.
    #[doc(hidden)]
    pub fn ends_its_stream(&self, ends: bool) {
        self.effects.borrow_mut().ends = Some(ends);
    }

    /// Whether the block must keep off the network and standard input, as in the control panel.
    pub fn is_confined(&self) -> bool {
        self.rights.registry.confinement.is_set()
    }

    /// A parameter that names a file that belongs to the definition, from the folder of that.
    pub fn path(&self, name: &str) -> Result<PathBuf, Error> {
        self.resolver()(&self.folder_of(name).join(self.get::<String>(name)?))
            .map_err(|error| self.blame(name, error))
    }

    /// The folder of the definition that gives this parameter; the current one for a setting.
    #[doc(hidden)]
    pub fn folder_of(&self, name: &str) -> PathBuf {
        self.binding(name)
            .and_then(|binding| binding.span.source.folder.clone())
            .unwrap_or_default()
    }

    /// Tells where a path leads, from the current folder. Every file that a block opens must pass
    /// through it, so that a [confined](crate::registry::Registry::confine) registry can refuse the file.
    pub fn resolver(&self) -> impl Fn(&Path) -> Result<PathBuf, Error> + Send + use<> {
        let confinement = self.rights.registry.confinement.clone();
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

    /// A parameter that was declared [`per_frame`](crate::data::Param::per_frame).
    pub fn per_frame<T: FromValue>(&self, name: &str) -> Result<PerFrame<T>, Error> {
        self.optional_per_frame(name)?.ok_or_else(|| Self::missing(name))
    }

    /// A parameter that was declared [`per_frame`](crate::data::Param::per_frame) and may be left out.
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

    /// A parameter that was declared as a [`chain`](crate::data::Param::chain).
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
