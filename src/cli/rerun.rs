//! `phyflow rerun`

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;

use super::console::{note, print};
use super::{Context, curves};
use crate::{Error, Settings, SweepResult, threads};

#[derive(Args)]
pub struct Rerun {
    /// What `sweep -o`, `merge -o`, the panel or Python has kept
    #[arg(value_name = "RESULT.json")]
    result: PathBuf,
    /// Lets `python` blocks run the scripts that the result holds
    #[arg(long)]
    allow_exec: bool,
    /// It does not change the result [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl Rerun {
    pub fn run(self, context: &Context) -> Result<(), Error> {
        threads(self.threads.map(usize::from));
        let (kept, folder) = (SweepResult::load(&self.result)?, self.result.parent());
        let rights = Settings::new().allow_exec(self.allow_exec);
        let rerun = kept.rerun(&context.lend(rights), folder.unwrap_or(Path::new("")))?;
        rerun.notes.iter().for_each(|text| note(format_args!("note: {text}")));
        curves::show(&rerun.result, context.json)?;
        if context.json {
            print(curves::line("rerun", json!(rerun), json!({})))?;
        } else {
            print(format_args!("\n{}: {}", kept.title(), rerun.verdict))?;
            rerun.differences.iter().try_for_each(|line| print(format_args!("  {line}")))?;
        }
        if rerun.agrees { Ok(()) } else { Err(Error::new(rerun.verdict)) }
    }
}
