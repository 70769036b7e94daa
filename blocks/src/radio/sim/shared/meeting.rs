//! How the radios on one air find each other. The first to come listens on the port, and is the host.
//! When it goes, another takes its place.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Weak};
use std::thread::{Builder, sleep};
use std::time::Duration;

use phyflow_runtime::warn_once;

use super::super::air::{ABSENCE, Id};
use super::Member;
use super::connection::{Connection, Greeted};
use super::message::{Message, garbled};
use crate::prelude::*;

const GLANCE: Duration = Duration::from_millis(10);
const MOST_GUESTS: usize = 64;

enum Role {
    Host(TcpListener),
    Guest(Line),
}

/// The reading half of a connection whose other half the member has.
struct Line {
    peer: Id,
    input: io::BufReader<TcpStream>,
}

/// The argument `air`: a port, or a loopback address with one.
pub fn parse_address(text: &str) -> Result<SocketAddr, Error> {
    let port = text.strip_prefix("localhost:").unwrap_or(text).parse::<u16>();
    let address = port.map(|port| (Ipv4Addr::LOCALHOST, port).into()).or_else(|_| text.parse());
    match address.ok().filter(|address: &SocketAddr| address.port() > 0) {
        Some(address) if address.ip().is_loopback() => Ok(address),
        Some(_) => Err(Error::usage("a simulated air is shared only on loopback")
            .help("give a port alone, such as air=5800")),
        None => {
            Err(Error::usage(format!("`air` must be a port from 1 to 65535, not `{text:.40}`"))
                .help("give each process the same, such as air=5800"))
        }
    }
}

fn greet(member: &Weak<Member>, socket: TcpStream, is_host: bool) -> io::Result<Line> {
    let alive = || member.upgrade().ok_or(ErrorKind::NotConnected);
    let hello = alive()?.hello();
    let Greeted { connection, input, time } = Connection::greet(socket, is_host, &hello)?;
    let (member, peer) = (alive()?, connection.peer);
    member.state().air.catch_up(time);
    member.connections().push(connection);
    Ok(Line { peer, input })
}

fn take_a_role(member: &Weak<Member>, address: SocketAddr) -> io::Result<Role> {
    const ATTEMPTS: usize = 20;
    let attempt = || match TcpListener::bind(address) {
        Ok(listener) => listener.set_nonblocking(true).map(|()| Role::Host(listener)),
        Err(cause) if cause.kind() == ErrorKind::AddrInUse => {
            let socket = TcpStream::connect_timeout(&address, ABSENCE)?;
            greet(member, socket, false).map(Role::Guest)
        }
        Err(cause) => Err(cause),
    };
    // A host may be just coming or going.
    let is_passing = |cause: &io::Error| {
        use ErrorKind::{BrokenPipe, ConnectionRefused, ConnectionReset, UnexpectedEof};
        matches!(cause.kind(), BrokenPipe | ConnectionRefused | ConnectionReset | UnexpectedEof)
    };
    for _ in 1..ATTEMPTS {
        match attempt() {
            Err(cause) if is_passing(&cause) => sleep(5 * GLANCE),
            settled => return settled,
        }
    }
    attempt()
}

/// Keeps `member` on the air for as long as it lives.
pub fn attend(member: &Arc<Member>) -> Result<(), Error> {
    let (address, weak) = (member.address, Arc::downgrade(member));
    let failed = |cause: io::Error| {
        match cause.kind() {
        ErrorKind::PermissionDenied
        | ErrorKind::AddrNotAvailable
        | ErrorKind::NetworkUnreachable => {
            Error::io(format_args!("cannot open the air on {address}"), &cause)
                .help("take a port from 1024 up, and see that the loopback device is up")
        }
        _ => Error::new(format!("{address} is in use, but no simulated air answers there"))
            .help("end the program that has this port, if it hangs, or give all processes another as `air`"),
    }
    };
    let mut role = Some(take_a_role(&weak, address).map_err(failed)?);
    let keep = move || {
        while weak.strong_count() > 0 {
            match role.take().map_or_else(|| take_a_role(&weak, address), Ok) {
                Ok(Role::Host(listener)) => host(&weak, &listener),
                Ok(Role::Guest(line)) => serve(&weak, line, false),
                Err(_) => sleep(ABSENCE),
            }
        }
    };
    Builder::new().spawn(keep).map(drop).map_err(|cause| Error::io("cannot open the air", &cause))
}

fn host(member: &Weak<Member>, listener: &TcpListener) {
    let guests = Arc::new(());
    while member.strong_count() > 0 {
        match listener.accept() {
            Ok((socket, _)) if Arc::strong_count(&guests) <= MOST_GUESTS => {
                let (member, counted) = (member.clone(), guests.clone());
                let welcome = move || {
                    let line = greet(&member, socket, true).inspect_err(warn_of_garbage);
                    line.into_iter().for_each(|line| serve(&member, line, true));
                    drop(counted);
                };
                Builder::new().spawn(welcome).ok();
            }
            Ok(_) => {}
            Err(_) => sleep(GLANCE),
        }
    }
}

fn warn_of_garbage(cause: &io::Error) {
    if cause.kind() == ErrorKind::InvalidData {
        warn_once("something that is no simulated radio has sent to the air, and was cut off");
    }
}

/// Hands the member what comes, until the connection ends. A host passes it on to its other guests.
fn serve(member: &Weak<Member>, Line { peer, mut input }: Line, is_host: bool) {
    let mut next = || match Message::read(&mut input)? {
        (from, _) if is_host && from != peer => Err(garbled()),
        read => Ok(read),
    };
    while let Ok((from, message)) = next().inspect_err(warn_of_garbage) {
        let Some(member) = member.upgrade() else { return };
        member.pass_on(from, &message, peer);
        member.take(from, message);
    }
    let Some(member) = member.upgrade() else { return };
    member.connections().retain(|connection| connection.peer != peer);
    for farewell in [Message::Deaf, Message::Release] {
        member.pass_on(peer, &farewell, peer);
        member.take(peer, farewell);
    }
    if !is_host {
        member.state().air.forget(None);
    }
}
