//! A link whose channel is the air between two stations.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, mpsc};

use phyflow_runtime::{Error, Files, Graph, Octets, Stopper};

use super::station::Station;
use crate::link::must_have_sent;
use crate::link::score::Tally;
use crate::{Link, LinkResult};

impl Link {
    /// Gives the simulated radio this link's channel and noise. Hardware has its own, so that settings
    /// for them are refused.
    pub fn condition(&self, station: &Station) -> Result<(), Error> {
        if !station.radio.is_simulated() {
            return if self.has_impairments() {
                Err(Error::usage(
                    "noise, --ppm and the channel can be set only for the simulated radio",
                ))
            } else {
                Ok(())
            };
        }
        let rate = self.phy().rate_of(station.tuning(self.phy(), false)?)?;
        let channel = self.channel()?;
        let settings = channel
            .settings()
            .clone()
            .provide("sample_rate", rate)
            .provide("snr_db", 300)
            .provide("gap", 64)
            .provide("synchronous", false);
        // The radio opens as many channels as the PHY says.
        let antennas = self.phy().rx_antennas()?.into_iter();
        let settings = antennas.fold(settings, |all, antennas| all.provide("antennas", antennas));
        let channel = channel.with_settings(&settings)?;
        channel.check()?;
        station.radio.simulate(
            Some(channel),
            rate / self.phy().noise_bandwidth()?
                / 10f64.powf(self.noise_level()?.unwrap_or(60.0) / 10.0),
        );
        Ok(())
    }

    /// Sends the frames from one station to another, or with one full-duplex radio to itself, and
    /// knows them again by what they hold. `prepare` can put taps on the receiving graph.
    pub fn run_on(
        &self,
        from: &Station,
        to: Option<&Station>,
        stopper: &Stopper,
        prepare: impl FnOnce(Graph) -> Result<Graph, Error>,
    ) -> Result<LinkResult, Error> {
        if self.has_metrics() {
            return Err(Error::usage(
                "metrics need the simulated channel, which knows what each frame met",
            ));
        }
        if to.is_none_or(|to| to.radio.is_same_as(&from.radio)) && !from.radio.is_full_duplex() {
            // One that only receives says so here.
            from.tuning(self.phy(), true)?;
            return Err(Error::usage("this radio cannot receive while it transmits")
                .help("name another radio with --rx-device"));
        }
        let (to, judge, aggregate) = (to.unwrap_or(from), self.judge()?, self.frames_per_burst()?);
        if from.radio.is_simulated() != to.radio.is_simulated() {
            return Err(Error::usage("a simulated radio and a real one cannot hear each other"));
        }
        let (conditioned, of_the_air) = Files::read_by(|| {
            [from, to].into_iter().try_for_each(|station| self.condition(station))
        });
        conditioned?;
        from.radio.aim_at(&to.radio);
        let (offered, (sender, totals)) = (Arc::new(AtomicU64::new(0)), mpsc::channel());
        let (counter, ids) = (offered.clone(), self.ids());
        let payloads =
            judge.payloads(ids.clone().inspect(move |id| counter.store(id + 1, Ordering::Relaxed)));
        let transmitter =
            payloads.then(from.transmitter(self.phy(), None)?)?.with_warnings(self.warnings()?);
        let (mut tally, mut next) = (Tally::new(sender), ids.start);
        let (source, tuning) = to.source(self.phy())?;
        let receiver = prepare(source.then(self.phy().receiver_at(tuning)?)?)?.for_each::<Octets>(
            move |frame, psdu| {
                if let Some((id, score)) = frame.and_then(|frame| {
                    judge.recognise(next..offered.load(Ordering::Relaxed), aggregate, frame, psdu)
                }) {
                    tally.add(id, score);
                    next = id + score.received;
                }
                Ok(())
            },
        )?;
        let listener = Stopper::default();
        let inputs = of_the_air.reading(transmitter.files().inputs());
        let listening = receiver.with_files(inputs).start_with(listener.clone())?;
        to.radio.wait_for_echo(stopper);
        let mut sending = transmitter.start_with(stopper.clone())?;
        while !sending.wait_for(std::time::Duration::from_millis(100)) {
            if listener.is_stopped() {
                sending.stop();
            }
        }
        let sent = sending.wait();
        to.radio.wait_for_echo(&listener);
        listening.stop();
        let (mut report, sent) = (listening.wait()?, sent?);
        must_have_sent(&sent)?;
        let frames = sent.block("source").map_or(0, |source| source.frames_out);
        report.blocks.splice(..0, sent.blocks);
        report.warnings.splice(..0, sent.warnings);
        Ok(LinkResult::new(totals.try_recv().unwrap_or_default().0, frames, judge.bits(), report))
    }
}
