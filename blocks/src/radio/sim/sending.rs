//! Putting a burst on the air, at a time that no listener has passed.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use phyflow_runtime::{Stopper, warn_once};

use super::air::Id;
use super::burst::Burst;
use super::shared::Message;
use super::{Sim, State, lock};
use crate::prelude::*;

const OWN: Id = 0;
const MOST_BURSTS_ON_AIR: usize = 4;

/// What one radio has put on the air.
#[derive(Default)]
pub struct Sent {
    /// When its latest bursts without a time end.
    ends: VecDeque<f64>,
    /// Those that went out on a shared air while nobody listened.
    unheard: u64,
}

impl Sim {
    /// The time of the listener that is furthest behind, if there is any.
    fn slowest_listener(&self) -> Option<f64> {
        let [own, aimed_at] = [self, &self.listener()].map(|radio| radio.state().air.slowest());
        own.filter(|_| self.member.is_some()).into_iter().chain(aimed_at).reduce(f64::min)
    }

    /// Whether the air must wait for a listener before it takes more.
    pub(super) fn is_crowded(&self) -> bool {
        let Some(heard) = self.slowest_listener() else { return false };
        lock(&self.sent).ends.iter().filter(|end| **end > heard).count() > MOST_BURSTS_ON_AIR
    }

    /// On a shared air, a transmitter that has started first gives the receiver time to come.
    pub fn wait_for_a_listener(&self, stopper: &Stopper) {
        let (began, most) = (Instant::now(), self.options.wait);
        while let Some(member) = &self.member
            && self.slowest_listener().is_none()
            && began.elapsed().as_secs_f64() < most
            && !stopper.is_stopped()
        {
            if began.elapsed() > Duration::from_secs(1) {
                let port = member.address.port();
                warn_once(&format!("nobody listens on air={port} yet; waiting up to {most} s"));
            }
            std::thread::sleep(Duration::from_millis(5));
        }
        self.listener().state().air.start_clock();
    }

    /// Sends it as soon as it can be heard, or so that its sample `arrival` has the time `at`. False if
    /// that has passed.
    pub(super) fn send(
        &self,
        mut burst: Burst,
        arrival: f64,
        at: Option<f64>,
    ) -> Result<bool, Error> {
        let (listener, mut sent) = (self.listener(), lock(&self.sent));
        let own = listener.state().air.hold(OWN, at.unwrap_or(0.0));
        let others = self.member.as_ref().and_then(|member| member.hold(at.unwrap_or(0.0)));
        let foremost = own.into_iter().chain(others).reduce(f64::max);
        let free = foremost.map(|time| sent.ends.back().map_or(time, |end| end.max(time)));
        let is_in_time = at.zip(free).is_none_or(|(at, free)| at >= free);
        let mut heard = Ok(());
        match free {
            None => sent.unheard += u64::from(self.member.is_some()),
            Some(free) if is_in_time => {
                burst.start = at.map_or(free, |at| at - arrival / burst.rate);
                sent.ends.extend(at.is_none().then(|| burst.end()));
                if sent.ends.len() > MOST_BURSTS_ON_AIR + 1 {
                    sent.ends.pop_front();
                }
                self.tell(|| Message::Burst(burst.clone()));
                heard = State::hear(&listener.state, burst);
            }
            Some(_) => {}
        }
        self.tell(|| Message::Release);
        listener.state().air.release(OWN);
        heard.map(|()| is_in_time)
    }

    /// Sees that the other processes have all that was sent, since this one may now end.
    pub(super) fn finish_sending(&self) {
        let Some(member) = &self.member else { return };
        let mut sent = lock(&self.sent);
        member.hold(1e10);
        member.tell(&Message::Release);
        if let unheard @ 1.. = std::mem::take(&mut sent.unheard) {
            let port = member.address.port();
            warn_once(&format!("nobody listened on air={port} to {unheard} of the bursts"));
        }
    }
}
