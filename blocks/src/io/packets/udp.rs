//! One UDP datagram for each frame.

use std::io::ErrorKind;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};

use phyflow_runtime::{Flow, Sink, Source, warn_once};

use super::udp_drops::Drops;
use super::{GLANCE, Idle, LONGEST_PACKET, dropped, guard, must_be_framed};
use crate::prelude::*;

/// What is left of an IPv4 packet after its header and UDP's.
const LONGEST_DATAGRAM: usize = LONGEST_PACKET - 28;
/// Asked of the system, which may grant less.
const QUEUE_OCTETS: usize = 4 << 20;

pub fn block_types() -> Vec<BlockType> {
    let params = |port, address| {
        [
            Param::integer("port", port).range(1, 65_535),
            Param::text("address", address).default("127.0.0.1"),
        ]
    };
    let source = BlockType::new("udp_source", "Gives each UDP datagram that comes as one frame")
        .also_called(&["socket_pdu"])
        .sets([field::FROM_NETWORK])
        .params(params("That it listens on", "The IP address that it listens on; 0.0.0.0 is all"))
        .param(Idle::param())
        .source(|config: &Config| {
            let (address, idle) = (address(config)?, Idle::new(config)?);
            Ok(UdpSource { address, idle, opened: None, buffer: Vec::new() })
        });
    let sink = BlockType::new("udp_sink", "Sends each frame as one UDP datagram")
        .params(params("That it sends to", "The IP address that it sends to"))
        .sink(|config: &Config| {
            Ok(UdpSink { address: address(config)?, socket: None, rejection: None })
        });
    vec![source, sink]
}

/// Names are not looked up, so that checking a definition asks no server.
fn address(config: &Config) -> Result<SocketAddr, Error> {
    guard(config)?;
    let text: String = config.get("address")?;
    let host = if text == "localhost" { Ok(Ipv4Addr::LOCALHOST.into()) } else { text.parse() };
    let host: IpAddr = host.map_err(|_| {
        config
            .invalid("address", format!("`{text:.80}` is no IP address"))
            .help("write one such as 127.0.0.1 or ::1, and give the port as `port`")
    })?;
    Ok(SocketAddr::new(host, config.get::<u32>("port")? as u16))
}

struct UdpSource {
    address: SocketAddr,
    idle: Idle,
    opened: Option<(UdpSocket, Drops)>,
    buffer: Vec<u8>,
}

impl Source for UdpSource {
    type Out = Octets;
    const FRAMED: bool = true;

    fn open(&mut self) -> Result<(), Error> {
        let socket = UdpSocket::bind(self.address)
            .and_then(|socket| socket.set_read_timeout(Some(GLANCE)).map(|()| socket));
        let socket = socket.map_err(|cause| {
            let error = Error::io(format_args!("cannot listen on {}", self.address), &cause);
            match cause.kind() {
                ErrorKind::AddrInUse => error.help("something else has this port; take another"),
                ErrorKind::AddrNotAvailable => {
                    error.help("`address` must be this computer's own, and its device up")
                }
                ErrorKind::PermissionDenied => error.help("take a port from 1024 up"),
                _ => error,
            }
        })?;
        socket2::SockRef::from(&socket).set_recv_buffer_size(QUEUE_OCTETS).ok();
        let drops = Drops::of(&socket);
        (self.opened, self.buffer) = (Some((socket, drops)), vec![0; LONGEST_PACKET]);
        Ok(())
    }

    fn produce(&mut self, output: &mut Output<u8>) -> Result<Flow, Error> {
        let Some((socket, drops)) = &mut self.opened else { return Ok(Flow::End) };
        let read = socket.recv(&mut self.buffer).map(|length| &self.buffer[..length]);
        let lost = drops.fresh(read.is_ok());
        if lost > 0 {
            warn_once("datagrams come faster than the graph takes them: some are `queue_full`");
        }
        (0..lost).try_for_each(|_| output.reject(Reject::new("queue_full")))?;
        (self.idle.pass(read, output))
            .map_err(|cause| Error::io(format_args!("cannot receive on {}", self.address), &cause))
    }
}

struct UdpSink {
    address: SocketAddr,
    socket: Option<UdpSocket>,
    rejection: Option<&'static str>,
}

impl Sink for UdpSink {
    type In = Octets;

    fn open(&mut self) -> Result<(), Error> {
        // Its own port is open to no more of the network than it sends to.
        let own: IpAddr = match (self.address.is_ipv4(), self.address.ip().is_loopback()) {
            (true, true) => Ipv4Addr::LOCALHOST.into(),
            (true, false) => Ipv4Addr::UNSPECIFIED.into(),
            (false, true) => Ipv6Addr::LOCALHOST.into(),
            (false, false) => Ipv6Addr::UNSPECIFIED.into(),
        };
        let failed = |cause| Error::io(format_args!("cannot send to {}", self.address), &cause);
        self.socket = Some(UdpSocket::bind((own, 0)).map_err(failed)?);
        Ok(())
    }

    fn write(&mut self, frame: Option<&Frame>, octets: &[u8]) -> Result<(), Error> {
        must_be_framed(frame)?;
        let Some(socket) = &self.socket else { return Ok(()) };
        self.rejection = if octets.len() > LONGEST_DATAGRAM {
            dropped("too_long", &format!("a datagram holds at most {LONGEST_DATAGRAM} octets"))
        } else {
            socket.send_to(octets, self.address).err().and_then(|cause| {
                dropped("not_sent", &format!("cannot send to {}: {cause}", self.address))
            })
        };
        Ok(())
    }

    fn rejection(&mut self) -> Option<&'static str> {
        self.rejection.take()
    }
}
