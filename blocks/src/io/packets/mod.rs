//! Frames to and from the computer's network: UDP datagrams, and the IP packets of a TUN device.

mod tun;
mod tun_device;
mod udp;
mod udp_drops;

use std::time::{Duration, Instant};

use phyflow_runtime::{Flow, warn_once};

use crate::prelude::*;

/// How long a source waits before it looks whether the graph was stopped.
const GLANCE: Duration = Duration::from_millis(50);
/// No IP packet is longer, and so no datagram either.
const LONGEST_PACKET: usize = 65_535;

pub fn block_types() -> Vec<BlockType> {
    udp::block_types().into_iter().chain(tun::block_types()).collect()
}

/// The control panel treats the network as it does a transmitter.
fn guard(config: &Config) -> Result<(), Error> {
    config.will_transmit();
    if config.is_confined() && !config.may_transmit() {
        return Err(Error::usage("the control panel may not use the network")
            .help("start the server with --allow-transmit, or use `phyflow run`"));
    }
    Ok(())
}

/// Ends a source that has had no packet for its `timeout`.
struct Idle {
    timeout: Option<Duration>,
    since: Option<Instant>,
}

impl Idle {
    fn param() -> Param {
        Param::number("timeout", "Ends after this long without a packet; never if left out")
            .range(0.01, 1e9)
            .unit("s")
            .optional()
    }

    fn new(config: &Config) -> Result<Self, Error> {
        Ok(Self { timeout: config.optional("timeout")?.map(Duration::from_secs_f64), since: None })
    }

    /// Gives out the packet that a read has brought, if it has.
    fn pass(
        &mut self,
        read: std::io::Result<&[u8]>,
        output: &mut Output<u8>,
    ) -> std::io::Result<Flow> {
        use std::io::ErrorKind::{Interrupted, TimedOut, WouldBlock};
        match read {
            Ok(packet) => {
                output.frame(Frame::default().with("from_network", true), packet);
                self.since = None;
            }
            Err(cause) if matches!(cause.kind(), Interrupted | TimedOut | WouldBlock) => {}
            Err(cause) => return Err(cause),
        }
        let idle = self.since.get_or_insert_with(Instant::now).elapsed();
        Ok(if self.timeout.is_some_and(|most| idle >= most) { Flow::End } else { Flow::More })
    }
}

fn must_be_framed(frame: Option<&Frame>) -> Result<(), Error> {
    frame.map(drop).ok_or_else(|| {
        Error::new("a packet is a frame, and this is a plain stream")
            .help("put a `frame_stream` block before it")
    })
}

/// The reason to count a frame under, once the user has been told `why`.
fn dropped(reason: &'static str, why: &str) -> Option<&'static str> {
    warn_once(&format!("frames are dropped as `{reason}`: {why}"));
    Some(reason)
}
