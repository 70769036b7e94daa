//! Opening a TUN device, once for all the blocks that name it.

use std::net::IpAddr;

pub use self::system::Tun;

/// What a block asks of its device.
#[derive(Clone, Default)]
#[cfg_attr(not(target_os = "linux"), expect(dead_code))]
pub struct Setup {
    pub name: String,
    /// With the length of its prefix.
    pub address: Option<(IpAddr, u8)>,
    pub mtu: Option<u16>,
}

#[cfg(target_os = "linux")]
mod system {
    use std::io::{self, ErrorKind};
    use std::sync::{Arc, Mutex, PoisonError, Weak};

    use tun_rs::{DeviceBuilder, InterruptEvent, SyncDevice};

    use super::{IpAddr, Setup};
    use crate::prelude::*;

    pub struct Tun {
        device: SyncDevice,
        /// Never raised, but a read with a timeout needs one.
        interrupt: InterruptEvent,
    }

    fn failed(name: &str, cause: &io::Error) -> Error {
        let error = Error::io(format_args!("cannot set up the TUN device `{name}`"), cause);
        match cause.kind() {
            ErrorKind::PermissionDenied => error.help(format!(
                "that takes the right CAP_NET_ADMIN, and access to /dev/net/tun. Do one of these:\n    \
                 run it in a network of its own, which needs no root: `unshare -Urn sh -c 'ip link set lo up; phyflow run ...'`\n    \
                 have the device made for you, and leave out `address` and `mtu`: \
                 `sudo ip tuntap add {name} mode tun user $USER`, `sudo ip address add 10.0.0.1/24 dev {name}`, `sudo ip link set {name} up`\n    \
                 run it with sudo, or in Docker with `--cap-add NET_ADMIN --device /dev/net/tun`"
            )),
            ErrorKind::NotFound => error.help(
                "there is no /dev/net/tun: run `sudo modprobe tun`, or start Docker with `--cap-add NET_ADMIN --device /dev/net/tun`",
            ),
            ErrorKind::ResourceBusy => error.help("another process has it; take another `name`"),
            ErrorKind::InvalidInput => {
                error.help("a device of another kind may have this name; take another `name`")
            }
            _ => error,
        }
    }

    /// Keeps in `has` what is `wanted`, and returns that if it is new.
    fn settle<T: Copy + PartialEq>(
        has: &mut Option<T>,
        wanted: Option<T>,
        key: &str,
    ) -> Result<Option<T>, Error> {
        match (*has, wanted) {
            (Some(has), Some(wanted)) if has != wanted => {
                Err(Error::usage(format!("another block gives this TUN device another `{key}`"))
                    .help("set it on one of them, or give each device its own `name`"))
            }
            (Some(_), _) => Ok(None),
            (None, _) => {
                *has = wanted;
                Ok(wanted)
            }
        }
    }

    impl Tun {
        fn new(name: &str) -> io::Result<Self> {
            // The crate would make the file if it were missing.
            std::fs::metadata("/dev/net/tun")?;
            let device = DeviceBuilder::new().name(name).inherit_enable_state().build_sync()?;
            // A user may open a device that was made for them, but only its maker can bring it up.
            device.enabled(true).or_else(|cause| match cause.kind() {
                ErrorKind::PermissionDenied => Ok(()),
                _ => Err(cause),
            })?;
            Ok(Self { device, interrupt: InterruptEvent::new()? })
        }

        pub fn open(wanted: &Setup) -> Result<Arc<Self>, Error> {
            static OPEN: Mutex<Vec<(Setup, Weak<Tun>)>> = Mutex::new(Vec::new());
            let mut open = OPEN.lock().unwrap_or_else(PoisonError::into_inner);
            let failed = |cause| failed(&wanted.name, &cause);
            let known = open.extract_if(.., |(setup, _)| setup.name == wanted.name).last();
            let (setup, tun) = match known.and_then(|(setup, tun)| Some((setup, tun.upgrade()?))) {
                Some(known) => known,
                None => (
                    Setup { name: wanted.name.clone(), ..Setup::default() },
                    Arc::new(Self::new(&wanted.name).map_err(failed)?),
                ),
            };
            let (setup, _) = open.push_mut((setup, Arc::downgrade(&tun)));
            if let Some(mtu) = settle(&mut setup.mtu, wanted.mtu, "mtu")? {
                tun.device.set_mtu(mtu).map_err(failed)?;
            }
            let added = match settle(&mut setup.address, wanted.address, "address")? {
                Some((IpAddr::V4(address), prefix)) => tun.device.add_address_v4(address, prefix),
                Some((IpAddr::V6(address), prefix)) => tun.device.add_address_v6(address, prefix),
                None => Ok(()),
            };
            match added {
                Err(cause) if cause.kind() != ErrorKind::AlreadyExists => Err(failed(cause)),
                _ => Ok(tun),
            }
        }

        /// Waits only for a glance.
        pub fn receive(&self, packet: &mut [u8]) -> io::Result<usize> {
            self.device.recv_intr_timeout(packet, &self.interrupt, Some(super::super::GLANCE))
        }

        pub fn send(&self, packet: &[u8]) -> io::Result<usize> {
            self.device.send(packet)
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use std::sync::Arc;

    use super::Setup;
    use crate::prelude::*;

    pub enum Tun {}

    impl Tun {
        pub fn open(_: &Setup) -> Result<Arc<Self>, Error> {
            Err(Error::usage("TUN devices are supported only on Linux")
                .help("`udp_source` and `udp_sink` work everywhere"))
        }

        pub fn receive(&self, _: &mut [u8]) -> std::io::Result<usize> {
            match *self {}
        }

        pub fn send(&self, _: &[u8]) -> std::io::Result<usize> {
            match *self {}
        }
    }
}
