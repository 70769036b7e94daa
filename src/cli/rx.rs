//! `phyflow rx`

use std::io::BufWriter;
use std::time::{Duration, SystemTime};

use clap::{ArgGroup, Args};

use super::Context;
use super::console::{counted, note};
use super::files::Used;
use super::flags::{FileFlags, InputFlags, PhyFlags, RadioFlags, seconds, whole};
use super::received::Printer;
use super::taps::TapFlags;
use crate::{Error, Excerpt, Funnel, Graph, Phy, Recorder, Recording};

#[derive(Args)]
#[command(group = ArgGroup::new("where").args(["input", "device"]).required(true))]
pub struct Rx {
    #[command(flatten)]
    phy: PhyFlags,
    /// The sample file to read: raw, SigMF, WAV, NumPy, MATLAB or text; - for standard input
    #[arg(value_name = "FILE")]
    input: Option<String>,
    /// Also gives frames whose FCS is bad
    #[arg(long)]
    keep_bad: bool,
    /// With --json, adds each frame's channel estimate as `channel`
    #[arg(long)]
    channel_estimates: bool,
    /// Writes the frames as pcap, or as pcapng if the name ends so; - for standard output, in place of the lines
    #[arg(long, value_name = "FILE")]
    pcap: Option<String>,
    /// Writes the samples again as SigMF, with an annotation for each frame
    #[arg(long, value_name = "NAME.sigmf-meta")]
    annotate: Option<String>,
    /// Fixes every block that draws random numbers
    #[arg(long, value_parser = whole::<u64>, default_value = "0")]
    seed: u64,
    #[command(flatten)]
    file: FileFlags,
    #[command(flatten)]
    reading: InputFlags,
    #[command(flatten)]
    taps: TapFlags,
    #[command(flatten)]
    radio: RadioFlags,
    /// Ends after this long [default: at Ctrl-C]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "device")]
    duration: Option<f64>,
}

impl Rx {
    pub fn run(self, context: &Context) -> Result<(), Error> {
        if self.channel_estimates && !context.json {
            return Err(Error::usage("--channel-estimates needs --json"));
        }
        let mut settings = self.phy.settings()?.with_seed(self.seed);
        if self.keep_bad {
            settings = settings.set_for_type("fcs_check", "keep_bad", true);
        }
        let phy = Phy::load(&context.registry, &self.phy.phy, &settings)?;
        let opened = self
            .input
            .as_ref()
            .map(|path| self.reading.open(&phy, path, &self.file))
            .transpose()?;
        let recording = opened.as_ref().map(|(recording, _)| recording.clone());
        let mut used = Used::reading(
            self.input
                .iter()
                .chain([&self.phy.phy])
                .map(AsRef::as_ref)
                .chain(recording.iter().map(Recording::data_path)),
        );
        let (mut source, tuning) = match &opened {
            Some((recording, tuning)) => (recording.source(), *tuning),
            None if self.reading.any() || self.file.format.is_some() => {
                return Err(Error::usage(
                    "--format, --variable and --swap-iq are for a file, not for a radio",
                ));
            }
            None => {
                let mut station =
                    self.radio.station(self.radio.device.as_deref().unwrap_or(""), &phy, false)?;
                (station.sample_rate, station.offset, station.duration) =
                    (self.file.sample_rate, self.file.offset, self.duration);
                station.source(&phy)?
            }
        };
        let sample_rate = tuning.sample_rate.unwrap_or(phy.sample_rate());
        let carrier = phy.carrier()?.or(recording
            .as_ref()
            .and_then(Recording::frequency)
            .map(|centre| centre + tuning.offset));
        let (mut annotations, excerpt) = (None, Excerpt::default());
        let first_block = if recording.is_some() { "file" } else { "radio_source" };
        if let Some(path) = &self.annotate {
            let recorder = Recorder::new(&context.registry, path, Some("cf32"))?;
            annotations = Some(recorder.annotations().ok_or_else(|| {
                Error::usage("--annotate writes SigMF")
                    .help("end the name in .sigmf-meta or .sigmf")
            })?);
            recorder.paths().try_for_each(|path| used.claim(path))?;
            let recorder = recording
                .iter()
                .fold(recorder, Recorder::copy_of)
                .tuned(Some(sample_rate), carrier.map(|hz| hz - tuning.offset));
            source = source.tap(first_block, recorder.sink()?)?;
        }
        source = source.tap(first_block, excerpt.tap())?;
        self.pcap.iter().try_for_each(|path| used.claim(path))?;
        let printer = Printer {
            phy: phy.clone(),
            fields: phy
                .reported_fields()?
                .into_iter()
                .chain(["power_dbfs".into()])
                .chain(self.channel_estimates.then(|| "channel".into()))
                .collect(),
            json: context.json,
            lines: (self.pcap.as_deref() != Some("-")).then(|| BufWriter::new(std::io::stdout())),
            pcap_path: self.pcap.clone(),
            capture: None,
            offset: tuning.offset,
            began: if recording.is_some() {
                Duration::ZERO
            } else {
                SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
            },
            annotations,
            recording: recording.clone(),
            is_carrier_given: phy.carrier()?.is_some(),
            excerpt: Some(excerpt.clone()),
            sample_rate,
            carrier,
        };
        let graph = source.then(phy.receiver_at(tuning)?)?.then(Graph::sink("print", printer))?;
        let report = self
            .taps
            .apply(&context.registry, graph, &mut used)?
            .start_with(context.stopper.clone())?
            .wait()?;
        let funnel = Funnel::from(&report);
        note(&funnel);
        phy.note_on_passing_over(funnel.passed_over)
            .iter()
            .for_each(|text| note(format_args!("note: {text}")));
        let Some(hint) = funnel.hint() else { return Ok(()) };
        if report.blocks.iter().all(|block| block.items_in == 0) {
            note("hint: there were no samples");
            return Ok(());
        }
        // Ctrl-C is the usual end of a radio's run, and must not cut the trials short.
        let stopper =
            if recording.is_some() { context.stopper.clone() } else { Default::default() };
        match phy.diagnose(&excerpt, recording.as_ref(), tuning, &stopper) {
            Some(remedy) if remedy.change == "--swap-iq" && recording.is_none() => {
                note("hint: this radio gives I and Q the other way round");
            }
            Some(remedy) if remedy.change == "--swap-iq" && self.reading.swap_iq => {
                note(format_args!(
                    "hint: without --swap-iq, a piece of this input gives {}",
                    counted(remedy.frames, "good frame")
                ));
            }
            Some(remedy) => note(format_args!(
                "hint: use {}: a piece of this input then gives {}",
                remedy.change,
                counted(remedy.frames, "good frame")
            )),
            None => {
                note(format_args!("hint: {hint}"));
                note(
                    "hint: a piece of the input was also tried with I and Q swapped and with other likely settings, in vain",
                );
                if tuning.sample_rate.is_none() {
                    note(format_args!(
                        "hint: the file does not tell its rate, so the PHY's own {sample_rate:.0} was taken; --sample-rate gives another"
                    ));
                }
            }
        }
        Ok(())
    }
}
