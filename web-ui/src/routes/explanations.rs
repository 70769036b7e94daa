//! What the open definition comes to: the blocks that run, and where a value comes from.

use axum::Json;
use axum::extract::{Path, State};
use phyflow_flowgraphs::explain::{Active, provenance, provenance_text};
use phyflow_runtime::{BlockOutline, Provenance};
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{Answer, Plain, Routes, Shared, blocking};
use crate::lock;
use crate::model::Source;

pub fn routes() -> Routes {
    Routes::new().routes(routes!(active)).routes(routes!(sources))
}

#[derive(Serialize, ToSchema)]
struct ActiveGraph {
    /// As `phyflow show --active --json` gives it.
    active: Active,
    /// How many blocks run, and what the signs among the values mean.
    notes: Vec<String>,
    /// Those of the running graph that are left, wired past the others.
    blocks: Vec<BlockOutline>,
}

/// The graph without the blocks that the present settings never use.
#[utoipa::path(get, path = "/api/active", responses((status = OK, body = ActiveGraph)))]
async fn active(State(app): Shared) -> Answer<ActiveGraph> {
    let found = blocking(app, |app| {
        let plan = lock(&app.session).plan()?.clone();
        let length = match (&plan.phy, &plan.setup.source) {
            (Some(_), Source::Simulation(traffic)) => traffic.length,
            (Some(_), Source::Radio(radio)) => radio.traffic.length,
            _ => None,
        };
        // A recording at a higher rate may have another receiver.
        let definition = plan.phy.as_ref().map_or(&plan.definition, |phy| phy.definition());
        let active = Active::of(definition, length)?;
        let mut blocks = active.left_of(&plan.outline.blocks);
        if let Some(channel) = &plan.channel {
            blocks = Active::of(channel, None)?.left_of(&blocks);
        }
        Ok(ActiveGraph { notes: active.notes(), active, blocks })
    });
    found.await.map(Json)
}

#[derive(Serialize, ToSchema)]
struct Sourced {
    /// As `phyflow show --where NAME --json` gives it.
    found: Vec<Provenance>,
    /// As it prints without `--json`.
    text: String,
}

/// Which file and line gives a name its value.
#[utoipa::path(get, path = "/api/where/{name}", params(("name" = String, Path)), responses((status = OK, body = Sourced)))]
async fn sources(State(app): Shared, Plain(Path(name)): Plain<Path<String>>) -> Answer<Sourced> {
    let found = blocking(app, move |app| {
        let definition = lock(&app.session).plan()?.definition.clone();
        let found = provenance(&definition, &name)?;
        let text = found.iter().map(provenance_text).collect::<Vec<_>>().join("\n");
        Ok(Sourced { found, text })
    });
    found.await.map(Json)
}
