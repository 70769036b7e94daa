//! Sends a few frames through a graph, since most sizes follow from expressions on the frame.

use std::sync::mpsc;

use phyflow_blocks::random_payload;
use phyflow_runtime::{
    BlockOutline, Definition, Error, Frame, Graph, Octets, PortType, Report, Settings,
};

use crate::Link;
use crate::phy::unasked::{acts_outside, try_out};

fn cannot_fit(misfit: &str) -> Error {
    Error::new(format!("the sizes cannot fit: {misfit}"))
        .help("change its size, or what the blocks before it give; a `pad` with `multiple` fills a frame up")
}

/// Through the link's `graph`. Gives the counters, and a length that came back if any did.
pub(crate) fn send(
    link: &Link,
    graph: Graph,
    lengths: Vec<usize>,
) -> Result<Option<(Report, Option<usize>)>, Error> {
    let (parts, fcs) = (link.frames_per_burst()? as usize, link.phy().fcs_octets()?);
    let payload = move |length: usize| random_payload(0, length as u64, length.saturating_sub(fcs));
    let frames =
        lengths.into_iter().flat_map(move |length| std::iter::repeat_n(payload(length), parts));
    let source = Graph::from_frames::<Octets>((0..).map(Frame::new).zip(frames));
    let (sender, arrivals) = mpsc::channel();
    let graph = link.between(source, graph, move |frame, psdu| {
        if frame
            .get("fcs_ok")
            .unwrap_or_else(|| !psdu.is_empty() && psdu.starts_with(&payload(psdu.len())))
        {
            sender.send(psdu.len()).ok();
        }
    })?;
    Ok(try_out(graph)?.map(|report| (report, arrivals.try_iter().max())))
}

/// Without noise to speak of, but with a level, so that the power is measured too.
pub(super) fn of_link(link: Link) -> Result<Vec<String>, Error> {
    const OTHER_LENGTHS: usize = 64;
    let link = link.snr_db(100.0);
    let (phy, usual) = (link.phy(), link.phy().usual_length()?);
    if acts_outside(&phy.transmitter()?) || acts_outside(&phy.receiver()?) {
        return Ok(Vec::new());
    }
    let (report, arrived) = match link.graph().and_then(|graph| send(&link, graph, vec![usual; 4]))
    {
        Ok(Some(outcome)) => outcome,
        Ok(None) => return Ok(Vec::new()),
        Err(error) => return Ok(vec![format!("a trial frame ends the link: {}", error.message())]),
    };
    // The bursts of a link that does not work tell no bit rate.
    let at_ebn0 = arrived.and_then(|_| link.clone().ebn0_db(100.0).ok());
    let mut warnings =
        [at_ebn0.as_ref().unwrap_or(&link).warnings()?, report.warnings.clone()].concat();
    let misfit = report.blocks.iter().find_map(|block| block.misfit.as_deref());
    match misfit {
        _ if arrived.is_some() => {}
        Some(misfit) => {
            let others = (1..usual).rev().filter(|length| phy.payload_length(*length).is_ok());
            let fitting = send(&link, link.graph()?, others.take(OTHER_LENGTHS).collect())?
                .and_then(|(_, arrived)| arrived);
            let fitting = fitting.ok_or_else(|| cannot_fit(misfit))?;
            warnings.retain(|warning| warning != misfit);
            warnings.push(format!(
                "only some lengths fit, such as {fitting} octets; with {usual}, {misfit}"
            ));
        }
        None => {
            let lost = report
                .rejections()
                .next()
                .map(|(block, reason, _)| format!("; `{block}` rejects it as {reason}"));
            warnings.push(format!(
                "a trial frame of {usual} octets does not come back through a link without noise{}\n  \
                 help: compare each block of the transmitter with its inverse",
                lost.unwrap_or_default()
            ));
        }
    }
    Ok(warnings)
}

/// The settings under which a block touches nothing outside the graph, and soon ends; none if there are none.
fn harmless(settings: Settings, block: &BlockOutline) -> Option<Settings> {
    let key = |param: &str| format!("{}.{param}", block.name);
    Some(match (block.input, block.output, block.type_name.as_str()) {
        _ if block.runs_users_code => return None,
        (_, None, _) => settings.without(&block.name).provide(&key("type"), "null_sink"),
        (.., "throttle") => settings.provide(&key("bypass"), true),
        (Some(_), ..) => settings,
        (.., "random_source") => settings.provide(&key("frames"), 3).provide(&key("rate"), 1e9),
        (_, Some(PortType::Samples | PortType::Reals), _) => {
            let noise = settings.without(&block.name).provide(&key("type"), "noise_source");
            let noise = noise.provide(&key("samples"), 1 << 17);
            block
                .sample_rate
                .into_iter()
                .fold(noise, |noise, rate| noise.provide(&key("sample_rate"), rate))
        }
        _ => return None,
    })
}

/// With noise in the place of its files and radios. A graph that cannot run like that is passed over.
pub(super) fn of_flowgraph(
    definition: &Definition,
    part: Option<&str>,
    graph: &Graph,
) -> Result<(), Error> {
    let trial = || {
        let is_closed = graph.input().is_none() && graph.output().is_none();
        let settings = graph
            .outline()
            .iter()
            .try_fold(definition.settings().clone(), harmless)
            .filter(|_| is_closed)?;
        try_out(definition.with_settings(&settings).ok()?.graph(part).ok()?).ok()?
    };
    let report = trial().unwrap_or_default();
    report
        .blocks
        .iter()
        .find_map(|block| block.lasting_misfit())
        .map_or(Ok(()), |misfit| Err(cannot_fit(misfit)))
}
