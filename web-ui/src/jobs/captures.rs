//! Frames for Wireshark.

use std::io::Write;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use phyflow_flowgraphs::job::{Audience, Heard, RxJob};
use phyflow_flowgraphs::{Capture, Phy};
use phyflow_runtime::{Error, Frame, Stopper};

use super::{Desk, stem_of};
use crate::build::{Plan, Workshop};
use crate::lock;
use crate::model::{OriginKind, Source};

/// Takes a job's capture, in place of standard output.
#[derive(Clone, Default)]
pub struct Piped(Arc<Mutex<Vec<u8>>>);

impl Write for Piped {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let mut held = lock(&self.0);
        held.try_reserve(bytes.len())?;
        held.write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

impl Audience for Piped {
    const ASKS_FOR_THE_CAUSE: bool = false;

    fn take(&mut self, _: &Heard) -> Result<(), Error> {
        Ok(())
    }

    fn pipe(&mut self) -> Result<Box<dyn Write + Send>, Error> {
        Ok(Box::new(self.clone()))
    }
}

#[derive(Clone)]
pub struct CaptureFile {
    pub name: String,
    pub bytes: Vec<u8>,
}

impl Piped {
    pub fn into_file(self, stem: &str) -> CaptureFile {
        const PCAPNG: [u8; 4] = [0x0a, 0x0d, 0x0d, 0x0a];
        let bytes = std::mem::take(&mut *lock(&self.0));
        let extension = if bytes.starts_with(&PCAPNG) { "pcapng" } else { "pcap" };
        CaptureFile { name: format!("{stem}.{extension}"), bytes }
    }
}

/// The frames that are still in the list. The name says so if earlier ones are not.
fn of_the_list(
    workshop: &Workshop,
    plan: &Plan,
    phy: &Phy,
    stem: &str,
) -> Result<CaptureFile, Error> {
    let carrier = match &plan.tuned {
        Some(tuned) => tuned.file.frequency().map(|centre| centre + tuned.tuning.offset),
        None => phy.definition().value("frequency", &Frame::default())?,
    };
    let (piped, log) = (Piped::default(), lock(&workshop.log));
    let mut capture = Capture::new(phy, carrier, false, piped.clone())?;
    let frames = || log.kept.iter().filter(|kept| kept.shown.came_out);
    frames().try_for_each(|kept| {
        let time = Duration::try_from_secs_f64(kept.shown.time).unwrap_or_default();
        capture.write(&kept.frame, &kept.psdu, time)
    })?;
    let part = (log.forgotten > 0).then(|| format!("-last-{}-frames", frames().count()));
    Ok(piped.into_file(&format!("{stem}{}", part.unwrap_or_default())))
}

/// Every frame of a recording, however far it has played; of any other source, those of the list.
pub fn capture(workshop: &Workshop, plan: &Plan, stopper: Stopper) -> Result<CaptureFile, Error> {
    let phy = plan.phy.as_ref().ok_or_else(|| Error::usage("only a PHY has frames to capture"))?;
    let origin = &plan.setup.document.origin;
    let own = stem_of(if origin.kind == OriginKind::New { &plan.setup.name } else { &origin.name });
    match &plan.setup.source {
        // Receiving it again would write the definition's files again.
        Source::Recording(_) if !plan.outline.writes.is_empty() => {
            of_the_list(workshop, plan, phy, &format!("{own}-as-far-as-played"))
        }
        Source::Recording(recording) => {
            let (desk, piped) = (Desk::new(workshop, &plan.setup, stopper), Piped::default());
            RxJob { keep_bad: true, pcap: Some("-".into()), ..desk.rx()? }
                .run(&desk.context, piped.clone())?;
            Ok(piped.into_file(&format!("{}-{own}", stem_of(&recording.path))))
        }
        Source::Simulation(_) => of_the_list(workshop, plan, phy, &format!("{own}-simulated")),
        Source::Radio(_) => of_the_list(workshop, plan, phy, &format!("{own}-radio")),
    }
}
