//! The control panel: a REST and WebSocket API over one running flowgraph, and the front end.

mod alternatives;
mod assets;
mod build;
mod channel;
mod drafts;
mod edit;
mod explorer;
mod frames;
mod guard;
mod items;
mod jobs;
mod model;
mod notes;
mod playback;
mod probe;
mod routes;
mod session;
mod socket;
mod starters;
mod trace;
mod traffic;
mod wording;

use std::net::{SocketAddr, TcpListener};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use phyflow_runtime::{Error, Registry, Settings, Stopper};
use tokio::sync::Semaphore;

use self::build::Workshop;
use self::explorer::Explorer;
use self::frames::FrameLog;
use self::jobs::Sweeps;
use self::model::{State, Status};
use self::session::Session;
use self::trace::Traces;

const TICK: Duration = Duration::from_millis(200);

/// How the panel is served.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Any but a loopback address needs a token.
    pub address: SocketAddr,
    /// What every request must show.
    pub token: Option<String>,
    /// The names by which it may be reached, besides `localhost` and its address.
    pub hosts: Vec<String>,
    /// No file outside it is read or written.
    pub folder: PathBuf,
    /// What it opens with: a built-in PHY, or a definition in the folder.
    pub definition: String,
    /// What blocks are allowed to do, and the frame limit.
    pub settings: Settings,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            address: ([127, 0, 0, 1], 8642).into(),
            token: None,
            hosts: Vec::new(),
            folder: ".".into(),
            definition: "tvws-nb-ofdm".into(),
            settings: Settings::new(),
        }
    }
}

/// All that requests share.
struct App {
    options: Options,
    /// Confined to the folder.
    registry: Registry,
    /// Held while a graph is rebuilt, so readers use the copies below.
    session: Mutex<Session>,
    state: Mutex<Arc<State>>,
    status: Mutex<Arc<Status>>,
    log: Arc<Mutex<FrameLog>>,
    sweeps: Sweeps,
    traces: Traces,
    explorer: Explorer,
    sockets: Arc<Semaphore>,
    /// An experiment that finds none of these free is refused.
    job_turns: Arc<Semaphore>,
    /// Requests queue for these, so that they leave threads for the others.
    trace_turns: Arc<Semaphore>,
    tile_turns: Arc<Semaphore>,
    slow_turns: Arc<Semaphore>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl App {
    /// Changes the session, and shows the outcome to every tab.
    fn change<T>(
        &self,
        change: impl FnOnce(&mut Session) -> Result<T, Error>,
    ) -> Result<(T, Arc<State>), Error> {
        let mut session = lock(&self.session);
        let outcome = change(&mut session);
        *lock(&self.status) = Arc::new(session.status());
        let mut state = lock(&self.state);
        if state.revision != session.revision() {
            session.keep_draft();
            self.sweeps.review(&self.registry, &session.setup);
            *state = Arc::new(session.state());
        }
        outcome.map(|outcome| (outcome, state.clone()))
    }
}

/// The panel, listening and with its first graph built.
pub struct Server {
    listener: TcpListener,
    app: Arc<App>,
}

impl Server {
    /// Takes the address and starts the first graph, unless that writes files or transmits.
    pub fn bind(mut registry: Registry, mut options: Options) -> Result<Self, Error> {
        guard::check_options(&options)?;
        registry.confine(&options.folder)?;
        let listener = TcpListener::bind(options.address).and_then(|listener| {
            options.address = listener.local_addr()?;
            listener.set_nonblocking(true).map(|()| listener)
        });
        let listener = listener.map_err(|cause| {
            Error::io(format_args!("cannot listen on {}", options.address), &cause)
                .help("choose another --port")
        })?;
        let log = Arc::<Mutex<FrameLog>>::default();
        let root = options
            .folder
            .canonicalize()
            .map_err(|cause| Error::io("cannot use the folder", &cause))?;
        let (settings, shared) = (options.settings.clone(), log.clone());
        let workshop = Workshop {
            registry: registry.clone(),
            settings,
            traffic: Arc::default(),
            log: shared,
            root,
        };
        let mut session = Session::new(workshop, &options.definition)?;
        let (state, status) =
            (Mutex::new(Arc::new(session.state())), Mutex::new(Arc::new(session.status())));
        let sockets = Arc::new(Semaphore::new(socket::MOST_SOCKETS));
        let app = App {
            options,
            registry,
            sweeps: Sweeps::new(&session.workshop, &session.setup),
            session: Mutex::new(session),
            state,
            status,
            log,
            traces: Traces::default(),
            explorer: Explorer::default(),
            trace_turns: Arc::new(Semaphore::new(1)),
            tile_turns: Arc::new(Semaphore::new(2)),
            slow_turns: Arc::new(Semaphore::new(1)),
            job_turns: Arc::new(Semaphore::new(jobs::MOST_AT_ONCE)),
            sockets,
        };
        Ok(Self { listener, app: Arc::new(app) })
    }

    /// Where it listens, which tells the port if 0 was asked for.
    pub fn address(&self) -> SocketAddr {
        self.app.options.address
    }

    /// Serves until `stopper` is stopped, and then lets the graph drain.
    pub fn run(self, stopper: &Stopper) -> Result<(), Error> {
        let failed = |cause| Error::io("cannot serve", &cause);
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(2)
            .max_blocking_threads(12)
            .enable_all()
            .build()
            .map_err(failed)?;
        let listener = runtime
            .block_on(async { tokio::net::TcpListener::from_std(self.listener) })
            .map_err(failed)?;
        runtime.spawn(axum::serve(listener, routes::router(self.app.clone())).into_future());
        for tick in (0u64..).take_while(|_| !stopper.is_stopped()) {
            std::thread::sleep(TICK);
            self.app.change(|session| {
                session.tend();
                // Another program may have edited a file that a sweep read.
                if tick % 10 == 0 {
                    self.app.sweeps.review(&self.app.registry, &session.setup);
                }
                Ok(())
            })?;
        }
        runtime.shutdown_background();
        self.app.sweeps.stop_all();
        lock(&self.app.session).stop();
        Ok(())
    }
}
