//! The command line.

mod airtime;
mod blocks;
mod console;
mod curves;
mod devices;
mod files;
mod flags;
mod inspect;
mod link;
mod measure;
mod progress;
mod received;
mod rerun;
mod rx;
mod scan;
mod serve;
mod sweep;
mod tx;

use std::process::ExitCode;
use std::time::Duration;

use clap::{CommandFactory, Parser, Subcommand};

use self::console::{note, print};
use self::progress::Progress;
use crate::{Error, ErrorKind, Registry, Settings, Stopper, job};

const INTERRUPTED: i32 = 130;

/// IEEE PHYs as flowgraphs of small blocks.
///
/// PHY is a built-in name (see `phyflow list`) or the path of a definition. Numbers may be written
/// 20000000, 20e6 or 20M.
#[derive(Parser)]
#[command(name = "phyflow", version, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Prints results as JSON, one object a line
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Starts the control panel, for a browser
    Serve(serve::Serve),
    /// Lists the PHYs with their modes and parameters
    List(inspect::List),
    /// Lists the block types, or describes one
    Blocks(blocks::Blocks),
    /// Prints a definition, to copy and edit
    Show(inspect::Show),
    /// Checks a definition without running it
    Check(inspect::Check),
    /// Runs a flowgraph that has its own sources and sinks, or a PHY as a link without noise
    Run(inspect::Run),
    /// Turns frames into samples
    Tx(tx::Tx),
    /// Turns samples into frames
    Rx(rx::Rx),
    /// Searches a recording for every PHY, and lists the bursts that none decodes
    Scan(scan::Scan),
    /// Sends frames through a simulated channel and counts what arrives
    Link(link::Link),
    /// Measures error rates against SNR or any other number, for several variants at once
    Sweep(sweep::Sweep),
    /// Adds up the shards of a sweep
    Merge(curves::Merge),
    /// Runs a kept sweep again in an empty folder, and says whether the counts agree
    Rerun(rerun::Rerun),
    /// Tests a recorded transmitter, or our receiver, against the standard's limits
    Measure(measure::Measure),
    /// Works out how long a frame lasts
    Airtime(airtime::Airtime),
    /// Lists the radios, or tests one
    Devices(devices::Devices),
    /// Prints the script that completes commands and flags in a shell
    Completions { shell: clap_complete::Shell },
}

/// What every command is given.
struct Context {
    registry: Registry,
    json: bool,
    /// Set by Ctrl-C.
    stopper: Stopper,
}

impl Context {
    /// For a job with these rights. Its progress bar goes when this is dropped.
    fn lend(&self, rights: Settings) -> job::Context {
        let progress = Progress::default();
        job::Context::new(self.registry.clone(), rights, self.stopper.clone())
            .telling(move |news| progress.show(news))
    }
}

/// The whole command line, with the blocks and definitions of `registry`. Call it first in `main`.
pub fn main(registry: Registry) -> ExitCode {
    main_with(registry, std::env::args_os()).into()
}

/// The same with these arguments, of which the first is the program's name. Returns the exit code.
#[doc(hidden)]
pub fn main_with(
    registry: Registry,
    arguments: impl IntoIterator<Item = std::ffi::OsString>,
) -> u8 {
    crate::init();
    let Cli { command, json } = Cli::parse_from(arguments);
    let context = Context { registry, json, stopper: stop_on_interrupt() };
    let outcome: Result<(), Error> = match command {
        Command::Serve(command) => command.run(&context),
        Command::Devices(command) => command.run(&context),
        Command::Completions { shell } => completions(shell),
        Command::List(command) => command.run(&context),
        Command::Blocks(command) => command.run(&context),
        Command::Show(command) => command.run(&context),
        Command::Check(command) => command.run(&context),
        Command::Run(command) => command.run(&context),
        Command::Tx(command) => command.run(&context),
        Command::Rx(command) => command.run(&context),
        Command::Scan(command) => command.run(&context),
        Command::Airtime(command) => command.run(&context),
        Command::Link(command) => command.run(&context),
        Command::Sweep(command) => command.run(&context),
        Command::Merge(command) => command.run(&context),
        Command::Rerun(command) => command.run(&context),
        Command::Measure(command) => command.run(&context),
    };
    match outcome {
        Err(error) if error.kind() != ErrorKind::Closed => {
            note(format_args!("error: {error}"));
            if error.kind() == ErrorKind::Usage { 2 } else { 1 }
        }
        _ => 0,
    }
}

fn completions(shell: clap_complete::Shell) -> Result<(), Error> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "phyflow", &mut script);
    print(String::from_utf8_lossy(&script).trim_end())
}

/// The first Ctrl-C ends the job within a second, with whole files; the second ends the program.
fn stop_on_interrupt() -> Stopper {
    let stopper = Stopper::default();
    let (handle, mut interrupted) = (stopper.clone(), false);
    // If the program has its own handler, that one stays.
    let installed = ctrlc::set_handler(move || {
        if std::mem::replace(&mut interrupted, true) {
            std::process::exit(INTERRUPTED);
        }
        handle.interrupt();
        // A job that runs a graph looks at the stopper. Any other has no file open.
        std::thread::sleep(Duration::from_millis(700));
        if !handle.is_heeded() {
            std::process::exit(INTERRUPTED);
        }
    });
    installed.ok();
    stopper
}
