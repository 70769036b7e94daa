//! A job's news on standard error.

use std::sync::OnceLock;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::console::note;
use crate::job::News;

const STEPS: f64 = 1000.0;
const LINE_EVERY: Duration = Duration::from_secs(2);

/// A bar on a terminal, from the first news of progress until it is dropped.
#[derive(Default)]
pub struct Progress {
    bar: OnceLock<ProgressBar>,
    /// Whether anything but a terminal gets a line now and then.
    has_lines: bool,
}

impl Progress {
    pub fn with_lines() -> Self {
        Self { has_lines: true, ..Self::default() }
    }

    fn bar(&self) -> &ProgressBar {
        self.bar.get_or_init(|| {
            let style = ProgressStyle::with_template("{wide_bar} {percent}%  {msg}  {elapsed}");
            ProgressBar::new(STEPS as u64)
                .with_style(style.unwrap_or(ProgressStyle::default_bar()))
                .with_finish(ProgressFinish::AndClear)
        })
    }

    pub fn show(&self, news: News) {
        match news {
            News::Note(text) => note(format_args!("note: {text}")),
            News::Progress(step, share) => {
                let bar = self.bar();
                if bar.message() != step {
                    bar.set_message(step.to_owned());
                }
                bar.set_position((STEPS * share) as u64);
                if self.has_lines && bar.is_hidden() && bar.elapsed() > LINE_EVERY {
                    bar.reset_elapsed();
                    note(format_args!("{step}: {:.0}%", 100.0 * share));
                }
            }
            // What is printed next must not land in the bar.
            News::Done => self.bar.get().into_iter().for_each(ProgressBar::finish_and_clear),
        }
    }
}
