//! A metric that a program works out itself.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use phyflow_runtime::{Error, Frame, Items, Value};

/// One frame of a link, received or not.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Example {
    /// The frame's number.
    pub id: u64,
    /// The octets that were sent before the FCS.
    pub payload: Vec<u8>,
    /// Whether it came out whole and with a good FCS.
    pub is_received: bool,
    /// What each block that was named gave for it; none if it did not get so far.
    pub taps: Vec<Option<(Frame, Items)>>,
    /// What the receiver's estimator would find without noise, with the timing and the carrier offset
    /// that the receiver found with it. None if no header was read, or the PHY has no estimator.
    pub channel: Option<Value>,
}

type Code = dyn Fn(Vec<Example>) -> Result<Vec<Option<f64>>, Error> + Send + Sync;

/// A function that gives a number, or none, for each of some frames.
#[derive(Clone)]
#[doc(hidden)]
pub struct MetricFunction {
    /// If it ends in `_db`, the mean is taken over powers.
    pub name: String,
    /// The blocks whose output it is given.
    pub taps: Vec<String>,
    /// Whether it is given the true channel.
    pub has_channel: bool,
    /// What a kept sweep knows its code by.
    pub fingerprint: String,
    code: Arc<AssertUnwindSafe<Box<Code>>>,
}

impl MetricFunction {
    /// One that asks for no taps and no channel.
    pub fn new(
        name: &str,
        code: impl Fn(Vec<Example>) -> Result<Vec<Option<f64>>, Error> + Send + Sync + 'static,
    ) -> Self {
        let (name, code) = (name.into(), Arc::new(AssertUnwindSafe(Box::new(code) as Box<Code>)));
        Self { name, taps: Vec::new(), has_channel: false, fingerprint: String::new(), code }
    }

    pub(super) fn call(&self, frames: Vec<Example>) -> Result<Vec<Option<f64>>, Error> {
        (self.code.0)(frames)
    }
}

impl fmt::Debug for MetricFunction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("MetricFunction").field(&self.name).finish()
    }
}

impl PartialEq for MetricFunction {
    fn eq(&self, other: &Self) -> bool {
        (&self.name, &self.fingerprint) == (&other.name, &other.fingerprint)
    }
}
