//! One IP packet of a TUN device for each frame.

use std::net::IpAddr;
use std::sync::Arc;

use phyflow_runtime::{Flow, Sink, Source};

use super::tun_device::{Setup, Tun};
use super::{Idle, LONGEST_PACKET, dropped, guard, must_be_framed};
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let params = [
        Param::text("name", "Of the device, which is made if there is none; blocks share it")
            .default("phyflow0"),
        Param::text("address", "The device's own, such as 10.0.0.1/24; none if left out")
            .optional(),
        Param::integer("mtu", "The longest packet; stays as it is if left out")
            .range(68, 65_535)
            .unit("octets")
            .optional(),
    ];
    let source = BlockType::new(
        "tun_source",
        "Gives each IP packet that the computer sends into a TUN device as one frame; Linux only",
    )
    .also_called(&["tuntap_pdu"])
    .params(params.clone())
    .param(Idle::param())
    .sets([field::FROM_NETWORK])
    .source(|config: &Config| {
        let (setup, idle) = (setup(config)?, Idle::new(config)?);
        Ok(TunSource { setup, idle, device: None, buffer: Vec::new() })
    });
    let sink = BlockType::new(
        "tun_sink",
        "Hands the IP packet in each frame to the computer through a TUN device, without an FCS after it; Linux only",
    )
    .params(params)
    .sink(|config: &Config| Ok(TunSink { setup: setup(config)?, device: None, rejection: None }));
    vec![source, sink]
}

fn with_prefix(text: &str) -> Option<(IpAddr, u8)> {
    let (address, prefix) = text.split_once('/')?;
    let (address, prefix): (IpAddr, u8) = (address.parse().ok()?, prefix.parse().ok()?);
    (prefix <= if address.is_ipv4() { 32 } else { 128 }).then_some((address, prefix))
}

fn setup(config: &Config) -> Result<Setup, Error> {
    guard(config)?;
    let name: String = config.get("name")?;
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "-_".contains(letter);
    if !(1..16).contains(&name.len()) || !name.chars().all(is_plain) {
        return Err(config.invalid("name", "it must be 1 to 15 letters, digits, `-` or `_`"));
    }
    let parse = |text: String| {
        let why = "write an IP address and the length of its prefix, such as 10.0.0.1/24";
        with_prefix(&text).ok_or_else(|| config.invalid("address", why))
    };
    let address = config.optional("address")?.map(parse).transpose()?;
    Ok(Setup { name, address, mtu: config.optional("mtu")?.map(|mtu: u32| mtu as u16) })
}

/// The IP packet that `octets` begin with, as long as its header says.
fn packet_in(octets: &[u8]) -> Option<&[u8]> {
    let number = |at: usize| Some(u16::from_be_bytes(*octets.get(at..)?.first_chunk()?).into());
    let length: usize = match octets.first()? >> 4 {
        4 => number(2).filter(|length| *length >= 20)?,
        6 => 40 + number(4)?,
        _ => return None,
    };
    octets.get(..length)
}

struct TunSource {
    setup: Setup,
    idle: Idle,
    device: Option<Arc<Tun>>,
    buffer: Vec<u8>,
}

impl Source for TunSource {
    type Out = Octets;
    const FRAMED: bool = true;

    fn open(&mut self) -> Result<(), Error> {
        (self.device, self.buffer) = (Some(Tun::open(&self.setup)?), vec![0; LONGEST_PACKET]);
        Ok(())
    }

    fn produce(&mut self, output: &mut Output<u8>) -> Result<Flow, Error> {
        let Some(device) = &self.device else { return Ok(Flow::End) };
        let read = device.receive(&mut self.buffer).map(|length| &self.buffer[..length]);
        self.idle.pass(read, output).map_err(|cause| {
            Error::io(format_args!("cannot read the TUN device `{}`", self.setup.name), &cause)
                .help("it may have been deleted")
        })
    }
}

struct TunSink {
    setup: Setup,
    device: Option<Arc<Tun>>,
    rejection: Option<&'static str>,
}

impl Sink for TunSink {
    type In = Octets;

    fn open(&mut self) -> Result<(), Error> {
        self.device = Some(Tun::open(&self.setup)?);
        Ok(())
    }

    fn write(&mut self, frame: Option<&Frame>, octets: &[u8]) -> Result<(), Error> {
        must_be_framed(frame)?;
        let (Some(device), name) = (&self.device, &self.setup.name) else { return Ok(()) };
        self.rejection = match packet_in(octets).map(|packet| device.send(packet)) {
            None => dropped("not_ip", "a TUN device takes only whole IPv4 and IPv6 packets"),
            Some(Err(cause)) => {
                dropped("not_sent", &format!("`{name}` takes none, and may be down: {cause}"))
            }
            Some(Ok(_)) => None,
        };
        Ok(())
    }

    fn rejection(&mut self) -> Option<&'static str> {
        self.rejection.take()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_packet_is_as_long_as_its_header_says() {
        let length = |head: &[u8], total: usize| {
            packet_in(&[head, &vec![0; total - head.len()]].concat()).map(<[u8]>::len)
        };
        assert_eq!(length(&[0x45, 0, 1, 4], 264), Some(260));
        assert_eq!(length(&[0x60, 0, 0, 0, 0, 8], 52), Some(48));
        for (head, total) in
            [(&[0x45, 0, 1, 4][..], 259), (&[0x45], 30), (&[0x45], 2), (&[0x88], 60), (&[], 0)]
        {
            assert_eq!(length(head, total), None);
        }
    }
}
