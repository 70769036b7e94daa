//! A PHY's channel plan.

use phyflow_runtime::{Error, Frame};

use crate::Phy;

impl Phy {
    /// Each channel's number and carrier in Hz: those of the definition's `channels`, or else every
    /// value that its parameter `channel` takes. Of two on one carrier, it gives the first.
    pub fn channels(&self) -> Result<Vec<(u32, f64)>, Error> {
        let definition = self.definition();
        let Some(param) = definition.params().iter().find(|param| param.name() == "channel") else {
            return Err(Error::usage(format!("{} has no channel plan", definition.name()))
                .help("say where its signals lie with --offset=A,B,C"));
        };
        let listed = definition.value::<Vec<u32>>("channels", &Frame::default())?;
        let mut channels: Vec<(u32, f64)> = Vec::new();
        for number in listed.unwrap_or_else(|| {
            (0..1024).filter(|number| param.admits(&i64::from(*number).into())).collect()
        }) {
            // Its rules may refuse a number, as one of another band.
            let Ok(tuned) = definition
                .with_settings(&definition.settings().clone().set("channel", i64::from(number)))
            else {
                continue;
            };
            let carrier = tuned.value::<f64>("frequency", &Frame::default())?;
            channels.extend(
                carrier
                    .filter(|carrier| channels.iter().all(|(_, known)| known != carrier))
                    .map(|carrier| (number, carrier)),
            );
        }
        Ok(channels)
    }
}
