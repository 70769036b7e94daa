//! A command line, as it is put together from a job's description.

use std::fmt::Display;

use crate::render::text::{as_argument, in_hertz, shell_line};

pub(super) struct Words(Vec<String>);

impl Words {
    pub fn new<'a>(command: &str, arguments: impl IntoIterator<Item = &'a String>) -> Self {
        let arguments = arguments.into_iter().map(|argument| as_argument(argument));
        Self(["phyflow".into(), command.into()].into_iter().chain(arguments).collect())
    }

    /// The flag once for each of `values`.
    pub fn flag(mut self, name: &str, values: impl IntoIterator<Item = impl Display>) -> Self {
        for value in values.into_iter().map(|value| value.to_string()) {
            match value.starts_with('-') && value != "-" {
                true => self = self.joined(name, Some(value)),
                false => self.0.extend([name.into(), value]),
            }
        }
        self
    }

    /// As one word, which no value can be taken for a flag in.
    pub fn joined(mut self, name: &str, value: Option<String>) -> Self {
        self.0.extend(value.map(|value| format!("{name}={value}")));
        self
    }

    pub fn switch(mut self, name: &str, is_on: bool) -> Self {
        self.0.extend(is_on.then(|| name.into()));
        self
    }

    pub fn hertz(self, name: &str, hz: Option<f64>) -> Self {
        self.flag(name, hz.map(in_hertz))
    }

    pub fn seed(self, seed: u64) -> Self {
        self.flag("--seed", (seed != 0).then_some(seed))
    }

    pub fn settings(self, set: &[String], frame_limit: Option<usize>) -> Self {
        self.flag("--set", set).flag("--frame-limit", frame_limit)
    }

    pub fn line(self) -> String {
        shell_line(&self.0)
    }
}
