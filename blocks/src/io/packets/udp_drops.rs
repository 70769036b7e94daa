//! The datagrams that the system has dropped because a socket's queue was full. Only Linux tells.

use std::net::UdpSocket;
use std::time::{Duration, Instant};

/// How often the system is asked while datagrams come.
const PERIOD: Duration = Duration::from_millis(500);

pub struct Drops {
    /// The table that lists the socket, and the inode by which it does.
    listed: Option<(&'static str, String)>,
    counted: u64,
    asked: Instant,
    was_busy: bool,
}

#[cfg(target_os = "linux")]
fn listing(socket: &UdpSocket) -> Option<(&'static str, String)> {
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::MetadataExt;
    let inode = std::fs::metadata(format!("/proc/self/fd/{}", socket.as_raw_fd())).ok()?.ino();
    let table = if socket.local_addr().ok()?.is_ipv4() { "udp" } else { "udp6" };
    Some((table, inode.to_string()))
}

#[cfg(not(target_os = "linux"))]
fn listing(_: &UdpSocket) -> Option<(&'static str, String)> {
    None
}

impl Drops {
    pub fn of(socket: &UdpSocket) -> Self {
        Self { listed: listing(socket), counted: 0, asked: Instant::now(), was_busy: false }
    }

    fn total(&self) -> Option<u64> {
        const INODE_COLUMN: usize = 9;
        let (table, inode) = self.listed.as_ref()?;
        let table = std::fs::read_to_string(format!("/proc/self/net/{table}")).ok()?;
        let is_own = |row: &&str| row.split_whitespace().nth(INODE_COLUMN) == Some(inode);
        table.lines().find(is_own)?.split_whitespace().last()?.parse().ok()
    }

    /// Those that it has not told yet. It asks now and then while the socket `is_busy`, and once after.
    pub fn fresh(&mut self, is_busy: bool) -> u64 {
        let was_busy = std::mem::replace(&mut self.was_busy, is_busy);
        if !was_busy || is_busy && self.asked.elapsed() < PERIOD {
            return 0;
        }
        self.asked = Instant::now();
        let total = self.total().unwrap_or(self.counted);
        total.saturating_sub(std::mem::replace(&mut self.counted, total))
    }
}
