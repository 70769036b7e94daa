//! How nodes join an air, and are found by their names.

use phyflow_runtime::{Error, Settings, warn_once};

use super::setup::{Node, Pair};
use super::station::{Antennas, Station};
use super::{Air, channel};
use crate::Link;

/// The two ends of the link that the air was made of. Each joins when it is first named.
pub(super) const ENDS: [&str; 2] = ["tx", "rx"];
/// A link has these for the difference between its ends, so `tx` alone gets them.
const OFFSETS: [&str; 2] = ["ppm", "cfo_hz"];

impl Air {
    /// Lets a node join. It hears the bursts that are on the air from now on.
    pub fn add_node(&mut self, node: Node) -> Result<(), Error> {
        let name = &node.name;
        if self.stations.iter().any(|station| *station.name == **name) {
            return Err(Error::usage(format!("the air has a node `{name}` already")));
        }
        channel::must_be_of_a_node(&node.channel)?;
        let mut inherited = self.of_nodes.clone();
        let offsets = inherited.take_within("channel", |key| OFFSETS.contains(&key));
        let has_own =
            channel::names_in(&node.channel).iter().any(|key| OFFSETS.contains(&key.as_str()));
        if !offsets.is_empty() && !has_own {
            warn_once(&format!(
                "the air's `ppm` and `channel.cfo_hz` are those of its node `tx`, so `{name}` has an exact oscillator\n  help: give each node its own `ppm`"
            ));
        }
        let phy = node.phy.clone().map(|phy| phy.with_seed(self.seed()));
        let phy = phy.unwrap_or_else(|| self.link.phy().clone());
        if node.antennas.is_some_and(|antennas| antennas != 1) && phy.rx_antennas()?.is_none() {
            return Err(Error::usage(format!(
                "{} works with one antenna",
                phy.definition().name()
            )));
        }
        let link =
            self.link_of(Link::over(phy, node.channel.clone().after(&inherited.provided())))?;
        let antennas = Antennas { sending: node.antennas, receiving: node.antennas };
        self.join(Station::new(name, &link, antennas, node.power_db, self.keeps_bad)?, node.listens)
    }

    /// Changes what lies between two nodes, for the bursts that begin from now on.
    pub fn set_pair(&mut self, a: &str, b: &str, pair: &Pair) -> Result<(), Error> {
        let [first, second] = self.places(a, b)?.map(|place| &self.stations[place]);
        if pair.loss_db != Some(f64::INFINITY)
            && !first.antenna.tuner.reaches(&second.antenna.tuner)
        {
            let [at_a, at_b] = [first, second].map(|station| station.antenna.tuner.frequency / 1e6);
            warn_once(&format!(
                "`{a}` at {at_a} MHz and `{b}` at {at_b} MHz lie too far apart to hear each other"
            ));
        }
        self.medium.change([a, b], pair, &Link::over(first.phy.clone(), Settings::new()))
    }

    /// With the air's seed, and its density of noise unless the node has an SNR of its own.
    fn link_of(&self, link: Link) -> Result<Link, Error> {
        let has_own = channel::names_in(link.channel_settings()).iter().any(|key| key == "snr_db");
        let narrower = self.link.phy().noise_bandwidth()? / link.phy().noise_bandwidth()?;
        let snr_db = self.snr_db.filter(|snr_db| !has_own && *snr_db < 300.0);
        let snr_db = snr_db.map(|snr_db| snr_db + 10.0 * narrower.log10());
        Ok(snr_db.into_iter().fold(link.channel_seed(self.seed()), Link::snr_db))
    }

    fn add_end(&mut self, name: &str) -> Result<(), Error> {
        let (phy, mut settings) = (self.link.phy(), self.of_nodes.clone());
        let (sending, receiving) = (phy.tx_antennas()?, phy.rx_antennas()?.unwrap_or(1));
        let antennas = if name == ENDS[0] {
            settings.take_within("channel", |key| key == "antennas");
            Antennas { sending: None, receiving: (sending != receiving).then_some(sending) }
        } else {
            settings.take_within("channel", |key| OFFSETS.contains(&key) || key == "linewidth_hz");
            Antennas { sending: (receiving < sending).then_some(receiving), receiving: None }
        };
        let link = self.link_of(Link::over(phy.clone(), settings.provided()))?;
        self.join(Station::new(name, &link, antennas, 0.0, self.keeps_bad)?, true)
    }

    fn join(&mut self, mut station: Station, listens: bool) -> Result<(), Error> {
        self.on_air.iter().for_each(|burst| super::deliver(&self.medium, burst, &mut station));
        station.listen(&mut self.medium.paths, listens, self.time)?;
        self.stations.push(station);
        Ok(())
    }

    pub(super) fn place(&mut self, name: &str) -> Result<usize, Error> {
        if let Some(place) = self.stations.iter().position(|station| *station.name == *name) {
            return Ok(place);
        }
        if ENDS.contains(&name) {
            return self.add_end(name).map(|()| self.stations.len() - 1);
        }
        let names =
            self.stations.iter().map(|station| &*station.name).filter(|name| !ENDS.contains(name));
        Err(Error::usage(format!("the air has no node `{name}`")).suggest(name, names.chain(ENDS)))
    }

    pub(super) fn places(&mut self, from: &str, to: &str) -> Result<[usize; 2], Error> {
        match [self.place(from)?, self.place(to)?] {
            [a, b] if a == b => {
                Err(Error::usage(format!("a pair needs two nodes, and both are `{from}`")))
            }
            places => Ok(places),
        }
    }
}
