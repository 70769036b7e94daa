//! What there is to choose from.

use std::collections::BTreeMap;
use std::path::Path;

use axum::Json;
use axum::extract::{self, State};
use phyflow_blocks::{RadioInfo, RadioTest};
use phyflow_flowgraphs::Phy;
use phyflow_runtime::{BlockType, Definition, Settings, Stopper};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{Answer, Body, Routes, Shared, blocking};
use crate::alternatives::Way;
use crate::lock;
use crate::starters::Starter;

const MOST_FILES: usize = 1000;
const DEEPEST: usize = 3;

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(phys))
        .routes(routes!(blocks))
        .routes(routes!(starters))
        .routes(routes!(alternatives))
        .routes(routes!(files))
        .routes(routes!(fits))
        .routes(routes!(devices))
        .routes(routes!(test_device))
}

#[derive(Serialize, ToSchema)]
struct Named {
    name: String,
    description: String,
}

/// The built-in PHYs.
#[utoipa::path(get, path = "/api/phys", responses((status = OK, body = Vec<Named>)))]
async fn phys(State(app): Shared) -> Answer<Vec<Named>> {
    let list = blocking(app, |app| {
        let phys = app.registry.definitions().filter_map(|name| {
            Definition::load(&app.registry, name, &Settings::new()).and_then(Phy::new).ok()
        });
        Ok(phys
            .map(|phy| Named {
                name: phy.definition().name().into(),
                description: phyflow_flowgraphs::listed_as(phy.definition()),
            })
            .collect())
    });
    list.await.map(Json)
}

/// The block types, as `phyflow blocks --json` gives them.
#[utoipa::path(get, path = "/api/blocks", responses((status = OK, body = Vec<BlockType>)))]
async fn blocks(State(app): Shared) -> Json<Vec<BlockType>> {
    Json(app.registry.block_types().cloned().collect())
}

/// For each block type, the parameters that a new block of it starts with. Each is written as for
/// `--set`, or is a number, which is a share of the sample rate.
#[utoipa::path(get, path = "/api/starters", responses((status = OK, body = BTreeMap<String, BTreeMap<String, Starter>>)))]
async fn starters(State(app): Shared) -> Answer<BTreeMap<String, BTreeMap<String, Starter>>> {
    Ok(Json(crate::starters::of_all(&app.registry)?))
}

/// For each block type with settings that exclude each other, the ways to set it. Where the keys of
/// several are set, it heeds the last.
#[utoipa::path(get, path = "/api/alternatives", responses((status = OK, body = BTreeMap<String, Vec<Way>>)))]
async fn alternatives(State(app): Shared) -> Answer<BTreeMap<String, Vec<Way>>> {
    Ok(Json(crate::alternatives::of_all(&app.registry)?))
}

/// Paths from the server's folder, down to three folders deep and at most 1000 of each kind.
#[derive(Default, Serialize, ToSchema)]
struct Files {
    definitions: Vec<String>,
    recordings: Vec<String>,
}

impl Files {
    fn gather(&mut self, folder: &Path, prefix: &str, depth: usize) {
        for entry in folder.read_dir().into_iter().flatten().flatten().take(10 * MOST_FILES) {
            let (Some(name), Ok(kind)) = (
                entry.file_name().into_string().ok().filter(|name| !name.starts_with('.')),
                entry.file_type(),
            ) else {
                continue;
            };
            let list = match name.as_str() {
                "target" | "node_modules" | "Cargo.toml" => continue,
                _ if kind.is_dir() && depth < DEEPEST => {
                    self.gather(&entry.path(), &format!("{prefix}{name}/"), depth + 1);
                    continue;
                }
                _ if kind.is_file() && name.ends_with(".toml") => &mut self.definitions,
                _ if kind.is_file() && phyflow_blocks::Recording::is_named_like(&entry.path()) => {
                    &mut self.recordings
                }
                _ => continue,
            };
            list.extend((list.len() < MOST_FILES).then(|| format!("{prefix}{name}")));
        }
    }
}

/// The definitions and recordings in the server's folder.
#[utoipa::path(get, path = "/api/files", responses((status = OK, body = Files)))]
async fn files(State(app): Shared) -> Answer<Files> {
    let found = blocking(app, |app| {
        let mut files = Files::default();
        files.gather(&app.options.folder, "", 0);
        files.definitions.sort();
        files.recordings.sort();
        Ok(files)
    });
    found.await.map(Json)
}

#[derive(Serialize, ToSchema)]
struct Fit {
    #[serde(rename = "type")]
    type_name: String,
    /// Whether it is declared to do the same job.
    alike: bool,
}

/// The types that can take a block's place, its own first.
#[utoipa::path(get, path = "/api/fits/{block}", params(("block" = String, Path)), responses((status = OK, body = Vec<Fit>)))]
async fn fits(State(app): Shared, extract::Path(block): extract::Path<String>) -> Answer<Vec<Fit>> {
    let types = blocking(app, move |app| {
        let plan = lock(&app.session).plan()?.clone();
        plan.fitting_types(&block)
    });
    Ok(Json(types.await?.into_iter().map(|(type_name, alike)| Fit { type_name, alike }).collect()))
}

/// The radios, as `phyflow devices --json` gives them.
#[utoipa::path(get, path = "/api/devices", responses((status = OK, body = Vec<RadioInfo>)))]
async fn devices(State(app): Shared) -> Answer<Vec<RadioInfo>> {
    blocking(app, |_| Ok(phyflow_blocks::Radio::list())).await.map(Json)
}

/// A radio to listen on for three seconds.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct DeviceTest {
    /// As `--device`.
    device: String,
    /// In Hz; null for the highest that the driver sustains.
    sample_rate: Option<f64>,
    /// In Hz; null for 915 MHz.
    frequency: Option<f64>,
    /// In dB; null leaves it as it is.
    gain: Option<f64>,
    /// Null leaves it as it is.
    antenna: Option<String>,
}

/// Tests a radio as `phyflow devices --test --json` does. Nothing is transmitted.
#[utoipa::path(post, path = "/api/devices/test", request_body = DeviceTest, responses((status = OK, body = RadioTest)))]
async fn test_device(State(app): Shared, Body(asked): Body<DeviceTest>) -> Answer<RadioTest> {
    let tested = blocking(app, move |app| {
        let may_share = lock(&app.session).workshop.settings.may_transmit();
        phyflow_blocks::Radio::check_may_share(&asked.device, may_share)?;
        let radio = phyflow_blocks::Radio::open(&asked.device)?;
        if lock(&app.session).is_streaming_on(&radio) {
            return Err(phyflow_runtime::Error::usage("the running graph uses this radio")
                .help("stop the graph first"));
        }
        let mut setup = radio.test_setup(asked.frequency, asked.sample_rate)?;
        (setup.gain, setup.antenna) = (asked.gain, asked.antenna);
        radio.test(setup, &Stopper::default())
    });
    tested.await.map(Json)
}
