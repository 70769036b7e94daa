//! Frames in files: pcap and pcapng out, and those or lines of text in.

mod link_layer;
mod modes;
mod reader;

use std::io::Write;
use std::time::Duration;

pub(crate) use self::reader::Line;
use pcap_file::DataLink;
use pcap_file::pcap::{PcapHeader, PcapPacket, PcapWriter};
use pcap_file::pcapng::PcapNgWriter;
use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::{
    InterfaceDescriptionBlock, InterfaceDescriptionOption,
};
use pcap_file::pcapng::blocks::opt_common::CommonOption;
use phyflow_runtime::{Error, Frame, Table};
pub use reader::FrameReader;

use crate::Phy;

/// The most that Wireshark takes of a packet.
const SNAPSHOT: usize = 1 << 18;
const CRC_ERROR: u32 = 1 << 24;

/// Writes received frames for Wireshark, with the link type that the definition's `pcap` table names.
pub struct Capture<W> {
    interfaces: Vec<Interface>,
    aggregates: u32,
    header: PcapHeader,
    /// None for plain pcap.
    blocks: Option<PcapNgWriter<Vec<u8>>>,
    output: W,
}

struct Interface {
    phy: Phy,
    link_type: u32,
    frequency: Option<f64>,
    /// Its time, its latest `subframe` and its number.
    latest_aggregate: Option<(Duration, u64, u32)>,
}

fn cannot_encode(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot encode the capture: {cause}"))
}

impl<W: Write> Capture<W> {
    /// Writes the file's header: pcapng's if `next_generation`. `frequency` is the carrier, if known.
    pub fn new(
        phy: &Phy,
        frequency: Option<f64>,
        next_generation: bool,
        output: W,
    ) -> Result<Self, Error> {
        Self::of_several(&[(phy.clone(), frequency)], next_generation, output)
    }

    /// The same for several PHYs or channels, each an interface of its own in pcapng. A frame's
    /// `receiver_index` picks one. Plain pcap holds only one link type.
    pub fn of_several(
        receivers: &[(Phy, Option<f64>)],
        next_generation: bool,
        output: W,
    ) -> Result<Self, Error> {
        let interface = |(phy, frequency): &(Phy, Option<f64>)| {
            Ok(Interface {
                phy: phy.clone(),
                link_type: link_layer::link_type(&phy.value("pcap", Table::default())?)?,
                frequency: *frequency,
                latest_aggregate: None,
            })
        };
        let interfaces = receivers.iter().map(interface).collect::<Result<Vec<_>, Error>>()?;
        let link_type =
            interfaces.first().ok_or_else(|| Error::usage("a capture needs a PHY"))?.link_type;
        let header = PcapHeader {
            datalink: DataLink::from(link_type),
            snaplen: SNAPSHOT as u32,
            ..PcapHeader::default()
        };
        let mut blocks = next_generation
            .then(|| PcapNgWriter::new(Vec::new()))
            .transpose()
            .map_err(cannot_encode)?;
        let start = match &mut blocks {
            Some(blocks) => {
                for Interface { phy, link_type, .. } in &interfaces {
                    let mut block =
                        InterfaceDescriptionBlock::new(DataLink::from(*link_type), header.snaplen);
                    block.options.push(InterfaceDescriptionOption::IfName(
                        phy.definition().name().to_owned().into(),
                    ));
                    blocks.write_pcapng_block(block).map_err(cannot_encode)?;
                }
                std::mem::take(blocks.get_mut())
            }
            None if interfaces.iter().any(|other| other.link_type != link_type) => {
                return Err(Error::usage(
                    "these PHYs have different link types, and a pcap file holds one",
                )
                .help("end the name in .pcapng"));
            }
            None => {
                PcapWriter::with_header(Vec::new(), header).map_err(cannot_encode)?.into_inner()
            }
        };
        let mut capture = Self { interfaces, aggregates: 0, header, blocks, output };
        capture.put(&start).map(|()| capture)
    }

    fn put(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.output.write_all(bytes).map_err(|cause| Error::io("cannot write the capture", &cause))
    }

    /// Adds a frame that began `time` after 1970, or after the start of its recording. Its field
    /// `carrier_hz`, if set, takes the place of the capture's frequency. In pcapng, its `phy` and
    /// `offset_hz` become the packet's comment.
    pub fn write(&mut self, frame: &Frame, psdu: &[u8], time: Duration) -> Result<(), Error> {
        const FILE_HEADER: usize = 24;
        let index =
            frame.get("receiver_index").filter(|index| *index < self.interfaces.len()).unwrap_or(0);
        let Interface { phy, link_type, frequency, latest_aggregate } = &mut self.interfaces[index];
        let aggregate = frame.get::<u64>("subframe").map(|subframe| {
            let goes_on =
                |(began, earlier, _): &(Duration, u64, u32)| *began == time && *earlier < subframe;
            let known = latest_aggregate.filter(goes_on).map(|(.., number)| number);
            self.aggregates = self.aggregates.wrapping_add(known.is_none().into());
            latest_aggregate.insert((time, subframe, known.unwrap_or(self.aggregates))).2
        });
        let table = phy.definition().value("pcap", frame)?.unwrap_or_default();
        let mut data = link_layer::header(
            *link_type,
            &table,
            frame,
            frame.get("carrier_hz").or(*frequency),
            time,
            aggregate,
        )?;
        let length = (data.len() + psdu.len()) as u32;
        data.extend(psdu.iter().take(SNAPSHOT - data.len()));
        let bytes = match &mut self.blocks {
            Some(blocks) => {
                let origin = frame.get::<String>("phy").zip(frame.get::<f64>("offset_hz"));
                let origin = origin.map(|(phy, offset)| {
                    serde_json::json!({ "phy": phy, "offset_hz": offset }).to_string()
                });
                let options = (frame.get("fcs_ok") == Some(false))
                    .then_some(EnhancedPacketOption::Flags(CRC_ERROR))
                    .into_iter()
                    .chain(origin.map(|text| {
                        EnhancedPacketOption::Common(CommonOption::Comment(text.into()))
                    }))
                    .collect();
                let packet = EnhancedPacketBlock {
                    interface_id: index as u32,
                    timestamp: time,
                    original_len: length,
                    data: data.into(),
                    options,
                };
                blocks.write_pcapng_block(packet).map_err(cannot_encode)?;
                std::mem::take(blocks.get_mut())
            }
            None => {
                // The library's writer keeps its output to itself, and a pipe must be flushed.
                let mut writer =
                    PcapWriter::with_header(Vec::new(), self.header).map_err(cannot_encode)?;
                writer
                    .write_packet(&PcapPacket::new(time, length, data).map_err(cannot_encode)?)
                    .map_err(cannot_encode)?;
                writer.into_inner().split_off(FILE_HEADER)
            }
        };
        self.put(&bytes)
    }

    /// Passes on what is buffered.
    pub fn flush(&mut self) -> Result<(), Error> {
        self.output.flush().map_err(|cause| Error::io("cannot write the capture", &cause))
    }
}
