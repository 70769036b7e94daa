//! Fields that a program puts on the frames which it sends, checked as settings are.

use std::collections::BTreeSet;

use phyflow_runtime::{Error, Settings, warn_once};

use super::unasked::acts_outside;
use crate::Phy;

impl Phy {
    /// The PHY that sends frames with these fields, each given with its value as `--set` takes it. Those
    /// that are its parameters are set, so that its rules and its other defaults follow.
    #[doc(hidden)]
    pub fn for_fields(self, fields: &[(String, String)]) -> Result<Self, Error> {
        let definition = self.definition();
        let param = |name: &str| definition.params().iter().find(|param| param.name() == name);
        let (params, others): (Vec<_>, Vec<_>) =
            fields.iter().partition(|(name, _)| param(name).is_some());
        let with_params = |settings: Settings| {
            let assignments = params.iter().map(|(name, value)| format!("{name}={value}"));
            let settings =
                assignments.into_iter().try_fold(settings, |all, one| all.parse(&one))?;
            Self::new(definition.with_settings(&settings)?)
        };
        let own = definition.settings();
        let phy = match params.is_empty() {
            true => self.clone(),
            // The fields may pick a mode that the PHY's own does not go with, and then take its place.
            false => with_params(own.clone()).or_else(|refusal| {
                let of_frames = |name: &str| param(name).is_some_and(|param| param.is_per_frame());
                let phy = with_params(own.clone().without_params(of_frames))
                    .map_err(|_| refusal.clone())?;
                warn_once(&format!(
                    "the fields do not go with the PHY's own mode, so they replace all of it: {}",
                    refusal.message()
                ));
                Ok::<_, Error>(phy)
            })?,
        };
        others.iter().try_for_each(|(name, _)| phy.must_read_field(name)).map(|()| phy)
    }

    pub(crate) fn must_read_field(&self, name: &str) -> Result<(), Error> {
        let transmitter = self.transmitter()?;
        let (blocks, mut known) = (transmitter.outline(), transmitter.fields_read());
        let declared = blocks.iter().filter_map(|block| block.fields.as_ref());
        let inputs = declared.flat_map(|fields| fields.needs.iter().chain(&fields.reads));
        known.extend(inputs.map(|field| field.name().to_owned()));
        if known.iter().any(|field| field == name) || acts_outside(&transmitter) {
            return Ok(());
        }
        let params = self.definition().params().iter().map(|param| param.name());
        let error = Error::usage(format!(
            "the transmitter of {} reads no field `{name}`",
            self.definition().name()
        ));
        let names: BTreeSet<_> = params.chain(known.iter().map(String::as_str)).collect();
        Err(error.suggest(name, names))
    }
}
