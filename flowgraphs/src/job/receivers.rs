//! Which receivers an [`RxJob`] runs, and on which samples.

use phyflow_blocks::Recording;
use phyflow_runtime::{Definition, Error, Graph};

use super::{Channels, Context, Device, News, RxJob};
use crate::render::text::in_hertz;
use crate::{Phy, Tuning, Wideband};

/// The samples, and each receiver on them.
pub(super) struct Setup {
    pub source: Graph,
    /// Cut to the time span.
    pub recording: Option<Recording>,
    /// The sample of the file at which that begins.
    pub first: u64,
    pub receivers: Wideband,
    /// Of the samples, if the job tells it. It wins over what the file says.
    pub given_centre: Option<f64>,
    /// Whether the rate is a PHY's own, for lack of any other.
    pub is_rate_assumed: bool,
}

/// Whether a definition has the parameter, the part or the block that a setting names.
fn has_key(definition: &Definition, assignment: &str) -> bool {
    let key = assignment.split('=').next().unwrap_or("").trim();
    match key.rsplit_once('.') {
        Some((block, _)) => definition.block(block).is_ok() || assignment.contains(".use="),
        None => definition.params().iter().any(|param| param.name() == key),
    }
}

impl RxJob {
    fn names(&self, context: &Context) -> Vec<&str> {
        let is_one = !self.phy.contains(',')
            || context.registry.resolve(&self.phy).is_ok_and(|path| path.exists())
            || Definition::load(&context.registry, &self.phy, &context.rights).is_ok();
        if is_one { vec![&self.phy] } else { self.phy.split(',').map(str::trim).collect() }
    }

    fn one_channel(&self) -> Option<u32> {
        match &self.channel {
            Some(Channels::Listed(numbers)) if numbers.len() == 1 => Some(numbers[0]),
            _ => None,
        }
    }

    fn has_several_channels(&self) -> bool {
        self.channel.is_some() && self.one_channel().is_none()
    }

    fn has_several_places(&self) -> bool {
        self.offsets.len() > 1 || self.has_several_channels()
    }

    /// Each PHY gets the settings that it has. One that none has goes to all, which then refuse it.
    pub(super) fn phys(&self, context: &Context) -> Result<Vec<Phy>, Error> {
        let (registry, rights) = (&context.registry, context.settings([], self.frame_limit)?);
        if self.has_several_channels() && !self.offsets.is_empty() {
            return Err(Error::usage("give several channels or --offset, not both"));
        }
        if self.one_channel().is_some() && self.frequency.is_some() {
            return Err(Error::usage("--channel and --frequency both name the carrier")
                .help("give one of them"));
        }
        let names = self.names(context);
        if let Some(twice) = names
            .iter()
            .enumerate()
            .find_map(|(place, name)| names[..place].contains(name).then_some(name))
        {
            return Err(Error::usage(format!("{twice} is named twice")));
        }
        let plain = names
            .iter()
            .filter(|_| names.len() > 1)
            .map(|name| Definition::load(registry, name, &rights));
        let plain = plain.collect::<Result<Vec<_>, _>>()?;
        let load = |(index, name): (usize, &&str)| {
            let is_own = |assignment: &&String| {
                !plain.iter().any(|any| has_key(any, assignment))
                    || has_key(&plain[index], assignment)
            };
            let mut settings =
                context.settings(self.set.iter().filter(is_own), self.frame_limit)?;
            if let Some(number) = self.one_channel() {
                settings = settings.set("channel", i64::from(number));
            }
            if let Some(hz) = self.frequency.filter(|_| !self.has_several_places()) {
                settings = settings.set("frequency", hz);
            }
            if self.keep_bad {
                settings = settings.set_for_type("fcs_check", "keep_bad", true);
            }
            if self.keep_bad || self.channel_estimates {
                settings = settings.set_for_type("gate", "keep", true);
            }
            Phy::load_to_receive(registry, name, &settings.with_seed(self.seed))
        };
        names.iter().enumerate().map(load).collect()
    }

    /// The centre that the job gives. With one offset, it names the carrier instead.
    fn centre(&self, first: &Phy, offset: f64) -> Result<Option<f64>, Error> {
        Ok(match self.has_several_places() {
            true if self.has_several_channels() => self.frequency,
            true => self.frequency.or(first.carrier()?),
            false => first.carrier()?.map(|carrier| carrier - offset),
        })
    }

    pub(super) fn on_file(
        &self,
        context: &Context,
        phys: &[Phy],
        recording: Recording,
    ) -> Result<Setup, Error> {
        let offset = self.offsets.first().copied();
        if let ([phy], false) = (phys, self.has_several_places()) {
            let (recording, tuning) = phy.tune(recording, self.sample_rate, offset)?;
            let rate = tuning.sample_rate.unwrap_or(phy.sample_rate());
            let (recording, first) = self.input.cut(recording, rate)?;
            let setup = self.single(phy, recording.source(), tuning)?;
            return Ok(Setup { recording: Some(recording), first, ..setup });
        }
        let told = self.sample_rate.or(recording.sample_rate());
        if told.is_none() && (self.has_several_places() || recording.lacks_its_rate()) {
            return Err(Error::usage("the recording does not tell its sample rate")
                .help("give --sample-rate"));
        }
        let rate = told.unwrap_or(phys[0].sample_rate());
        if phys.iter().any(|phy| told.is_none() && phy.sample_rate() != rate) {
            let first = phys[0].definition().name();
            context.tell(News::Note(&format!(
                "the file does not tell its rate, so {rate:.0} was taken, as {first} has; --sample-rate gives another"
            )));
        }
        let (recording, places) = if self.has_several_places() {
            let mut centres =
                self.frequency.map_or_else(|| recording.centres(), |centre| vec![centre]);
            centres.extend(recording.frequency().filter(|_| centres.is_empty()));
            (recording, self.places(phys, &centres)?)
        } else {
            let (mut recording, _) = phys[0].tune(recording, Some(rate), offset)?;
            if recording.lanes() > 1 {
                context.tell(News::Note("several receivers take only the first antenna"));
                recording = recording.with_lanes(1)?;
            }
            let tuned = |phy: &Phy| {
                Ok((phy.clone(), phy.tuning_of(&recording, Some(rate), offset)?.offset))
            };
            let places = phys.iter().map(tuned).collect::<Result<_, Error>>()?;
            (recording, places)
        };
        let receivers = self.fitting(context, phys, &places, rate)?;
        let given_centre = self.centre(&phys[0], receivers.receivers()[0].1)?;
        let (recording, first) = self.input.cut(recording, rate)?;
        Ok(Setup {
            source: recording.source(),
            recording: Some(recording),
            first,
            receivers,
            given_centre,
            is_rate_assumed: told.is_none(),
        })
    }

    pub(super) fn on_radio(
        &self,
        context: &Context,
        phys: &[Phy],
        radio: &Device,
    ) -> Result<Setup, Error> {
        let (duration, first) = (self.duration, &phys[0]);
        let offset = self.offsets.first().copied();
        if let ([phy], false) = (phys, self.has_several_places()) {
            let mut station = radio.station(phy, false)?;
            (station.sample_rate, station.offset, station.duration) =
                (self.sample_rate, offset, duration);
            let (source, tuning) = station.source(phy)?;
            return self.single(phy, source, tuning);
        }
        // Without --frequency, the radio is tuned to the middle of the channels.
        let carriers: Vec<f64> = match self.has_several_channels() {
            true => self.places(phys, &[0.0])?.into_iter().map(|(_, carrier)| carrier).collect(),
            false => Vec::new(),
        };
        let edges = carriers
            .iter()
            .copied()
            .reduce(f64::min)
            .zip(carriers.iter().copied().reduce(f64::max));
        let given_centre = self
            .centre(first, offset.unwrap_or(0.0))?
            .or(edges.map(|(low, high)| (low + high) / 2.0));
        let mut station = radio.station_at(given_centre.is_some())?;
        (station.sample_rate, station.duration) = (self.sample_rate, duration);
        let centre = given_centre.unwrap_or(0.0);
        let tuned = |phy: &Phy| {
            Ok((
                phy.clone(),
                phy.carrier()?.map_or(offset.unwrap_or(0.0), |carrier| carrier - centre),
            ))
        };
        let places = match self.has_several_places() {
            true => self.places(phys, &[centre])?,
            false => phys.iter().map(tuned).collect::<Result<_, Error>>()?,
        };
        let width = |(phy, offset): &(Phy, f64)| {
            2.0 * offset.abs() + phy.occupied_bandwidth().unwrap_or(0.0)
        };
        let (source, rate) =
            station.wide_source(centre, places.iter().map(width).fold(0.0, f64::max))?;
        Ok(Setup {
            source,
            recording: None,
            first: 0,
            receivers: self.fitting(context, phys, &places, rate)?,
            given_centre,
            is_rate_assumed: false,
        })
    }

    /// The receivers for samples that a face brings, whose `centre` in Hz it may know.
    pub fn on_samples(&self, context: &Context, centre: Option<f64>) -> Result<Wideband, Error> {
        let phys = self.phys(context)?;
        let mut receivers = Wideband::new(self.sample_rate.unwrap_or(phys[0].sample_rate()));
        for phy in &phys {
            let implied = [phy.offset_from(centre)?.unwrap_or(0.0)];
            let offsets = if self.offsets.is_empty() { &implied[..] } else { &self.offsets };
            offsets.iter().try_for_each(|offset| receivers.add(phy, *offset))?;
        }
        Ok(receivers)
    }

    fn single(&self, phy: &Phy, source: Graph, tuning: Tuning) -> Result<Setup, Error> {
        let mut receivers = Wideband::new(tuning.sample_rate.unwrap_or(phy.sample_rate()));
        receivers.add(phy, tuning.offset)?;
        Ok(Setup {
            source,
            recording: None,
            first: 0,
            receivers,
            given_centre: self.centre(phy, tuning.offset)?,
            is_rate_assumed: tuning.sample_rate.is_none(),
        })
    }

    /// Each PHY at each offset, or on each channel as seen from each of the samples' `centres`.
    fn places(&self, phys: &[Phy], centres: &[f64]) -> Result<Vec<(Phy, f64)>, Error> {
        if self.has_several_channels() && centres.is_empty() {
            return Err(Error::usage(
                "the recording does not tell its centre, so its channels are not known",
            )
            .help("give --frequency HZ for its centre, or --offset=A,B,C"));
        }
        let (mut places, mut known) = (Vec::new(), Vec::new());
        for phy in phys {
            let mut offsets = self.offsets.clone();
            if let Some(wanted) = self.channel.as_ref().filter(|_| self.has_several_channels()) {
                let is_wanted = |number: &u32| !matches!(wanted, Channels::Listed(numbers) if !numbers.contains(number));
                for (number, carrier) in
                    phy.channels()?.into_iter().filter(|(number, _)| is_wanted(number))
                {
                    offsets.extend(centres.iter().map(|centre| carrier - centre));
                    known.push(number);
                }
            }
            offsets.sort_by(f64::total_cmp);
            offsets.dedup();
            places.extend(offsets.into_iter().map(|offset| (phy.clone(), offset)));
        }
        match &self.channel {
            Some(Channels::Listed(numbers)) if self.has_several_channels() => {
                match numbers.iter().find(|number| !known.contains(number)) {
                    Some(unknown) => {
                        Err(Error::usage(format!("{} has no channel {unknown}", self.phy)))
                    }
                    None => Ok(places),
                }
            }
            _ => Ok(places),
        }
    }

    /// Leaves out what does not fit into the samples, as long as all that was named has a receiver.
    fn fitting(
        &self,
        context: &Context,
        phys: &[Phy],
        places: &[(Phy, f64)],
        rate: f64,
    ) -> Result<Wideband, Error> {
        let (mut receivers, mut refused) = (Wideband::new(rate), Vec::new());
        for (phy, offset) in places {
            match Wideband::new(rate).add(phy, *offset) {
                Ok(()) => receivers.add(phy, *offset)?,
                Err(error) => refused.push((phy.definition().name(), *offset, error)),
            }
        }
        let is_all = matches!(self.channel, Some(Channels::All));
        let runs = |name: &str| {
            receivers.receivers().iter().any(|(phy, _)| phy.definition().name() == name)
        };
        if let Some(idle) =
            phys.iter().map(|phy| phy.definition().name()).find(|name| is_all && !runs(name))
        {
            return Err(Error::usage(format!(
                "no channel of {idle} fits into these {rate} samples a second"
            ))
            .help("check the centre and the sample rate"));
        }
        for (name, offset, error) in refused.into_iter().filter(|_| !is_all) {
            if !runs(name) || receivers.receivers().iter().all(|(_, other)| *other != offset) {
                return Err(error.within(format_args!("at {} from the centre", in_hertz(offset))));
            }
            context.tell(News::Note(&format!(
                "{name} does not fit at {}, and is not received there",
                in_hertz(offset)
            )));
        }
        Ok(receivers)
    }
}
