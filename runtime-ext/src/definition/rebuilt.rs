//! Building a block's code: once, or once for each set of values that its look-ups take.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::sync::Arc;

use crate::block::{AnyStage, Body};
use crate::data::{Error, Frame, Items, Key, Reject, Slice, Value, budget, guarded, warn_once};
use crate::expr::{Binding, Context, Expr, Reads};
use crate::instance::{Mould, Twin};
use crate::registry::{Build, Config, Rights};

pub(super) fn construct(build: &Build, config: &Config) -> Result<Body, Error> {
    // What a constructor takes at the least, in time and in plans and buffers.
    budget::spend(512)?;
    guarded(|| build(config))
        .unwrap_or_else(|cause| Err(Error::new(format!("its constructor panicked: {cause}"))))
}

/// What builds the same code again. `chains` are the stages of each of its chains.
pub(super) fn twin_of(
    build: &Build,
    config: &Config,
    chains: Vec<(String, Vec<Mould>)>,
    is_rebuilt: bool,
) -> Twin {
    let (build, name) = (build.clone(), config.name.clone());
    let (bindings, rights) = (config.bindings.clone(), config.rights.clone());
    Arc::new(move || {
        let (name, bindings, rights) = (name.clone(), bindings.clone(), rights.clone());
        let cast = |(name, stages): &(String, Vec<Mould>)| {
            (name.clone(), stages.iter().map(Mould::cast).collect())
        };
        let chains = RefCell::new(chains.iter().map(cast).collect());
        let config = Config { name, bindings, rights, chains, effects: RefCell::default() };
        match is_rebuilt {
            true => Ok(Body::Stage(Box::new(Rebuilt::new(&build, &config)))),
            false => construct(&build, &config),
        }
    })
}

/// A stage that is built once for each set of values that its look-ups take.
pub(super) struct Rebuilt {
    rights: Rights,
    name: Arc<str>,
    bindings: Vec<Binding>,
    build: Build,
    built: Vec<(Vec<Value>, Attempt)>,
    /// The fields that those look-ups read.
    inputs: Vec<Key>,
    /// The latest frame's values.
    key: Vec<Value>,
    /// The stamps of recent values of `inputs`, each with its stage's place in `built`.
    recent: VecDeque<(u64, usize)>,
}

/// None for values that the stage cannot be built with.
type Attempt = Option<Box<dyn AnyStage>>;

fn is_key(binding: &Binding) -> bool {
    !binding.param.per_frame && !matches!(binding.expr, Expr::Constant(_))
}

impl Rebuilt {
    pub fn new(build: &Build, config: &Config) -> Self {
        let keys = config.bindings.iter().filter(|binding| is_key(binding));
        let mut reads = Reads::default();
        keys.for_each(|binding| binding.expr.add_reads(&mut reads));
        Self {
            name: config.name.clone(),
            rights: config.rights.clone(),
            bindings: config.bindings.clone(),
            build: build.clone(),
            built: Vec::new(),
            inputs: reads.keys,
            key: Vec::new(),
            recent: VecDeque::new(),
        }
    }

    /// None if `value_of` cannot tell a value.
    pub fn build_for(
        &self,
        mut value_of: impl FnMut(&Binding) -> Result<Option<Value>, Error>,
    ) -> Result<Option<Body>, Error> {
        let mut bindings = self.bindings.clone();
        for binding in bindings.iter_mut().filter(|binding| is_key(binding)) {
            let Some(value) = value_of(binding)? else { return Ok(None) };
            binding.expr = Expr::Constant(value);
        }
        construct(
            &self.build,
            &Config {
                name: self.name.clone(),
                bindings,
                chains: RefCell::default(),
                effects: RefCell::default(),
                rights: self.rights.clone(),
            },
        )
        .map(Some)
    }

    fn recall(&mut self, frame: &Frame, items: usize) -> Result<usize, Reject> {
        const MOST_RECENT: usize = 32;
        let stamp = Context::new(frame, items).stamp(&self.inputs);
        if let Some(&(_, index)) = self.recent.iter().find(|(known, _)| Some(*known) == stamp) {
            return Ok(index);
        }
        let index = self.find_or_build(frame, items)?;
        self.recent.truncate(MOST_RECENT - 1);
        stamp.into_iter().for_each(|stamp| self.recent.push_front((stamp, index)));
        Ok(index)
    }

    /// The place in `built` of the stage for this frame.
    fn find_or_build(&mut self, frame: &Frame, items: usize) -> Result<usize, Reject> {
        const MOST_KEPT: usize = 64;
        self.key.clear();
        for binding in self.bindings.iter().filter(|binding| is_key(binding)) {
            let value = binding.expr.evaluate(&binding.context(frame, items));
            self.key.push(value.map_err(|fault| fault.into_reject(&binding.span))?);
        }
        let is_same =
            |(known, _): &(Vec<Value>, _)| known.iter().zip(&self.key).all(|(a, b)| a.same_as(b));
        if let Some(index) = self.built.iter().position(is_same) {
            return Ok(index);
        }
        let mut values = self.key.iter();
        let stage = match self
            .build_for(|binding| values.next().map(|value| binding.param.admit(value)).transpose())
        {
            Ok(Some(Body::Stage(stage))) => Some(stage),
            Ok(_) => None,
            Err(error) => {
                warn_once(&format!("block `{}` drops frames: {}", self.name, error.message()));
                None
            }
        };
        if self.built.len() == MOST_KEPT {
            self.built.remove(0);
            self.recent.clear();
        }
        self.built.push((self.key.clone(), stage));
        Ok(self.built.len() - 1)
    }
}

impl AnyStage for Rebuilt {
    fn run(&mut self, frame: &mut Frame, input: Slice, output: &mut Items) -> Result<(), Reject> {
        let index = self.recall(frame, input.len())?;
        let stage = self.built[index].1.as_mut().ok_or(Reject::new("value_out_of_range"))?;
        stage.run(frame, input, output)
    }
}
