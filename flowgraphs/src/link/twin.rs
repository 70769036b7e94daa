//! The same frames through a channel that does nothing. They tell what each wire of the receiver
//! should carry, whatever the PHY.

use phyflow_runtime::{BlockOutline, Error, Frame, Graph, Items, PortType, Stopper};

use super::Link;
use super::rounds::Rounds;
use super::score::Judge;
use super::wires::{Recorded, Wanted, Wire, Wires};
use crate::Phy;

/// One burst through a twin, with every wire.
pub(crate) struct Trial {
    pub phy: Phy,
    pub blocks: Vec<BlockOutline>,
    pub wires: Wires,
    /// One of its frames, as it came out whole.
    pub received: Frame,
}

pub(crate) struct Twin {
    rounds: Rounds,
    recorded: Recorded,
    /// The receiver's last block.
    exit: String,
}

/// The frames among those on a receiver's last wire that came out whole, each with its number.
pub(crate) fn good_frames(judge: Judge, wires: &[Wire]) -> impl Iterator<Item = (u64, &Frame)> {
    wires.iter().filter_map(move |wire| {
        let Items::Bytes(psdu) = &wire.items else { return None };
        let (id, score) = judge.score(&wire.frame, psdu);
        (score.received > 0).then_some((id, &wire.frame))
    })
}

impl Twin {
    pub fn start(
        link: &Link,
        phy: &Phy,
        wanted: &Wanted,
        stopper: &Stopper,
    ) -> Result<Self, Error> {
        Self::of(link, link.twin_graph(phy)?, wanted.clone(), stopper)
    }

    fn of(link: &Link, graph: Graph, mut wanted: Wanted, stopper: &Stopper) -> Result<Self, Error> {
        let (recorded, exit) = (Recorded::default(), graph.last_block().unwrap_or("").to_owned());
        wanted.insert(exit.clone(), true);
        let graph = recorded.tap(graph, &wanted, link.frames_per_burst()?)?;
        let build = |source| Ok(link.between(source, graph, |_, _| ())?.in_long_runs(true));
        Ok(Self {
            rounds: Rounds::start(PortType::Octets, (stopper, false), build)?,
            recorded,
            exit,
        })
    }

    pub fn may_go_on(&self) -> bool {
        self.rounds.may_go_on()
    }

    pub fn send(&mut self, judge: Judge, ids: &[u64]) -> Result<(), Error> {
        self.rounds.offer_payloads(judge, ids);
        self.rounds.end().map(drop)
    }

    /// The wires of a burst that was sent, and a frame of it. None unless it came out whole, since only
    /// that shows its wires to be right.
    pub fn take(&self, judge: Judge, burst: u64) -> Option<(Wires, Frame)> {
        let wires = self.recorded.take(burst);
        let received = good_frames(judge, wires.of(&self.exit)).next()?.1.clone();
        Some((wires, received))
    }
}

impl Link {
    fn twin_graph(&self, phy: &Phy) -> Result<Graph, Error> {
        let antennas: Option<usize> = self.channel()?.value("antennas", &Frame::default())?;
        let link = Self { phy: phy.clone(), ..self.without_impairments() }
            .providing("antennas", antennas.unwrap_or(1))
            .providing("channel.clock.bypass", true)
            .providing("channel.carrier.bypass", true);
        phy.transmitter()?.then(link.channel()?.graph(None)?)?.then(phy.receiver()?)
    }

    /// Finds a PHY for its twin. If it can, it takes back the user's changes to the receiver's search for
    /// frames, which may find none, and the user's functions, which must not see frames twice.
    pub(crate) fn trial(&self, stopper: &Stopper) -> Result<Trial, Error> {
        let (definition, blocks) = (self.phy.definition(), self.phy.receiver()?.outline());
        if let Some(block) = blocks.iter().find(|block| block.transmits || !block.writes.is_empty())
        {
            let error =
                format!("sending the frames again would make `{}` write or transmit", block.name);
            return Err(Error::usage(error).help("remove that block"));
        }
        let framer = blocks.iter().rposition(|block| block.type_name == "framer").unwrap_or(0);
        let search = blocks[..framer].iter().filter(|block| block.within.is_none());
        let functions = || blocks.iter().filter(|block| block.runs_users_code);
        let without = |blocks: Vec<&BlockOutline>| {
            let settings = definition.settings().clone();
            let settings = blocks.iter().fold(settings, |all, block| all.without(&block.name));
            self.try_twin(Phy::new(definition.with_settings(&settings)?)?, stopper)
        };
        let tried = |blocks| without(blocks).ok().flatten();
        match tried(search.chain(functions()).collect()).or_else(|| tried(functions().collect())) {
            Some(trial) => Ok(trial),
            None => self.try_twin(self.phy.clone(), stopper)?.ok_or_else(|| {
                Error::usage("the receiver loses frames even without noise, so it cannot show what its wires should carry")
            }),
        }
    }

    fn try_twin(&self, phy: Phy, stopper: &Stopper) -> Result<Option<Trial>, Error> {
        let (graph, judge) = (self.twin_graph(&phy)?, self.judge()?);
        let blocks = graph.outline();
        let with_output = blocks.iter().filter(|block| block.output.is_some());
        let wanted = with_output.map(|block| (block.name.clone(), true)).collect();
        let mut twin = Twin::of(self, graph, wanted, stopper)?;
        twin.send(judge, &(0..self.frames_per_burst()?).collect::<Vec<_>>())?;
        if stopper.is_stopped() {
            return Err(Error::new("it was interrupted before its first frame"));
        }
        Ok(twin.take(judge, 0).map(|(wires, received)| Trial { phy, blocks, wires, received }))
    }
}
