//! One ZeroMQ socket, for a block that has a thread to wait in.

use std::time::{Duration, Instant};

use tokio::runtime::Runtime;
use zeromq::{
    PubSocket, PullSocket, PushSocket, RepSocket, ReqSocket, Socket as _, SocketRecv, SocketSend,
    SubSocket, ZmqError, ZmqMessage, ZmqResult,
};

use crate::prelude::*;

/// How long a source waits before it looks whether the graph was stopped.
const GLANCE: Duration = Duration::from_millis(100);
/// Lets what is queued go out before the socket closes.
const LINGER: Duration = Duration::from_millis(500);

enum Kind {
    Pub(PubSocket),
    Sub(SubSocket),
    Push(PushSocket),
    Pull(PullSocket),
    Rep(RepSocket),
    Req(ReqSocket),
}

macro_rules! any_kind {
    ($kind:expr, $socket:ident => $body:expr) => {
        match $kind {
            Kind::Pub($socket) => $body,
            Kind::Sub($socket) => $body,
            Kind::Push($socket) => $body,
            Kind::Pull($socket) => $body,
            Kind::Rep($socket) => $body,
            Kind::Req($socket) => $body,
        }
    };
}

pub struct Socket {
    address: String,
    pattern: String,
    sends: bool,
    binds: bool,
    key: String,
    timeout: Option<Duration>,
    /// The socket goes before the runtime that drives it.
    opened: Option<(Kind, Runtime)>,
    is_attached: bool,
    has_asked: bool,
    latest: Instant,
}

impl Socket {
    pub fn params(sends: bool) -> [Param; 5] {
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
        ]
    }

    pub fn new(config: &Config, sends: bool) -> Result<Self, Error> {
        if config.is_confined() {
            return Err(Error::usage("the control panel does not open network connections")
                .help("use `phyflow run`"));
        }
        let address: String = config.get("address")?;
        let address = address.replace("://*:", "://0.0.0.0:");
        address
            .parse::<zeromq::Endpoint>()
            .map_err(|cause| config.invalid("address", cause.to_string()))?;
        let (pattern, binds, key, timeout) = (
            config.get("pattern")?,
            config.get("bind")?,
            config.get("key")?,
            config.optional("timeout")?.map(Duration::from_secs_f64),
        );
        Ok(Self {
            address,
            pattern,
            sends,
            binds,
            key,
            timeout,
            opened: None,
            is_attached: false,
            has_asked: false,
            latest: Instant::now(),
        })
    }

    fn failed(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(format!("ZeroMQ at {}: {cause}", self.address))
    }

    pub fn open(&mut self) -> Result<(), Error> {
        // A graph may be started from async code, where a runtime cannot be entered.
        std::thread::scope(|scope| scope.spawn(|| self.open_here()).join())
            .unwrap_or_else(|_| Err(Error::new("ZeroMQ could not start")))
    }

    fn open_here(&mut self) -> Result<(), Error> {
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .enable_all()
            .build()
            .map_err(|cause| self.failed(cause))?;
        let kind: ZmqResult<Kind> = runtime.block_on(async {
            let mut kind = match (self.pattern.as_str(), self.sends) {
                ("pub_sub", true) => Kind::Pub(PubSocket::new()),
                ("pub_sub", false) => Kind::Sub(SubSocket::new()),
                ("req_rep", true) => Kind::Rep(RepSocket::new()),
                ("req_rep", false) => Kind::Req(ReqSocket::new()),
                (_, true) => Kind::Push(PushSocket::new()),
                (_, false) => Kind::Pull(PullSocket::new()),
            };
            if let Kind::Sub(socket) = &mut kind {
                socket.subscribe(&self.key).await?;
            }
            if self.binds {
                any_kind!(&mut kind, socket => socket.bind(&self.address).await)?;
            }
            Ok(kind)
        });
        (self.opened, self.is_attached, self.latest) = (
            Some((kind.map_err(|cause| self.failed(cause))?, runtime)),
            self.binds,
            Instant::now(),
        );
        Ok(())
    }

    /// Tries `work` for at most `patience`; none if it has no peer or no message yet.
    fn attempt<T>(
        &mut self,
        patience: Duration,
        work: impl AsyncFnOnce(&mut Kind) -> ZmqResult<T>,
    ) -> Result<Option<T>, Error> {
        let Some((kind, runtime)) = &mut self.opened else { return Ok(None) };
        let outcome = runtime.block_on(async {
            if !self.is_attached {
                let connect =
                    async { any_kind!(&mut *kind, socket => socket.connect(&self.address).await) };
                let Ok(connected) = tokio::time::timeout(10 * GLANCE, connect).await else {
                    return Ok(None);
                };
                self.is_attached = connected.map(|()| true)?;
            }
            tokio::time::timeout(patience, work(kind)).await.ok().transpose()
        });
        match outcome {
            Err(ZmqError::ReturnToSender { .. } | ZmqError::NoMessage | ZmqError::Codec(_)) => {
                std::thread::sleep(GLANCE / 5);
                Ok(None)
            }
            other => other.map_err(|cause| self.failed(cause)),
        }
    }

    /// Whether it has waited for longer than it should.
    pub fn has_timed_out(&self) -> bool {
        self.timeout.is_some_and(|timeout| self.latest.elapsed() > timeout)
    }

    /// The next message, without its key. Under req_rep, `wanted` items are asked for.
    pub fn receive(&mut self, wanted: u32) -> Result<Option<Vec<u8>>, Error> {
        if self.pattern == "req_rep" && !self.has_asked {
            let ask = async |kind: &mut Kind| {
                if let Kind::Req(socket) = kind {
                    socket.send(wanted.to_ne_bytes().to_vec().into()).await
                } else {
                    Ok(())
                }
            };
            self.has_asked = self.attempt(10 * GLANCE, ask)?.is_some();
            return Ok(None);
        }
        let message = self.attempt(GLANCE, async |kind| match kind {
            Kind::Sub(socket) => socket.recv().await,
            Kind::Pull(socket) => socket.recv().await,
            Kind::Req(socket) => socket.recv().await,
            _ => Err(ZmqError::NoMessage),
        })?;
        Ok(message.map(|message| {
            (self.has_asked, self.latest) = (false, Instant::now());
            message.iter().last().map(|part| part.to_vec()).unwrap_or_default()
        }))
    }

    fn insist<T>(
        &mut self,
        mut work: impl AsyncFnMut(&mut Kind) -> ZmqResult<T>,
    ) -> Result<T, Error> {
        self.latest = Instant::now();
        while !self.has_timed_out() {
            if let Some(done) = self.attempt(self.timeout.unwrap_or(GLANCE), &mut work)? {
                return Ok(done);
            }
        }
        Err(self
            .failed("nobody takes the messages")
            .help("start the other end, or raise `timeout`"))
    }

    /// Under req_rep, waits for a request and returns how many items it asks for.
    pub fn demand(&mut self) -> Result<usize, Error> {
        if self.pattern != "req_rep" {
            return Ok(usize::MAX);
        }
        let request = self.insist(async |kind| {
            if let Kind::Rep(socket) = kind {
                socket.recv().await
            } else {
                Err(ZmqError::NoMessage)
            }
        })?;
        Ok(request
            .get(0)
            .and_then(|part| part.first_chunk())
            .map_or(usize::MAX, |count| u32::from_ne_bytes(*count).max(1) as usize))
    }

    pub fn send(&mut self, body: Vec<u8>) -> Result<(), Error> {
        let mut message = ZmqMessage::from(body);
        if !self.key.is_empty() && self.pattern == "pub_sub" {
            message.push_front(self.key.clone().into());
        }
        self.insist(async |kind| match kind {
            Kind::Pub(socket) => socket.send(message.clone()).await,
            Kind::Push(socket) => socket.send(message.clone()).await,
            Kind::Rep(socket) => socket.send(message.clone()).await,
            _ => Ok(()),
        })
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        if let Some((kind, runtime)) = self.opened.take() {
            drop((runtime.enter(), kind));
            runtime.shutdown_background();
        }
    }
}

/// Called by a sink when its input has ended.
pub fn linger() {
    std::thread::sleep(LINGER);
}
