//! Any wire to a file.

use phyflow_runtime::{Error, ErrorKind, Graph, Registry, Value};

/// `graph` with each of `taps`, written `BLOCK=NAME.npy` or `BLOCK@FIELD=NAME.npy`.
pub fn tapped(registry: &Registry, mut graph: Graph, taps: &[String]) -> Result<Graph, Error> {
    for tap in taps {
        let (place, path) = tap
            .split_once('=')
            .filter(|(_, path)| path.ends_with(".npy"))
            .ok_or_else(|| Error::usage(format!("`{tap}` is not written BLOCK=NAME.npy")))?;
        let (block, field) =
            place.split_once('@').map_or((place, None), |(block, field)| (block, Some(field)));
        let mut params: Vec<(_, Value)> = vec![
            ("path", path.into()),
            ("items", graph.output_of(block)?.to_string().as_str().into()),
        ];
        params.extend(field.map(|field| ("field", field.into())));
        let sink = registry.block("tap", "npy_sink", &params);
        graph = graph.tap(block, sink.map_err(|error| error.with_kind(ErrorKind::Usage))?)?;
    }
    Ok(graph)
}
