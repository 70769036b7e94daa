//! A connection to another radio on the air. Nothing that the other end does makes a sender wait.

use std::io::{self, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::Arc;
use std::sync::mpsc::{self, SyncSender};

use super::super::air::{ABSENCE, Id};
use super::message::{GREETING, Message, garbled};

const MOST_QUEUED: usize = 1 << 14;

/// The sending half. Dropping it closes both.
pub struct Connection {
    pub peer: Id,
    queue: SyncSender<Arc<[u8]>>,
    socket: TcpStream,
}

/// A connection on which both ends have said who they are.
pub struct Greeted {
    pub connection: Connection,
    pub input: BufReader<TcpStream>,
    /// What the other's clock read.
    pub time: f64,
}

impl Connection {
    /// The host speaks first, so that a guest sends nothing to a server of another kind.
    pub fn greet(mut socket: TcpStream, is_host: bool, hello: &[u8]) -> io::Result<Greeted> {
        socket.set_nonblocking(false)?;
        socket.set_nodelay(true)?;
        socket.set_write_timeout(Some(ABSENCE))?;
        socket.set_read_timeout(Some(ABSENCE))?;
        let (own, mut input) = ([GREETING, hello].concat(), BufReader::new(socket.try_clone()?));
        if is_host {
            socket.write_all(&own)?;
        }
        let mut greeting = [0; GREETING.len()];
        input.read_exact(&mut greeting)?;
        let first = if greeting == *GREETING { Message::read(&mut input) } else { Err(garbled()) };
        let (peer, Message::Hello(time)) = first? else { return Err(garbled()) };
        if !is_host {
            socket.write_all(&own)?;
        }
        socket.set_read_timeout(None)?;
        let ((queue, queued), mut output) =
            (mpsc::sync_channel::<Arc<[u8]>>(MOST_QUEUED), socket.try_clone()?);
        std::thread::Builder::new().spawn(move || {
            queued.iter().try_for_each(|bytes| output.write_all(&bytes)).ok();
            output.shutdown(Shutdown::Both).ok();
        })?;
        Ok(Greeted { connection: Self { peer, queue, socket }, input, time })
    }

    /// A peer that takes nothing is cut off.
    pub fn send(&self, bytes: &Arc<[u8]>) {
        if self.queue.try_send(bytes.clone()).is_err() {
            self.socket.shutdown(Shutdown::Both).ok();
        }
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.socket.shutdown(Shutdown::Both).ok();
    }
}
