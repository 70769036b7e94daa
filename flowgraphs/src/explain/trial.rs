//! Sends frames of several lengths through a PHY, to see what its look-ups come to.

use phyflow_runtime::{Definition, Error, Graph, Survey};

use crate::check::send_trial_frames;
use crate::phy::unasked::acts_outside;
use crate::{Link, Phy};

/// Of the fields that block types set, those that tell a frame's mode. All others are measured.
const DECISIONS: [&str; 6] = ["branch", "delimiter", "repeated", "seed", "subframe", "turned"];

pub(super) struct Trial {
    pub survey: Survey,
    /// Of the first frames; none if there were none.
    pub length: Option<usize>,
    /// What kept frames from being sent, or from coming back.
    pub shortfall: Option<String>,
}

fn measured_in(graph: &Graph, definition: &Definition) -> Vec<String> {
    let blocks = graph.outline().into_iter();
    let types = blocks.filter_map(|block| definition.registry().block_type(&block.type_name).ok());
    let fields = types.filter_map(|each| each.fields()).flat_map(|fields| &fields.sets);
    let names = fields.map(|field| field.name()).filter(|name| !DECISIONS.contains(name));
    names.map(String::from).collect()
}

fn send(phy: Phy, length: usize) -> Result<Trial, Error> {
    if acts_outside(&phy.transmitter()?) || acts_outside(&phy.receiver()?) {
        return Err(Error::new("it runs a script, or has a source or a sink of its own"));
    }
    let can_send = |length: &usize| phy.payload_length(*length).is_ok_and(|octets| octets > 0);
    let others = [(1..length).find(can_send), length.checked_add(1), length.checked_mul(3)];
    let others: Vec<_> = others.into_iter().flatten().filter(can_send).collect();
    let (mut survey, mut measured, mut shortfall) = (Survey::default(), Vec::new(), None);
    let link = Link::over(phy, Default::default()).snr_db(100.0);
    // Two frames of one length show what differs between them all the same.
    for lengths in [vec![length; 2]].into_iter().chain(others.into_iter().map(|other| vec![other]))
    {
        let graph = link.graph_of(link.phy().transmitter()?, link.channel()?.graph(None)?)?;
        let is_first = lengths[0] == length;
        survey.watch(&graph);
        if is_first {
            measured = measured_in(&graph, link.phy().definition());
        }
        let (report, arrived) = send_trial_frames(&link, graph, lengths)?
            .ok_or_else(|| Error::new("a trial frame takes too long"))?;
        if is_first && arrived.is_none() {
            let lost = report.rejections().next();
            let lost = lost.map(|(block, reason, _)| format!(": `{block}` rejects it as {reason}"));
            shortfall = Some(format!(
                "No trial frame came back{}. The look-ups that it did not reach are left as they are.",
                lost.unwrap_or_default()
            ));
        }
    }
    survey.conclude(measured);
    Ok(Trial { survey, length: Some(length), shortfall })
}

impl Trial {
    /// Fails only for a `length` that cannot be meant.
    pub fn of(definition: &Definition, length: Option<usize>) -> Result<Self, Error> {
        let untried = |why: &str| Self {
            survey: Survey::default(),
            length: None,
            shortfall: Some(format!(
                "No frame was sent, because {why}. Only what the settings alone switch off is hidden."
            )),
        };
        let Ok(phy) = Phy::new(definition.clone()) else {
            let name = definition.name();
            let idle =
                || Error::usage(format!("a length has no effect, since {name} is not a PHY"));
            return length.map_or_else(|| Ok(untried("it is not a PHY")), |_| Err(idle()));
        };
        length.map(|length| phy.payload_length(length)).transpose()?;
        let sent =
            length.map_or_else(|| phy.usual_length(), Ok).and_then(|length| send(phy, length));
        Ok(sent.unwrap_or_else(|error| untried(error.message())))
    }
}
