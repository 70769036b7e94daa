//! A program that is run again and again, each time on an air of its own.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use phyflow_runtime::{Error, parse_number};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use utoipa::ToSchema;

use super::{Sweep, in_force, key_of, link_flag};
use crate::{Air, Link};

/// The key that picks one of several programs.
const PROGRAM: &str = "program";

/// What a program is told of the episode that it runs.
#[derive(Clone, Debug)]
pub struct Episode {
    number: u64,
    seed: u64,
    /// The program's own keys that are set, swept or varied, with their values.
    #[doc(hidden)]
    pub keys: Vec<(String, String)>,
    /// The same for the link.
    #[doc(hidden)]
    pub settings: Vec<(String, String)>,
}

impl Episode {
    /// Its place among the point's episodes, from 0.
    pub fn index(&self) -> u64 {
        self.number
    }

    /// That of its air, for the program's own random numbers too. It is the same at every point.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The value of one of the program's own keys, as it is written.
    pub fn text(&self, key: &str) -> Result<&str, Error> {
        let found = self.keys.iter().rfind(|(own, _)| own == key).map(|(_, text)| text.as_str());
        found.ok_or_else(|| Error::usage(format!("the sweep gives the program no `{key}`")))
    }

    /// The same as a number.
    pub fn number(&self, key: &str) -> Result<f64, Error> {
        let text = self.text(key)?;
        parse_number(text).ok_or_else(|| Error::usage(format!("`{key}={text}` needs a number")))
    }
}

/// What one episode came to.
#[doc(hidden)]
pub struct Played {
    /// The frames sent and received.
    pub counts: (u64, u64),
    pub values: Vec<(String, f64)>,
}

type Code = dyn Fn(&Link, &Episode) -> Result<Played, Error> + Send + Sync;

/// A program of a sweep. A kept result holds only its name and its keys.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[doc(hidden)]
pub struct Program {
    pub(super) name: String,
    /// Those that go to it, and not to the PHY.
    keys: Vec<String>,
    #[serde(skip)]
    pub(super) fingerprint: String,
    #[serde(skip)]
    code: Option<Arc<AssertUnwindSafe<Box<Code>>>>,
}

impl Program {
    /// Whether the key of this `KEY=VALUE` is one of its own.
    fn takes(&self, assignment: &str) -> bool {
        self.keys.iter().any(|key| key == key_of(assignment))
    }

    /// `code` is given the point's link.
    pub fn new(
        name: &str,
        keys: Vec<String>,
        fingerprint: String,
        code: impl Fn(&Link, &Episode) -> Result<Played, Error> + Send + Sync + 'static,
    ) -> Self {
        Self {
            name: name.into(),
            keys,
            fingerprint,
            code: Some(Arc::new(AssertUnwindSafe(Box::new(code)))),
        }
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Program").field(&self.name).field(&self.keys).finish()
    }
}

impl PartialEq for Program {
    fn eq(&self, other: &Self) -> bool {
        (&self.name, &self.keys) == (&other.name, &other.keys)
    }
}

/// Of 48 bits, which every face can count.
fn seed_of(sweep: u64, episode: u64) -> u64 {
    let hash = Sha256::digest([sweep, episode].map(u64::to_le_bytes).concat());
    hash.iter().take(6).fold(0, |seed, octet| seed << 8 | u64::from(*octet))
}

impl Sweep {
    /// Makes each point run `program` for its [`episodes`](Self::episodes), by default 100, and each time on
    /// a new air. The numbers that it returns become the point's metrics. The `keys` are its own, to be set,
    /// swept or varied as any others are. Among several programs, the key `program` picks one by its `name`.
    #[must_use]
    pub fn program<Values: IntoIterator<Item = (Name, f64)>, Name: Into<String>>(
        mut self,
        name: &str,
        keys: &[&str],
        program: impl Fn(&mut Air, &Episode) -> Result<Values, Error> + Send + Sync + 'static,
    ) -> Self {
        let keys = keys.iter().map(|key| (*key).to_owned()).collect();
        self.programs.push(Program::new(name, keys, String::new(), move |link, episode| {
            let mut air = Air::new(&link.clone().seed(episode.seed))?;
            let values =
                program(&mut air, episode)?.into_iter().map(|(name, value)| (name.into(), value));
            Ok(Played { values: values.collect(), counts: air.counts() })
        }));
        Self { episodes: self.episodes.or(Some(100)), errors: None, ..self }
    }

    /// Whether the link is to know nothing of this `KEY=VALUE`.
    pub(super) fn is_for_programs(&self, assignment: &str) -> bool {
        let key = key_of(assignment);
        link_flag(key).is_none()
            && self.programs.iter().any(|program| key == PROGRAM || program.takes(key))
    }

    /// The one that a point with these `assignments` runs.
    pub(super) fn program_for(&self, assignments: &[String]) -> Result<(&Program, &Code), Error> {
        let named = assignments.iter().rfind(|assignment| key_of(assignment) == PROGRAM);
        let program = match named.and_then(|assignment| assignment.split_once('=')) {
            Some((_, name)) => self
                .programs
                .iter()
                .find(|program| program.name == name.trim())
                .ok_or_else(|| {
                    let known = self.programs.iter().map(|program| &program.name);
                    Error::usage(format!("the sweep has no program `{name}`")).suggest(name, known)
                })?,
            None if self.programs.len() > 1 => {
                return Err(Error::usage("the sweep has several programs")
                    .help("vary or set the key `program`"));
            }
            None => self.programs.first().ok_or_else(|| Error::usage("episodes need a program"))?,
        };
        if assignments.iter().any(|own| key_of(own) == "length")
            && !self.programs.iter().any(|own| own.takes("length"))
        {
            return Err(Error::usage(
                "`length` has no effect, since a program makes its own payloads",
            )
            .help("give the program a key of that name"));
        }
        let code = program.code.as_ref().ok_or_else(|| {
            Error::usage(format!(
                "the sweep runs the program `{}`, which a plan cannot hold",
                program.name
            ))
            .help("run the program that made it again")
        })?;
        Ok((program, &*code.0))
    }

    pub(super) fn play(
        &self,
        link: &Link,
        assignments: &[String],
        number: u64,
    ) -> Result<Played, Error> {
        let (program, code) = self.program_for(assignments)?;
        let pairs = |is_wanted: &dyn Fn(&str) -> bool| {
            let all = in_force(assignments)
                .filter(|own| is_wanted(own))
                .filter_map(|own| own.split_once('='));
            all.map(|(key, text)| (key.trim().into(), text.trim().into())).collect()
        };
        let episode = Episode {
            number,
            seed: seed_of(self.seed, number),
            keys: pairs(&|assignment| program.takes(assignment)),
            settings: pairs(&|assignment| !self.is_for_programs(assignment)),
        };
        let place = format!("in episode {number} of `{}`", program.name);
        let played = std::panic::catch_unwind(AssertUnwindSafe(|| code(link, &episode)));
        played
            .unwrap_or_else(|_| Err(Error::new("it panicked")))
            .map_err(|error| error.within(place))
    }
}
