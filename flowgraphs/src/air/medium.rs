//! What lies between the nodes: each pair's loss, delay and channel.

use std::collections::HashMap;

use phyflow_runtime::{Error, Settings};

use super::burst::realisation;
use super::channel;
use super::path::{Paths, Way};
use super::setup::{Pair, check_level};
use crate::Link;

const LONGEST_DELAY: f64 = 10.0;

#[derive(Clone, Copy)]
struct Between {
    loss_db: f64,
    delay: f64,
    channel: usize,
    is_reciprocal: Option<bool>,
}

pub(super) struct Medium {
    pub paths: Paths,
    pub is_reciprocal: bool,
    /// Of each pair that has not been set.
    usual: Between,
    /// By the two names, the later in the alphabet first.
    pairs: HashMap<String, Between>,
}

/// Names, unlike places in a list, stay the same when other nodes are added, and so does the fading.
fn key(first: &str, second: &str) -> String {
    format!("{first}\0{second}")
}

impl Medium {
    pub fn new(channel: Settings, seed: u64) -> Self {
        let mut paths = Paths::new(seed);
        let usual = Between {
            loss_db: 0.0,
            delay: 0.0,
            channel: paths.add_channel(channel),
            is_reciprocal: None,
        };
        Self { paths, is_reciprocal: true, usual, pairs: HashMap::new() }
    }

    /// `link` is one with the PHY of either node, against which the pair's channel is checked.
    pub fn change(&mut self, [a, b]: [&str; 2], pair: &Pair, link: &Link) -> Result<(), Error> {
        let key = key(a.max(b), a.min(b));
        let mut between = self.pairs.get(&key).copied().unwrap_or(self.usual);
        between.loss_db = match pair.loss_db {
            Some(f64::INFINITY) => f64::INFINITY,
            Some(loss_db) => check_level("loss_db", loss_db)?,
            None => between.loss_db,
        };
        between.delay = pair.delay.unwrap_or(between.delay);
        if !(0.0..=LONGEST_DELAY).contains(&between.delay) {
            let delay = between.delay;
            return Err(Error::usage(format!(
                "a pair's delay must lie between 0 and {LONGEST_DELAY} seconds, not at {delay}"
            )));
        }
        between.is_reciprocal = pair.is_reciprocal.or(between.is_reciprocal);
        if let Some(settings) = &pair.channel {
            channel::checked(&Link::over(link.phy().clone(), settings.clone()))?;
            channel::must_be_of_a_pair(settings)?;
            between.channel = self.paths.add_channel(settings.clone());
        }
        self.pairs.insert(key, between);
        Ok(())
    }

    /// None if nothing gets through.
    pub fn way(&self, from: &str, to: &str) -> Option<Way> {
        let (forwards, is_reversed) = (key(from.max(to), from.min(to)), from < to);
        let Between { loss_db, delay, channel, is_reciprocal } =
            self.pairs.get(&forwards).copied().unwrap_or(self.usual);
        let drawn_for =
            if is_reciprocal.unwrap_or(self.is_reciprocal) { forwards } else { key(from, to) };
        let realisation = realisation(&drawn_for);
        loss_db.is_finite().then_some(Way { loss_db, delay, channel, realisation, is_reversed })
    }
}
