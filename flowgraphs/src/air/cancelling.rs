//! Interference cancellation: a node remakes a frame that it has received, subtracts it, and listens again.
//!
//! It uses only what its receiver found. The air's own knowledge serves to tell new frames from old ones.

use phyflow_blocks::KnownBurst;
use phyflow_runtime::{Complex32, Error, Frame, Param};

use super::burst::{overlaps, slack};
use super::outcome::Received;
use super::path::Paths;
use super::receiver::{Receiver, Stretch};
use super::station::{Station, settings_for_antennas};
use super::transmitter::{Transmitters, Waveform};
use crate::Phy;

/// A transmitter without the node's amplifier, and a receiver whose state is not that of the node's own.
pub(super) struct Canceller {
    transmitters: Transmitters,
    receiver: Receiver,
}

impl Canceller {
    fn new(phy: &Phy) -> Result<Self, Error> {
        // The number of transmit antennas follows from the frame's own mode.
        let usual = settings_for_antennas(phy, "tx_antennas", None).provided();
        let transmitters = Transmitters::for_remaking(phy.clone(), usual);
        Ok(Self { transmitters, receiver: Receiver::new(phy, false)? })
    }

    pub fn receiver(&self) -> &Receiver {
        &self.receiver
    }

    /// With each parameter that the frame has as a field. Some PHYs step a header's field with the frame's number.
    fn remake(
        &mut self,
        phy: &Phy,
        (id, frame): (u64, &Frame),
        psdu: &[u8],
    ) -> Result<Waveform, Error> {
        let told = |param: &Param| {
            let value = frame.field(param.name())?;
            param.admits(value).then(|| (param.name().to_owned(), value.clone()))
        };
        let settings: Vec<_> = phy.definition().params().iter().filter_map(told).collect();
        self.transmitters.send(
            &Frame::new(id).with("fcs_included", true),
            &[psdu.into()],
            &settings,
        )
    }
}

impl Station {
    /// The frames that come out once this one is gone.
    pub fn cancel(
        &mut self,
        paths: &mut Paths,
        frame: &Frame,
        psdu: &[u8],
        now: f64,
    ) -> Result<Vec<Received>, Error> {
        let (antenna, name) = (&mut self.antenna, &self.name);
        let id = frame.get::<u64>("burst").filter(|_| frame.get("fcs_ok") != Some(false));
        let id = id.ok_or_else(|| {
            Error::usage("only a good frame from this air can be remade and cancelled")
        })?;
        let place = antenna.arrivals.iter().rposition(|arrival| {
            arrival.burst.id == id
                && !arrival.received.is_empty()
                && arrival.time.start >= antenna.forgotten_until
        });
        let place = place.ok_or_else(|| {
            Error::usage(format!(
                "`{name}` has not received this frame, or no longer has its samples"
            ))
        })?;
        let own = &antenna.arrivals[place];
        if !own.burst.holds(0, psdu) || own.burst.payloads.len() > 1 {
            return Err(Error::usage("a frame of an aggregate cannot be remade by itself"));
        } else if own.cancelled.is_some() {
            return Err(Error::usage(format!("`{name}` has cancelled this frame already")));
        }
        let others = antenna
            .arrivals
            .range(antenna.near(&own.time))
            .filter(|other| overlaps(&other.time, &own.time));
        let time = others.fold(own.time.clone(), |all, other| {
            all.start.min(other.time.start)..all.end.max(other.time.end)
        });
        if time.end > now + slack(now) {
            return Err(Error::usage(format!(
                "a burst that overlaps the frame is still on the air at `{name}`"
            ))
            .help(format!("wait until {} s", time.end)));
        }

        let tuner = antenna.tuner;
        let own_samples =
            tuner.sample_at(own.time.start - tuner.gap)..tuner.sample_at(own.time.end);
        let canceller = match &mut self.canceller {
            Some(canceller) => canceller,
            none => none.insert(Canceller::new(&self.phy)?),
        };
        let remade = canceller.remake(&self.phy, (id, frame), psdu)?;
        let known = KnownBurst {
            lanes: remade.samples.chunks((remade.samples.len() / remade.lanes).max(1)).collect(),
            carrier: frame.get("cfo_hz").unwrap_or(0.0) / antenna.tuner.sample_rate,
            clock: 1e-6 * frame.get("clock_ppm").unwrap_or(0.0),
        };
        let early = (antenna.tuner.gap * antenna.tuner.sample_rate) as usize;
        let earliest = frame.get::<i64>("sample").filter(|sample| own_samples.contains(sample));
        let earliest = earliest
            .ok_or_else(|| Error::usage("the frame's `sample` is not where it was received"))?
            - early as i64;
        let around = antenna.samples(
            paths,
            earliest..earliest + (early + known.span()) as i64,
            &time,
            f64::NEG_INFINITY,
        )?;
        let found = known.find_in(&around[..early + known.span()], early + known.lead());
        let first = earliest + found as i64 - known.lead() as i64;
        let samples = first..first + known.span() as i64;
        let heard = antenna.samples(paths, samples, &time, f64::NEG_INFINITY)?;
        let estimate: Vec<Complex32> =
            heard.chunks(known.span()).flat_map(|lane| known.as_heard(lane)).collect();
        antenna.arrivals[place].cancelled = Some((first, estimate));

        let end = antenna.tuner.sample_at(time.end + antenna.tuner.gap);
        let mut stretch = Stretch::new(time, f64::NEG_INFINITY, antenna);
        let mut frames = canceller.receiver.feed((antenna, paths), &mut stretch, (end, true))?;
        frames.retain(|received| received.frame.field("sender").is_some());
        Ok(frames)
    }
}
