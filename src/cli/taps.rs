//! `--tap`: any wire to a file.

use clap::Args;

use crate::{Error, ErrorKind, Graph, Registry, Value};

#[derive(Args)]
pub struct TapFlags {
    /// Writes what a block gives to NAME.npy, and each frame's number, start and length to
    /// NAME.frames.npy. With @FIELD, as in rx.estimator@channel, that field of each frame instead
    #[arg(long, value_name = "BLOCK[@FIELD]=NAME.npy")]
    tap: Vec<String>,
}

impl TapFlags {
    pub fn is_empty(&self) -> bool {
        self.tap.is_empty()
    }

    pub fn apply(&self, registry: &Registry, mut graph: Graph) -> Result<Graph, Error> {
        for tap in &self.tap {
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
            graph = graph.tap(
                block,
                registry
                    .block("tap", "npy_sink", &params)
                    .map_err(|error| error.with_kind(ErrorKind::Usage))?,
            )?;
        }
        Ok(graph)
    }
}
