//! Where received frames go: a packet, an annotation, and the face that shows them.

use std::io::{BufWriter, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use phyflow_blocks::{Annotations, Recorder, Recording};
use phyflow_runtime::{Error, Frame, Graph, Octets, Sink, Value};
use serde_json::{Map, Value as Json, json};

use super::{Context, Input};
use crate::{Capture, Excerpt, Phy};

/// A face that is shown each frame.
pub trait Audience: Send + 'static {
    /// Whether the cause is looked for if no frame is good, which takes some seconds.
    const ASKS_FOR_THE_CAUSE: bool = true;

    /// Takes the next frame.
    fn take(&mut self, heard: &Heard) -> Result<(), Error>;

    /// Passes on what it has buffered.
    fn flush(&mut self) -> Result<(), Error> {
        Ok(())
    }

    /// Where the capture goes if its name is `-`.
    fn pipe(&mut self) -> Result<Box<dyn Write + Send>, Error> {
        Err(Error::usage("the capture needs a file here"))
    }
}

/// For a face that wants only the result.
impl Audience for () {
    fn take(&mut self, _: &Heard) -> Result<(), Error> {
        Ok(())
    }
}

/// Keeps each frame as JSON.
#[derive(Clone, Default)]
pub(super) struct Lines(Arc<Mutex<Vec<Json>>>);

impl Lines {
    pub fn take(&self) -> Vec<Json> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Audience for Lines {
    fn take(&mut self, heard: &Heard) -> Result<(), Error> {
        const MOST: usize = 50_000;
        let mut lines = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        lines.push(heard.to_json());
        match lines.len() {
            ..=MOST => Ok(()),
            _ => Err(Error::usage(format!("an answer holds at most {MOST} frames"))
                .help("give a time span, or use the command")),
        }
    }
}

/// What the frames were received from.
pub(super) struct Origin {
    pub recording: Option<Recording>,
    pub sample_rate: f64,
    /// Of the samples. It wins over that of any capture in the file.
    pub given_centre: Option<f64>,
    /// The sample of the file that the receivers count from.
    pub first: u64,
}

impl Origin {
    fn centre_at(&self, sample: u64) -> Option<f64> {
        self.given_centre.or_else(|| self.recording.as_ref()?.frequency_at(sample))
    }

    fn recorded_time(&self, sample: u64) -> Option<Duration> {
        self.recording.as_ref()?.time_at(sample, self.sample_rate)
    }
}

/// A frame as it came out of a receiver.
pub struct Heard<'a> {
    /// Its `sample` counts from the start of the file.
    pub frame: &'a Frame,
    /// With its FCS.
    pub psdu: &'a [u8],
    /// Of its receiver.
    pub phy: &'a Phy,
    /// Of its receiver, in Hz from the samples' centre.
    pub offset: f64,
    /// Whether there are other receivers that it could have come from.
    pub is_one_of_several: bool,
    fields: &'a [String],
    origin: &'a Origin,
}

/// Several times faster than `hex::encode`, since the compiler vectorises it.
pub fn write_hex(to: &mut impl Write, octets: &[u8]) -> std::io::Result<()> {
    let digit = |nibble: u8| nibble + if nibble < 10 { b'0' } else { b'a' - 10 };
    let mut digits = [[0; 2]; 256];
    octets.chunks(digits.len()).try_for_each(|octets| {
        for (pair, octet) in digits.iter_mut().zip(octets) {
            *pair = [digit(octet >> 4), digit(octet & 15)];
        }
        to.write_all(digits[..octets.len()].as_flattened())
    })
}

fn in_hex(octets: &[u8]) -> String {
    let mut digits = Vec::with_capacity(2 * octets.len());
    write_hex(&mut digits, octets).ok();
    String::from_utf8(digits).unwrap_or_default()
}

/// Measurements keep two decimals, which is more than they are good for.
fn shown(value: Option<&Value>) -> Json {
    match value {
        Some(Value::Float(number)) => json!((number * 100.0).round() / 100.0),
        Some(Value::List(list)) if matches!(list.first(), Some(Value::Float(_))) => {
            list.iter().map(Some).map(shown).collect()
        }
        other => json!(other),
    }
}

impl Heard<'_> {
    /// How long it lasted.
    pub fn duration_us(&self) -> f64 {
        1e6 * self.frame.get("span").unwrap_or(0.0) / self.origin.sample_rate
    }

    fn sample(&self) -> u64 {
        self.frame.get("sample").unwrap_or(0)
    }

    fn carrier(&self) -> Option<f64> {
        self.origin.centre_at(self.sample()).map(|centre| centre + self.offset)
    }

    /// As a line of `rx --json`.
    pub fn to_json(&self) -> Json {
        let (Self { frame, phy, .. }, mut line) = (self, Map::new());
        line.insert("psdu".into(), in_hex(self.psdu).into());
        line.insert("mode".into(), json!(phy.mode_name(frame)));
        for name in ["fcs_ok", "sample", "snr_db", "cfo_hz", "evm_db"] {
            line.insert(name.into(), shown(frame.field(name)));
        }
        line.extend(frame.field("timestamp").map(|time| ("timestamp".into(), json!(time))));
        for (name, value) in self.fields.iter().filter_map(|name| Some((name, frame.field(name)?)))
        {
            line.insert(name.clone(), shown(Some(value)));
        }
        if let Some(reason) = frame.field("undecoded") {
            line.insert("undecoded".into(), json!(reason));
            line.insert("length".into(), json!(frame.field("length")));
            line.insert("duration_us".into(), shown(Some(&self.duration_us().into())));
        }
        line.insert("phy".into(), phy.definition().name().into());
        line.insert("offset_hz".into(), self.offset.into());
        line.extend(self.carrier().map(|hz| ("frequency".into(), hz.into())));
        let time = self.origin.recorded_time(self.sample());
        if let Some(time) = time.filter(|time| time.as_secs() < 1 << 37) {
            let text = humantime::format_rfc3339_nanos(std::time::UNIX_EPOCH + time);
            line.insert("time".into(), text.to_string().into());
        }
        Json::Object(line)
    }

    fn annotate(&self, annotations: &Annotations) -> Result<(), Error> {
        let Self { frame, phy, .. } = self;
        let (centre, half) =
            (self.carrier().unwrap_or(self.offset), phy.occupied_bandwidth()? / 2.0);
        let name = self.is_one_of_several.then(|| format!("{} ", phy.definition().name()));
        let label = name.unwrap_or_default()
            + &phy.mode_name(frame).unwrap_or_default()
            + if frame.get("fcs_ok") == Some(false) { " bad FCS" } else { "" };
        let (span, comment) = (frame.get("span").unwrap_or(1), self.to_json().to_string());
        annotations.add(
            self.sample(),
            span,
            &label,
            &comment,
            Some((centre - half, centre + half)),
        );
        Ok(())
    }
}

/// The files that frames go to. None is open yet.
pub(super) struct Outputs {
    /// `-` is the audience's pipe.
    pub pcap: Option<PathBuf>,
    pub recorder: Option<Recorder>,
}

impl Outputs {
    pub fn new(
        Context { registry, .. }: &Context,
        input: &Input,
        pcap: &Option<String>,
        annotate: &Option<String>,
    ) -> Result<Self, Error> {
        let open = |path| Recorder::new(registry, path, Some("cf32"));
        let recorder = annotate.as_ref().map(open).transpose()?;
        if recorder.as_ref().is_some_and(|recorder| recorder.annotations().is_none()) {
            return Err(Error::usage("--annotate writes SigMF")
                .help("end the name in .sigmf-meta or .sigmf"));
        }
        if recorder.is_some() && input.has_span() {
            return Err(Error::usage("--annotate copies the whole recording")
                .help("leave out --from and --to"));
        }
        let place =
            |name: &String| if name == "-" { Ok(name.into()) } else { registry.resolve(name) };
        Ok(Self { pcap: pcap.as_ref().map(place).transpose()?, recorder })
    }
}

struct Receiver {
    phy: Phy,
    /// Of the signal, in Hz from the samples' centre.
    offset: f64,
    fields: Vec<String>,
}

pub(super) struct Delivery<A> {
    receivers: Vec<Receiver>,
    origin: Origin,
    audience: A,
    pcap_path: Option<PathBuf>,
    capture: Option<Capture<BufWriter<Box<dyn Write + Send>>>>,
    annotations: Option<Annotations>,
    /// Of the first sample, since 1970.
    began: Duration,
    pub names_receivers: bool,
    /// Until a frame is good.
    pub excerpt: Option<Excerpt>,
}

impl<A: Audience> Delivery<A> {
    /// If the samples are to be annotated, it comes with the sink that must be shown them.
    pub fn new(
        receivers: &[(Phy, f64)],
        origin: Origin,
        Outputs { pcap, recorder }: Outputs,
        audience: A,
    ) -> Result<(Self, Option<Graph>), Error> {
        let annotations = recorder.as_ref().and_then(Recorder::annotations);
        let copy = |recorder| {
            (origin.recording.iter().fold(recorder, Recorder::copy_of))
                .tuned(Some(origin.sample_rate), origin.centre_at(0))
                .sink()
        };
        let copy = recorder.map(copy).transpose()?;
        let receiver = |(phy, offset): &(Phy, f64)| {
            let fields = phy.reported_fields()?.into_iter().chain(["power_dbfs".into()]).collect();
            Ok(Receiver { phy: phy.clone(), offset: *offset, fields })
        };
        let now = std::time::UNIX_EPOCH.elapsed().ok();
        let delivery = Self {
            receivers: receivers.iter().map(receiver).collect::<Result<_, Error>>()?,
            audience,
            pcap_path: pcap,
            capture: None,
            annotations,
            began: now.filter(|_| origin.recording.is_none()).unwrap_or_default(),
            origin,
            names_receivers: receivers.len() > 1,
            excerpt: None,
        };
        Ok((delivery, copy))
    }

    /// Adds a field to every line of JSON.
    pub fn also_show(&mut self, field: &str) {
        self.receivers.iter_mut().for_each(|receiver| receiver.fields.push(field.into()));
    }
}

/// `frame` of a piece of a file that begins at sample `first`, placed in the whole file.
pub(super) fn placed(frame: &Frame, first: u64) -> Frame {
    frame.clone().with("sample", first + frame.get::<u64>("sample").unwrap_or(0))
}

impl<A: Audience> Sink for Delivery<A> {
    type In = Octets;

    fn open(&mut self) -> Result<(), Error> {
        let Some(path) = &self.pcap_path else { return Ok(()) };
        let tuned = |receiver: &Receiver| {
            (receiver.phy.clone(), self.origin.centre_at(0).map(|centre| centre + receiver.offset))
        };
        let receivers: Vec<_> = self.receivers.iter().map(tuned).collect();
        let (is_pipe, is_named_so) =
            (*path == *"-", path.extension().is_some_and(|end| end.eq_ignore_ascii_case("pcapng")));
        // Tried first, so that a refusal costs no existing file. A pipe has no name to tell its format.
        let is_pcapng = match Capture::of_several(&receivers, is_named_so, std::io::sink()) {
            Err(_) if is_pipe => true,
            tried => tried.map(|_| is_named_so)?,
        };
        let failed = |cause| Error::io(format_args!("cannot write {}", path.display()), &cause);
        let target: Box<dyn Write + Send> = match is_pipe {
            true => self.audience.pipe()?,
            false => Box::new(std::fs::File::create(path).map_err(failed)?),
        };
        self.capture
            .insert(Capture::of_several(&receivers, is_pcapng, BufWriter::new(target))?)
            .flush()
    }

    fn write(&mut self, frame: Option<&Frame>, psdu: &[u8]) -> Result<(), Error> {
        let frame =
            frame.ok_or_else(|| Error::new("the receiver gives a plain stream, not frames"))?;
        let moved = (self.origin.first > 0).then(|| placed(frame, self.origin.first));
        let frame = moved.as_ref().unwrap_or(frame);
        self.excerpt
            .take_if(|_| frame.get("fcs_ok") != Some(false))
            .iter()
            .for_each(Excerpt::discard);
        let index =
            frame.get("receiver_index").filter(|index| *index < self.receivers.len()).unwrap_or(0);
        let (Receiver { phy, offset, fields }, origin) = (&self.receivers[index], &self.origin);
        let is_one_of_several = self.names_receivers;
        let heard = Heard { frame, psdu, phy, offset: *offset, is_one_of_several, fields, origin };
        if let Some(capture) = self.capture.as_mut().filter(|_| frame.field("undecoded").is_none())
        {
            let elapsed = Duration::from_secs_f64(heard.sample() as f64 / origin.sample_rate);
            let time = origin.recorded_time(heard.sample()).unwrap_or(self.began + elapsed);
            let frame =
                frame.clone().with("phy", phy.definition().name()).with("offset_hz", *offset);
            let frame =
                heard.carrier().into_iter().fold(frame, |frame, hz| frame.with("carrier_hz", hz));
            capture.write(&frame, psdu, time)?;
        }
        self.annotations.iter().try_for_each(|annotations| heard.annotate(annotations))?;
        self.audience.take(&heard)
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.capture.iter_mut().try_for_each(Capture::flush)?;
        self.audience.flush()
    }
}
