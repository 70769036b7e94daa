//! A sweep that is kept in a file as it grows.

use std::path::Path;
use std::time::{Duration, Instant};

use phyflow_runtime::Error;

use super::{Context, News};
use crate::sweep::Rerun;
use crate::{Sweep, SweepResult};

const SAVE_EVERY: Duration = Duration::from_secs(1);

impl Sweep {
    /// Runs it as a job. With a file to be `kept` in, it goes on from what is there. `watch` sees each
    /// result before that is saved.
    #[doc(hidden)]
    pub fn run_kept(
        &self,
        context: &Context,
        kept: Option<&Path>,
        mut watch: impl FnMut(&SweepResult) -> Result<(), Error>,
    ) -> Result<SweepResult, Error> {
        let has_data = |path: &&Path| path.metadata().is_ok_and(|file| file.len() > 0);
        let earlier = kept.filter(has_data).map(SweepResult::load).transpose()?;
        let save = |result: &SweepResult| kept.iter().try_for_each(|path| result.save(path));
        let (Context { registry, rights, stopper, .. }, mut saved) = (context, None::<Instant>);
        let result = self.run_with(registry, rights, earlier, stopper, |result| {
            watch(result)?;
            result.tell_progress(context);
            if saved.is_some_and(|saved| saved.elapsed() < SAVE_EVERY) {
                return Ok(());
            }
            saved = Some(Instant::now());
            save(result)
        })?;
        save(&result).map(|()| result)
    }
}

impl SweepResult {
    /// Runs it again, and compares the counts. Files that it does not hold are also looked for in `beside`.
    #[doc(hidden)]
    pub fn rerun(&self, context: &Context, beside: &Path) -> Result<Rerun, Error> {
        self.run_again(&context.registry, &context.rights, &context.stopper, beside, |result| {
            result.tell_progress(context);
            Ok(())
        })
    }

    pub(crate) fn tell_progress(&self, context: &Context) {
        let noun = if self.sweep.episodes.is_some() { "episodes" } else { "frames" };
        context.tell(News::Progress(&format!("{} {noun}", self.steps()), self.progress()));
    }
}
