//! One ZeroMQ socket, for a block that has a thread to wait in. As with libzmq, one that connects
//! does so again whenever its peer has gone.

use std::time::{Duration, Instant};

use omq_tokio::{
    Context, DisconnectReason, Endpoint, Message, MonitorEvent, MonitorStream, Options, SocketType,
    blocking,
};
use phyflow_runtime::{Stopper, warn_once};

use crate::prelude::*;

/// How long it waits before it looks whether the graph was stopped.
const GLANCE: Duration = Duration::from_millis(100);
/// How long what is queued may take to go out, once the graph was stopped.
const LINGER: Duration = Duration::from_secs(1);
/// Messages that may wait in each direction, which with `max_message` bounds the memory.
const QUEUE: u32 = 16;

/// The socket goes before the threads that drive it.
struct Opened {
    socket: blocking::Socket,
    events: MonitorStream,
    _context: Context,
}

pub struct Socket {
    address: String,
    endpoint: Endpoint,
    kind: SocketType,
    binds: bool,
    key: String,
    timeout: Option<Duration>,
    max_message: usize,
    opened: Option<Opened>,
    stopper: Stopper,
    has_asked: bool,
    /// It was stopped while nobody took its messages.
    has_given_up: bool,
    latest: Instant,
}

/// Makes a blocking call in a thread of its own, since a graph may be started from async code.
fn outside_async<T: Send>(work: impl FnOnce() -> Result<T, Error> + Send) -> Result<T, Error> {
    std::thread::scope(|scope| scope.spawn(work).join())
        .unwrap_or_else(|_| Err(Error::new("ZeroMQ could not start")))
}

impl Socket {
    pub fn params(sends: bool) -> [Param; 6] {
        let timeout = match sends {
            true => {
                Param::number("timeout", "How long to wait for a reader before failing").default(60)
            }
            false => Param::number(
                "timeout",
                "Ends after this long without a message; never if left out",
            )
            .optional(),
        };
        [
            Param::text("address", "Such as tcp://127.0.0.1:5555"),
            Param::text("pattern", "As at the other end; pub_sub drops what nobody takes")
                .choices(["push_pull", "pub_sub", "req_rep"])
                .default("push_pull"),
            Param::flag("bind", "Listens rather than connects").default(sends),
            Param::text("key", "The topic of pub_sub").default(""),
            timeout.range(0.01, 1e9).unit("s"),
            Param::integer(
                "max_message",
                "A peer that sends a longer message is disconnected, with a warning",
            )
            .range(64, 1 << 30)
            .default(1 << 26)
            .unit("bytes"),
        ]
    }

    pub fn new(config: &Config, sends: bool) -> Result<Self, Error> {
        if config.is_confined() {
            return Err(Error::usage("the control panel does not open network connections")
                .help("use `phyflow run`"));
        }
        let address = config.get::<String>("address")?.replace("://*:", "://0.0.0.0:");
        let kind = match (config.get::<String>("pattern")?.as_str(), sends) {
            ("pub_sub", true) => SocketType::Pub,
            ("pub_sub", false) => SocketType::Sub,
            ("req_rep", true) => SocketType::Rep,
            ("req_rep", false) => SocketType::Req,
            (_, true) => SocketType::Push,
            (_, false) => SocketType::Pull,
        };
        Ok(Self {
            endpoint: address
                .parse()
                .map_err(|cause: omq_tokio::Error| config.invalid("address", cause.to_string()))?,
            address,
            kind,
            binds: config.get("bind")?,
            key: config.get("key")?,
            timeout: config.optional("timeout")?.map(Duration::from_secs_f64),
            max_message: config.get("max_message")?,
            opened: None,
            stopper: Stopper::default(),
            has_asked: false,
            has_given_up: false,
            latest: Instant::now(),
        })
    }

    fn failed(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(format!("ZeroMQ at {}: {cause}", self.address))
    }

    pub fn heed(&mut self, stopper: Stopper) {
        self.stopper = stopper;
    }

    pub fn open(&mut self) -> Result<(), Error> {
        self.latest = Instant::now();
        self.attach()
    }

    fn attach(&mut self) -> Result<(), Error> {
        // A publisher drops what its queue cannot hold, so that is as long as libzmq's.
        let queue = if self.kind == SocketType::Pub { 1000 } else { QUEUE };
        let options =
            Options::default().max_message_size(self.max_message).recv_hwm(QUEUE).send_hwm(queue);
        let (earlier, kind, binds) = (self.opened.take(), self.kind, self.binds);
        let (endpoint, key) = (self.endpoint.clone(), self.key.clone());
        let attach = move || {
            earlier
                .into_iter()
                .try_for_each(|earlier| earlier.socket.close_with_linger(Some(Duration::ZERO)))?;
            let context = Context::new();
            let socket = context.blocking_socket(kind, options);
            let events = socket.monitor();
            if kind == SocketType::Sub {
                socket.subscribe(key)?;
            }
            if binds { socket.bind(endpoint).map(drop) } else { socket.connect(endpoint) }?;
            Ok::<_, omq_tokio::Error>(Opened { socket, events, _context: context })
        };
        self.opened = Some(outside_async(|| Ok(attach()))?.map_err(|cause| self.failed(cause))?);
        self.has_asked = false;
        Ok(())
    }

    /// Whether a peer has gone since it last looked. It warns of one that broke the rules.
    fn has_lost_a_peer(&mut self) -> bool {
        let mut has_lost = false;
        while let Some(Ok(event)) = self.opened.as_mut().map(|opened| opened.events.try_recv()) {
            let MonitorEvent::Disconnected { reason, .. } = event else { continue };
            has_lost = true;
            if let DisconnectReason::Error(cause) = reason
                && cause.contains("too large")
            {
                warn_once(&format!(
                    "ZeroMQ at {}: a peer sent a message of more than {} bytes, and was disconnected\n  help: raise `max_message`",
                    self.address, self.max_message
                ));
            }
        }
        has_lost
    }

    /// Tries `work`; none if there is no peer, no message or no room yet.
    fn attempt<T>(
        &self,
        work: impl FnOnce(&blocking::Socket) -> Result<T, omq_tokio::Error>,
    ) -> Result<Option<T>, Error> {
        let Some(Opened { socket, .. }) = &self.opened else { return Ok(None) };
        match work(socket) {
            Ok(done) => Ok(Some(done)),
            Err(omq_tokio::Error::Timeout) => Ok(None),
            Err(cause) => Err(self.failed(cause)),
        }
    }

    /// Whether it has waited for longer than it should.
    pub fn has_timed_out(&self) -> bool {
        self.timeout.is_some_and(|timeout| self.latest.elapsed() > timeout)
    }

    /// The next message, without its key. Under req_rep, `wanted` items are asked for.
    pub fn receive(&mut self, wanted: u32) -> Result<Option<Vec<u8>>, Error> {
        if self.kind == SocketType::Req && !self.has_asked {
            self.has_lost_a_peer();
            let request = Message::from_slice(&wanted.to_ne_bytes());
            let ask = |socket: &blocking::Socket| {
                socket.wait_connected(1, GLANCE).and_then(|_| socket.send_timeout(request, GLANCE))
            };
            self.has_asked = self.attempt(ask)?.is_some();
            return Ok(None);
        }
        let Some(message) = self.attempt(|socket| socket.recv_timeout(GLANCE))? else {
            // A request that went with its peer is never answered, and the socket may send no other.
            if self.has_lost_a_peer() && self.kind == SocketType::Req {
                self.attach()?;
            }
            return Ok(None);
        };
        (self.has_asked, self.latest) = (false, Instant::now());
        Ok(Some(message.iter().last().map(|part| part.to_vec()).unwrap_or_default()))
    }

    /// Tries `work` until it is done; none if the graph was stopped and nobody reads.
    fn insist<T>(
        &mut self,
        work: impl Fn(&blocking::Socket) -> Result<T, omq_tokio::Error>,
    ) -> Result<Option<T>, Error> {
        self.latest = Instant::now();
        while !self.has_given_up {
            if let Some(done) = self.attempt(&work)? {
                return Ok(Some(done));
            }
            self.has_lost_a_peer();
            if self.stopper.is_stopped() && self.latest.elapsed() > LINGER {
                warn_once(&format!(
                    "ZeroMQ at {}: nobody takes the last messages, so they are dropped",
                    self.address
                ));
                self.has_given_up = true;
            } else if self.has_timed_out() {
                return Err(self
                    .failed("nobody takes the messages")
                    .help("start the other end, or raise `timeout`"));
            }
        }
        Ok(None)
    }

    /// Under req_rep, waits for a request and returns how many items it asks for.
    pub fn demand(&mut self) -> Result<usize, Error> {
        if self.kind != SocketType::Rep {
            return Ok(usize::MAX);
        }
        let request = self.insist(|socket| socket.recv_timeout(GLANCE))?;
        let count = request.and_then(|request| request.get(0)?.first_chunk().copied());
        Ok(count.map_or(usize::MAX, |count| u32::from_ne_bytes(count).max(1) as usize))
    }

    pub fn send(&mut self, body: Vec<u8>) -> Result<(), Error> {
        let kind = self.kind;
        let message = match kind == SocketType::Pub && !self.key.is_empty() {
            true => Message::multipart([self.key.clone().into_bytes(), body]),
            false => Message::single(body),
        };
        let send = |socket: &blocking::Socket| {
            // What is queued before a reader has come would be lost without a word if none came.
            if kind == SocketType::Push {
                socket.wait_connected(1, GLANCE)?;
            }
            match socket.send_timeout(message.clone(), GLANCE) {
                // The peer that asked has gone.
                Err(omq_tokio::Error::Unroutable) => Ok(()),
                other => other,
            }
        };
        self.insist(send).map(drop)
    }

    /// Lets what is queued go out.
    pub fn close(&mut self) -> Result<(), Error> {
        let Some(Opened { socket, _context, .. }) = self.opened.take() else { return Ok(()) };
        let most = self.timeout.unwrap_or(LINGER);
        let closing =
            std::thread::spawn(move || (socket.close_with_linger(Some(most)), _context).0);
        let began = Instant::now();
        while !(closing.is_finished() || self.stopper.is_stopped() && began.elapsed() > LINGER) {
            std::thread::sleep(GLANCE / 10);
        }
        Ok(())
    }
}
