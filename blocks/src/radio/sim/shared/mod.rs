//! One simulated air for several processes, over TCP on loopback.
//!
//! A sender asks all listeners to hold their clocks, picks a start that none has passed, and gives them
//! the burst. So each hears it at the same time of the air, however slow the computer is.

mod connection;
mod meeting;
mod message;

use std::collections::HashMap;
use std::hash::BuildHasher;
use std::net::SocketAddr;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use phyflow_runtime::warn_once;

use self::connection::Connection;
pub use self::meeting::parse_address;
pub use self::message::Message;
use super::air::{ABSENCE, Id};
use super::{State, lock};
use crate::prelude::*;

/// The latest request to hold, and the time of each radio that has answered it.
#[derive(Default)]
struct Answers {
    round: u32,
    times: HashMap<Id, Option<f64>>,
}

/// One radio's place on a shared air.
pub struct Member {
    id: Id,
    pub address: SocketAddr,
    state: Arc<Mutex<State>>,
    connections: Mutex<Vec<Connection>>,
    answers: Mutex<Answers>,
    answered: Condvar,
}

impl Member {
    pub(super) fn join(address: SocketAddr, state: Arc<Mutex<State>>) -> Result<Arc<Self>, Error> {
        let member = Arc::new(Self {
            // 0 is a radio's name for itself.
            id: (std::hash::RandomState::new().hash_one(std::process::id()) as Id).max(1),
            address,
            state,
            connections: Mutex::default(),
            answers: Mutex::default(),
            answered: Condvar::new(),
        });
        meeting::attend(&member).map(|()| member)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    fn connections(&self) -> MutexGuard<'_, Vec<Connection>> {
        lock(&self.connections)
    }

    fn hello(&self) -> Vec<u8> {
        Message::Hello(self.state().now()).bytes(self.id)
    }

    /// Sends it on every connection but that to `source`.
    fn pass_on(&self, from: Id, message: &Message, source: Id) {
        let (connections, mut bytes) = (self.connections(), None);
        for connection in connections.iter().filter(|connection| connection.peer != source) {
            connection.send(bytes.get_or_insert_with(|| message.bytes(from).into()));
        }
    }

    /// Tells all other radios.
    pub fn tell(&self, message: &Message) {
        self.pass_on(self.id, message, self.id);
    }

    fn take(&self, from: Id, message: Message) {
        match message {
            Message::Hello(_) => {}
            Message::Listening(reading) => self.state().air.note(from, reading),
            Message::Deaf => self.state().air.forget(Some(from)),
            Message::Hold { round, at } => {
                let time = self.state().air.hold(from, at);
                self.tell(&Message::Held { to: from, round, time });
            }
            Message::Held { to, round, time } => {
                let mut answers = lock(&self.answers);
                if (to, round) == (self.id, answers.round) {
                    answers.times.insert(from, time);
                    self.answered.notify_all();
                }
            }
            Message::Burst(burst) => State::hear(&self.state, burst).unwrap_or_else(|error| {
                warn_once(&format!("a burst of another process is lost: {}", error.message()))
            }),
            Message::Release => self.state().air.release(from),
        }
    }

    /// Keeps the others from passing the time `at` until they are told to [release](Message::Release),
    /// and returns the time of the foremost that listens. They then have all that was told before.
    pub fn hold(&self, at: f64) -> Option<f64> {
        let (mut answers, began) = (lock(&self.answers), Instant::now());
        *answers = Answers { round: answers.round.wrapping_add(1), ..Answers::default() };
        self.tell(&Message::Hold { round: answers.round, at });
        while self.state().air.others().any(|(id, _)| !answers.times.contains_key(&id))
            && began.elapsed() < ABSENCE
        {
            let woken = self.answered.wait_timeout(answers, Duration::from_millis(10));
            (answers, _) = woken.unwrap_or_else(std::sync::PoisonError::into_inner);
        }
        answers.times.values().flatten().copied().reduce(f64::max)
    }
}
