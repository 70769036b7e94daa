//! A block's parameter, bound to the expression that gives its value.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::context::{Context, Fault, ITEMS, LANE, LANES};
use super::memo::Memo;
use super::sightings::Sightings;
use super::tree::{Expr, Reads};
use crate::data::{Error, Frame, FromValue, Key, Param, Reject, Span, Value, Warnings};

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
    pub sightings: Arc<Sightings>,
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
        let (is_read, sightings) = Default::default();
        Ok(Self { param, expr, span, warnings: warnings.clone(), is_read, sightings })
    }

    /// For a real frame, so that a parameter that stands in for a field is reported.
    pub fn context<'a>(&'a self, frame: &'a Frame, items: usize) -> Context<'a> {
        self.sightings.note(frame, items);
        Context::watched(frame, items, &self.warnings)
    }

    /// The fields that it may read.
    pub fn keys(&self) -> Vec<Key> {
        let mut reads = Reads::default();
        self.expr.add_reads(&mut reads);
        reads.keys
    }

    /// The value for one frame. A value that will not do costs that frame alone.
    fn value(&self, context: &Context) -> Result<Value, Reject> {
        if let Expr::Constant(value) = &self.expr {
            return Ok(value.clone());
        }
        match self.expr.evaluate(context) {
            Ok(value) => self.param.admit(&value).map_err(|_| Reject::new("value_out_of_range")),
            Err(fault) => Err(fault.into_reject(&self.span)),
        }
    }

    /// The value for a made-up frame; none if it needs fields that only a real frame has, or its size.
    pub fn trial(&self, frame: &Frame) -> Result<Option<Value>, Error> {
        if self.keys().iter().any(|key| [ITEMS, LANE, LANES].contains(key)) {
            return Ok(None);
        }
        match self.expr.evaluate(&Context::new(frame, 0)) {
            Ok(value) => self.param.admit(&value).map(Some).map_err(|e| e.at(&self.span)),
            Err(Fault::Invalid(error)) => Err(error.at(&self.span)),
            Err(_) => Ok(None),
        }
    }
}

/// A parameter whose value may differ from frame to frame.
pub struct PerFrame<T>(Reading<T>);

enum Reading<T> {
    Fixed(T),
    LookUp(Box<LookUp<T>>),
}

struct LookUp<T> {
    binding: Binding,
    keys: Vec<Key>,
    values: Memo<T>,
}

impl<T: FromValue> PerFrame<T> {
    pub(crate) fn new(binding: &Binding) -> Self {
        if let Expr::Constant(value) = &binding.expr
            && let Ok(fixed) = value.to::<T>()
        {
            return fixed.into();
        }
        let (keys, binding) = (binding.keys(), binding.clone());
        Self(Reading::LookUp(Box::new(LookUp { binding, keys, values: Memo::default() })))
    }
}

impl<T> From<T> for PerFrame<T> {
    fn from(value: T) -> Self {
        Self(Reading::Fixed(value))
    }
}

impl<T: FromValue + Clone> PerFrame<T> {
    /// The value for `frame`, which has `items` input items.
    #[inline(always)]
    pub fn get(&self, frame: &Frame, items: usize) -> Result<T, Reject> {
        match &self.0 {
            Reading::Fixed(value) => Ok(value.clone()),
            Reading::LookUp(look_up) => look_up.get(frame, items),
        }
    }
}

impl<T: FromValue + Clone> LookUp<T> {
    #[inline(never)]
    fn get(&self, frame: &Frame, items: usize) -> Result<T, Reject> {
        let work_out = |context: &Context| {
            self.binding.value(context)?.to().map_err(|_| Reject::new("value_out_of_range"))
        };
        let context = self.binding.context(frame, items);
        context.recall(&self.keys, &self.values, work_out).map(Cow::into_owned)
    }
}
