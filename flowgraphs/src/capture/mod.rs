//! Frames in files: pcap and pcapng out, and those or lines of text in.

mod link_layer;
mod modes;
mod reader;

use std::io::Write;
use std::time::Duration;

use pcap_file::DataLink;
use pcap_file::pcap::{PcapHeader, PcapPacket, PcapWriter};
use pcap_file::pcapng::PcapNgWriter;
use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::InterfaceDescriptionBlock;
use phyflow_runtime::{Error, Frame, Table};
pub use reader::FrameReader;

use crate::Phy;

/// The most that Wireshark takes of a packet.
const SNAPSHOT: usize = 1 << 18;
const CRC_ERROR: u32 = 1 << 24;

/// Writes received frames for Wireshark, with the link type that the definition's `pcap` table names.
pub struct Capture<W> {
    phy: Phy,
    link_type: u32,
    frequency: Option<f64>,
    header: PcapHeader,
    /// None for plain pcap.
    blocks: Option<PcapNgWriter<Vec<u8>>>,
    output: W,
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
        let link_type = link_layer::link_type(&phy.value("pcap", Table::default())?)?;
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
                blocks
                    .write_pcapng_block(InterfaceDescriptionBlock::new(
                        header.datalink,
                        header.snaplen,
                    ))
                    .map_err(cannot_encode)?;
                std::mem::take(blocks.get_mut())
            }
            None => {
                PcapWriter::with_header(Vec::new(), header).map_err(cannot_encode)?.into_inner()
            }
        };
        let mut capture = Self { phy: phy.clone(), link_type, frequency, header, blocks, output };
        capture.put(&start).map(|()| capture)
    }

    fn put(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.output.write_all(bytes).map_err(|cause| Error::io("cannot write the capture", &cause))
    }

    /// Adds a frame that began `time` after 1970, or after the start of its recording. Its field
    /// `carrier_hz`, if set, takes the place of the capture's frequency.
    pub fn write(&mut self, frame: &Frame, psdu: &[u8], time: Duration) -> Result<(), Error> {
        const FILE_HEADER: usize = 24;
        let table = self.phy.definition().value("pcap", frame)?.unwrap_or_default();
        let mut data = link_layer::header(
            self.link_type,
            &table,
            frame,
            frame.get("carrier_hz").or(self.frequency),
            time,
        )?;
        let length = (data.len() + psdu.len()) as u32;
        data.extend(psdu.iter().take(SNAPSHOT - data.len()));
        let bytes = match &mut self.blocks {
            Some(blocks) => {
                let options = (frame.get("fcs_ok") == Some(false))
                    .then_some(EnhancedPacketOption::Flags(CRC_ERROR))
                    .into_iter()
                    .collect();
                let packet = EnhancedPacketBlock {
                    interface_id: 0,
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
