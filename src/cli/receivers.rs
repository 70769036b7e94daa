//! Which receivers `rx` runs, and on which samples.

use std::path::Path;

use clap::Args;

use super::console::note;
use super::flags::{RadioFlags, SettingFlags, number, whole};
use crate::{Definition, Error, Graph, Phy, Recording, Registry, Settings, Tuning, Wideband};

#[derive(Clone)]
pub enum Channels {
    All,
    Listed(Vec<u32>),
}

fn channels(text: &str) -> Result<Channels, String> {
    let listed = text.split(',').map(|number| whole(number.trim())).collect::<Result<_, _>>();
    match listed {
        _ if text.eq_ignore_ascii_case("all") => Ok(Channels::All),
        Ok(numbers) => Ok(Channels::Listed(numbers)),
        Err(_) => Err("write a channel's number, several as 11,15,20, or all".into()),
    }
}

#[derive(Args)]
pub struct ReceiverFlags {
    /// A built-in PHY or the path of a definition; several as wifi-ofdm,wifi-dsss
    phy: String,
    #[command(flatten)]
    settings: SettingFlags,
    /// The carrier; short for --set frequency=HZ. With several offsets or channels, the samples' centre
    #[arg(long, value_name = "HZ", value_parser = number)]
    frequency: Option<f64>,
    /// The carrier by its number; several as 11,15,20; `all` for every channel that the samples cover
    #[arg(long, value_name = "N", value_parser = channels)]
    channel: Option<Channels>,
    /// Of the file or the radio [default: what the file or its name says, or else the PHY's own]
    #[arg(long, value_name = "HZ", value_parser = number)]
    sample_rate: Option<f64>,
    /// Where the signal lies, from the centre of the file or the radio; several as -5M,0,5M
    #[arg(long, value_name = "HZ", value_parser = number, value_delimiter = ',', allow_hyphen_values = true)]
    offset: Vec<f64>,
}

/// The samples, and each receiver on them.
pub struct Setup {
    pub source: Graph,
    pub recording: Option<Recording>,
    pub receivers: Wideband,
    /// Of the samples, if the flags tell it. It wins over what the file says.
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

impl ReceiverFlags {
    pub fn names(&self) -> Vec<&str> {
        let is_one_file = Path::new(&self.phy).exists();
        if is_one_file { vec![&self.phy] } else { self.phy.split(',').map(str::trim).collect() }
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
        self.offset.len() > 1 || self.has_several_channels()
    }

    /// Each PHY gets the settings that it has. One that none has goes to all, which then refuse it.
    pub fn phys(
        &self,
        registry: &Registry,
        finish: impl Fn(Settings) -> Settings,
    ) -> Result<Vec<Phy>, Error> {
        if self.has_several_channels() && !self.offset.is_empty() {
            return Err(Error::usage("give several channels or --offset, not both"));
        }
        if self.one_channel().is_some() && self.frequency.is_some() {
            return Err(Error::usage("--channel and --frequency both name the carrier")
                .help("give one of them"));
        }
        let names = self.names();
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
            .map(|name| Definition::load(registry, name, &self.settings.rights()));
        let plain = plain.collect::<Result<Vec<_>, _>>()?;
        let load = |(index, name): (usize, &&str)| {
            let is_own = |assignment: &&String| {
                !plain.iter().any(|any| has_key(any, assignment))
                    || has_key(&plain[index], assignment)
            };
            let mut settings = self
                .settings
                .set
                .iter()
                .filter(is_own)
                .try_fold(self.settings.rights(), |all, one| all.parse(one))?;
            if let Some(number) = self.one_channel() {
                settings = settings.set("channel", i64::from(number));
            }
            if let Some(hz) = self.frequency.filter(|_| !self.has_several_places()) {
                settings = settings.set("frequency", hz);
            }
            Phy::load_to_receive(registry, name, &finish(settings))
        };
        names.iter().enumerate().map(load).collect()
    }

    /// The centre that the flags give. With one offset, they name the carrier instead.
    fn centre(&self, first: &Phy, offset: f64) -> Result<Option<f64>, Error> {
        Ok(match self.has_several_places() {
            true if self.has_several_channels() => self.frequency,
            true => self.frequency.or(first.carrier()?),
            false => first.carrier()?.map(|carrier| carrier - offset),
        })
    }

    pub fn on_file(&self, phys: &[Phy], recording: Recording) -> Result<Setup, Error> {
        let offset = self.offset.first().copied();
        if let ([phy], false) = (phys, self.has_several_places()) {
            let (recording, tuning) = phy.tune(recording, self.sample_rate, offset)?;
            return self.single(phy, recording.source(), Some(recording), tuning);
        }
        let told = self.sample_rate.or(recording.sample_rate());
        if told.is_none() && (self.has_several_places() || recording.lacks_its_rate()) {
            return Err(Error::usage("the recording does not tell its sample rate")
                .help("give --sample-rate"));
        }
        let rate = told.unwrap_or(phys[0].sample_rate());
        if phys.iter().any(|phy| told.is_none() && phy.sample_rate() != rate) {
            let first = phys[0].definition().name();
            note(format_args!(
                "note: the file does not tell its rate, so {rate:.0} was taken, as {first} has; --sample-rate gives another"
            ));
        }
        let (recording, places) = if self.has_several_places() {
            let mut centres =
                self.frequency.map_or_else(|| recording.centres(), |centre| vec![centre]);
            centres.extend(recording.frequency().filter(|_| centres.is_empty()));
            (recording, self.places(phys, &centres)?)
        } else {
            let (mut recording, _) = phys[0].tune(recording, Some(rate), offset)?;
            if recording.lanes() > 1 {
                note("note: several receivers take only the first antenna");
                recording = recording.with_lanes(1)?;
            }
            let tuned = |phy: &Phy| {
                Ok((phy.clone(), phy.tuning_of(&recording, Some(rate), offset)?.offset))
            };
            let places = phys.iter().map(tuned).collect::<Result<_, Error>>()?;
            (recording, places)
        };
        let receivers = self.fitting(phys, &places, rate)?;
        let given_centre = self.centre(&phys[0], receivers.receivers()[0].1)?;
        Ok(Setup {
            source: recording.source(),
            recording: Some(recording),
            receivers,
            given_centre,
            is_rate_assumed: told.is_none(),
        })
    }

    pub fn on_radio(
        &self,
        phys: &[Phy],
        radio: &RadioFlags,
        duration: Option<f64>,
    ) -> Result<Setup, Error> {
        let (args, first) = (radio.device.as_deref().unwrap_or(""), &phys[0]);
        let offset = self.offset.first().copied();
        if let ([phy], false) = (phys, self.has_several_places()) {
            let mut station = radio.station(args, phy, false)?;
            (station.sample_rate, station.offset, station.duration) =
                (self.sample_rate, offset, duration);
            let (source, tuning) = station.source(phy)?;
            return self.single(phy, source, None, tuning);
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
        let mut station = radio.station_at(args, given_centre.is_some())?;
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
            receivers: self.fitting(phys, &places, rate)?,
            given_centre,
            is_rate_assumed: false,
        })
    }

    fn single(
        &self,
        phy: &Phy,
        source: Graph,
        recording: Option<Recording>,
        tuning: Tuning,
    ) -> Result<Setup, Error> {
        let mut receivers = Wideband::new(tuning.sample_rate.unwrap_or(phy.sample_rate()));
        receivers.add(phy, tuning.offset)?;
        Ok(Setup {
            source,
            recording,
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
            let mut offsets = self.offset.clone();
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
    fn fitting(&self, phys: &[Phy], places: &[(Phy, f64)], rate: f64) -> Result<Wideband, Error> {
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
            note(format_args!(
                "note: {name} does not fit at {}, and is not received there",
                in_hertz(offset)
            ));
        }
        Ok(receivers)
    }
}

/// As the flags take it, such as `-7.5M`.
pub fn in_hertz(hz: f64) -> String {
    let (scale, prefix) = [(1e9, "G"), (1e6, "M"), (1e3, "k")]
        .into_iter()
        .find(|(scale, _)| hz.abs() >= *scale)
        .unwrap_or((1.0, ""));
    format!("{}{prefix}", hz / scale + 0.0)
}
