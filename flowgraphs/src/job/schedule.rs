//! The times at which a job's bursts go out.

use std::sync::{Arc, OnceLock};

use phyflow_blocks::Radio;
use phyflow_runtime::{Complex32, Error, Frame, Reject, Samples, Stage};

/// Gives bursts their `send_at`.
pub(super) struct Schedule {
    pub radio: Radio,
    /// Seconds from the moment that the first burst is ready, unless `first` is set already.
    pub after: f64,
    /// The time of the first burst.
    pub first: Arc<OnceLock<f64>>,
    /// Without it, later bursts follow the first as soon as they can.
    pub every: Option<f64>,
    pub bursts: u64,
}

impl Stage for Schedule {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        burst: &[Complex32],
        _: &mut Vec<Complex32>,
    ) -> Result<(), Reject> {
        if frame.field("send_at").is_some() {
            return Err(Error::usage("a frame has its own `send_at`")
                .help("leave out --at, --after and --every")
                .into());
        }
        let first = self.first.get_or_init(|| self.radio.time().unwrap_or(0.0) + self.after);
        if let Some(period) = self.every.or((self.bursts == 0).then_some(0.0)) {
            frame.set("send_at", first + self.bursts as f64 * period);
        }
        self.bursts += 1;
        frame.pass_on(0..burst.len());
        Ok(())
    }
}
