//! Frames to transmit, from pcap, pcapng, JSON lines or hex lines.

use std::io::{BufRead, BufReader, Cursor, Read};

use pcap_file::pcap::PcapReader;
use pcap_file::pcapng::{Block, PcapNgReader};
use phyflow_blocks::parse_hex;
use phyflow_runtime::{Error, ErrorKind, Frame, Table};
use serde_json::Value as Json;

use super::link_layer;
use super::modes::Modes;
use crate::Phy;

const LONGEST_LINE: u64 = 1 << 24;

type Input = Box<dyn Read + Send>;
/// Octets, and those of the FCS among them if it is included; 0 if their number is not told.
type Found = (Vec<u8>, Option<usize>);

enum Kind {
    Pcap(PcapReader<Input>),
    PcapNg(PcapNgReader<Input>),
    Lines(BufReader<Input>, bool),
}

/// What a line or a packet holds.
#[expect(clippy::large_enum_variant, reason = "nearly all are frames")]
pub(crate) enum Line {
    Frame(Frame, Vec<u8>),
    /// Why the PHY cannot send a frame of its length.
    Misfit(Error),
}

/// The frames in a file or a pipe, as a PHY's transmitter takes them. A hex line and a JSON line's
/// `payload` get an FCS; a JSON line's `psdu` goes as it is, and a packet as its link type says.
/// A JSON line's `send_at` becomes that field.
pub struct FrameReader {
    phy: Phy,
    name: String,
    kind: Kind,
    modes: Option<Modes>,
    /// The fields of the mode of the frame at hand.
    mode: Frame,
    send_at: Option<f64>,
    takes_times: bool,
    /// Of the line or packet at hand, and of the frames so far.
    place: u64,
    frames: u64,
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot read it: {cause}"))
}

/// A line ends at LF, CRLF or CR. `after_cr` remembers the first half of a CRLF.
fn read_line(text: &mut BufReader<Input>, after_cr: &mut bool) -> Result<Option<String>, Error> {
    let mut line = Vec::new();
    loop {
        let buffer = text.fill_buf().map_err(failed)?;
        let end = buffer.iter().position(|byte| b"\r\n".contains(byte));
        let (taken, ending) = (end.unwrap_or(buffer.len()), end.map(|end| buffer[end]));
        line.extend_from_slice(&buffer[..taken]);
        text.consume(taken + usize::from(end.is_some()));
        let is_second_half = std::mem::replace(after_cr, ending == Some(b'\r'))
            && ending == Some(b'\n')
            && line.is_empty();
        match ending {
            _ if line.len() as u64 > LONGEST_LINE => {
                return Err(Error::new(format!("the line is longer than {LONGEST_LINE} bytes")));
            }
            None if taken == 0 && line.is_empty() => return Ok(None),
            None if taken > 0 => {}
            _ if is_second_half => {}
            _ => return Ok(Some(String::from_utf8_lossy(&line).into_owned())),
        }
    }
}

fn parse_line(line: &str) -> Result<Option<Found>, Error> {
    let line = line.trim_start_matches('\u{feff}').trim();
    if !line.starts_with('{') {
        let digits = line.split('#').next().unwrap_or("").trim().trim_matches(['"', ';', ',']);
        return (!digits.is_empty()).then(|| Ok((parse_hex(digits)?, None))).transpose();
    }
    let object: Json = serde_json::from_str(line)
        .map_err(|cause| Error::new(format!("this is not JSON: {cause}")))?;
    match (object["psdu"].as_str(), object["payload"].as_str()) {
        (Some(psdu), None) => {
            Ok(Some((parse_hex(psdu)?, Some(object["fcs_octets"].as_u64().unwrap_or(0) as usize))))
        }
        (None, Some(payload)) => Ok(Some((parse_hex(payload)?, None))),
        _ => Err(Error::new("a JSON line needs either `psdu` or `payload`, in hex")),
    }
}

/// The `send_at` of a JSON line.
fn time_in(line: &str) -> Result<Option<f64>, Error> {
    let object = Some(line.trim_start_matches('\u{feff}')).filter(|line| line.contains("sen"));
    let object: Json = object.and_then(|line| serde_json::from_str(line).ok()).unwrap_or_default();
    // Other keys are left alone, since the lines of `rx` have many.
    let mut keys = object.as_object().into_iter().flat_map(|object| object.keys());
    if let Some(slip) = keys.find(|key| strsim::osa_distance(key, "send_at") == 1) {
        return Err(Error::new(format!("a line has no `{slip}`")).help("did you mean `send_at`?"));
    }
    let seconds = |time: &Json| {
        time.as_f64().ok_or_else(|| Error::new("`send_at` must be a number of seconds"))
    };
    object.get("send_at").map(seconds).transpose()
}

impl FrameReader {
    /// Tells the kind from the first bytes. Errors call the input `name`.
    pub fn new(
        phy: &Phy,
        name: &str,
        mut input: impl Read + Send + 'static,
    ) -> Result<Self, Error> {
        let mut head = Vec::new();
        let mut read =
            |count| input.by_ref().take(count).read_to_end(&mut head).map(|_| head.last().copied());
        // Only what may be a capture is read further, so that one short line does not wait for more.
        let first = read(1).and_then(|first| {
            if matches!(first, Some(0xa1 | 0xd4 | 0x4d | 0x0a)) { read(3) } else { Ok(first) }
        });
        first.map_err(|cause| Error::io(format_args!("cannot read {name}"), &cause))?;
        let (magic, input): (_, Input) = (head.clone(), Box::new(Cursor::new(head).chain(input)));
        let kind = match magic[..] {
            [0xa1, 0xb2, _, _] | [_, _, 0xb2, 0xa1] => {
                PcapReader::new(input).map(Kind::Pcap).map_err(failed)
            }
            [0x0a, 0x0d, 0x0d, 0x0a] => PcapNgReader::new(input).map(Kind::PcapNg).map_err(failed),
            [0xff | 0xfe] => Ok(Kind::Lines(
                BufReader::new(Box::new(encoding_rs_io::DecodeReaderBytes::new(input))),
                false,
            )),
            _ => Ok(Kind::Lines(BufReader::new(input), false)),
        };
        Ok(Self {
            phy: phy.clone(),
            name: name.into(),
            kind: kind.map_err(|error| error.within(name))?,
            modes: None,
            mode: Frame::default(),
            send_at: None,
            takes_times: true,
            place: 0,
            frames: 0,
        })
    }

    /// Gives each frame the mode that its JSON line or its packet's header names, in place of the
    /// PHY's settings. A frame that names none, or one that the PHY cannot send, is an error.
    pub fn keeping_modes(self) -> Result<Self, Error> {
        Ok(Self { modes: Some(Modes::of(&self.phy)?), ..self })
    }

    /// For frames that go to no radio.
    pub(crate) fn refusing_times(self) -> Self {
        Self { takes_times: false, ..self }
    }

    /// The outer none is the end, and the inner one a line or a block without a frame.
    fn step(&mut self) -> Result<Option<Option<Found>>, Error> {
        let packet = match &mut self.kind {
            Kind::Lines(text, after_cr) => {
                self.place += 1;
                let Some(line) = read_line(text, after_cr)? else { return Ok(None) };
                let found = parse_line(&line)?;
                self.send_at = time_in(&line)?;
                if self.send_at.is_some() && !self.takes_times {
                    return Err(Error::new("`send_at` is a time of a radio's clock")
                        .help("give --device, or take it out of the line"));
                }
                if let (Some(modes), Some(_)) = (&self.modes, &found) {
                    let object = serde_json::from_str(line.trim_start_matches('\u{feff}'));
                    self.mode = modes.of_line(&object.unwrap_or_default())?;
                }
                return Ok(Some(found));
            }
            Kind::Pcap(reader) => {
                let link_type = reader.header().datalink;
                let packet = reader.next_raw_packet().map(|packet| packet.map_err(drop));
                packet.map(|packet| {
                    packet
                        .map(|packet| Some((link_type, packet.orig_len, packet.data.into_owned())))
                })
            }
            Kind::PcapNg(reader) => reader.next_block().map(|block| {
                let (block, state) = block.map_err(drop)?;
                let (interface, length, data) = match block {
                    Block::EnhancedPacket(packet) => {
                        (packet.interface_id, packet.original_len, packet.data)
                    }
                    Block::SimplePacket(packet) => (0, packet.original_len, packet.data),
                    _ => return Ok(None),
                };
                let interface = state.interfaces().get(interface as usize).ok_or(())?;
                Ok(Some((
                    interface.linktype,
                    length,
                    data[..data.len().min(length as usize)].to_vec(),
                )))
            }),
        };
        match packet {
            Some(Ok(Some((link_type, length, data)))) => {
                self.place += 1;
                if data.len() < length as usize {
                    return Err(Error::new(format!(
                        "only {} of its {length} octets were captured",
                        data.len()
                    )));
                }
                let own = link_layer::link_type(&self.phy.value("pcap", Table::default())?)?;
                let link_type = u32::from(link_type) & 0xffff;
                let found = link_layer::strip(link_type, own, &data)?;
                if let Some(modes) = &self.modes {
                    self.mode = modes.of_packet(link_layer::mode_of(link_type, &data))?;
                }
                Ok(Some(Some(found)))
            }
            Some(Ok(None)) => Ok(Some(None)),
            Some(Err(())) => {
                phyflow_runtime::warn_once(&format!(
                    "{} is cut short or damaged after packet {}",
                    self.name, self.place
                ));
                Ok(None)
            }
            None => Ok(None),
        }
    }

    /// The frame's own mode may allow a length that the PHY's settings refuse with `error`.
    fn check_length_in_mode(&self, length: usize, error: Error) -> Result<(), Error> {
        let definition = self.phy.definition();
        let settings =
            self.mode.fields().fold(definition.settings().clone(), |settings, (key, value)| {
                settings.provide(key, value.clone())
            });
        definition
            .with_settings(&settings)
            .and_then(Phy::new)
            .map_err(|_| error)?
            .check_length(length)
    }

    fn line(&mut self) -> Result<Option<Line>, Error> {
        while let Some(found) = self.step()? {
            let Some((octets, fcs)) = found else { continue };
            let length = octets.len() + if fcs.is_some() { 0 } else { self.phy.fcs_octets()? };
            let fits = self.phy.check_length(length);
            if let Err(error) = fits.or_else(|error| self.check_length_in_mode(length, error)) {
                return Ok(Some(Line::Misfit(self.placed(error))));
            }
            let mut frame = Frame::new(self.frames).with("fcs_included", fcs.is_some());
            self.mode.fields().for_each(|(name, value)| frame.set(name, value.clone()));
            fcs.filter(|octets| [2, 4].contains(octets))
                .inspect(|octets| frame.set("fcs_octets", *octets));
            self.send_at.inspect(|time| frame.set("send_at", *time));
            self.frames += 1;
            return Ok(Some(Line::Frame(frame, octets)));
        }
        Ok(None)
    }

    fn placed(&self, error: Error) -> Error {
        let separator = if matches!(self.kind, Kind::Lines(..)) { ":" } else { ", packet " };
        error
            .within(format_args!("{}{separator}{}", self.name, self.place))
            .with_kind(ErrorKind::Failure)
    }

    pub(crate) fn next_line(&mut self) -> Option<Result<Line, Error>> {
        self.line().map_err(|error| self.placed(error)).transpose()
    }
}

impl Iterator for FrameReader {
    type Item = Result<(Frame, Vec<u8>), Error>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.next_line()?.and_then(|line| match line {
            Line::Frame(frame, octets) => Ok((frame, octets)),
            Line::Misfit(error) => Err(error),
        }))
    }
}
