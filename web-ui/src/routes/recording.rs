//! The spectrogram of a recording, and the search for what it holds.

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use phyflow_runtime::Error;
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::routes;

use super::experiments::experiment;
use super::{Answer, Body, Plain, Refusal, Routes, Shared, WhileWanted, in_turn};
use crate::explorer::{Overview, Scanned, Scanning};
use crate::lock;
use crate::model::Recording;

pub fn routes() -> Routes {
    [routes!(overview), routes!(tile), routes!(scan, scans), routes!(scan_capture)]
        .into_iter()
        .fold(Routes::new(), Routes::routes)
}

/// A file in the server's folder, and how to read it, as for the source.
#[derive(Deserialize, IntoParams)]
struct File {
    path: String,
    format: Option<String>,
    variable: Option<String>,
    skip_octets: Option<u64>,
    lane: Option<usize>,
    sample_rate: Option<f64>,
    #[serde(default)]
    swap_iq: bool,
    /// For a tile: reads every sample, however long that takes.
    #[serde(default)]
    thorough: bool,
}

impl File {
    fn given(self) -> Recording {
        let Self { path, format, variable, skip_octets, lane, sample_rate, swap_iq, .. } = self;
        let sample_rate = sample_rate.filter(|rate| *rate > 0.0 && rate.is_finite());
        Recording {
            path,
            format,
            variable,
            skip_octets,
            lane,
            sample_rate,
            swap_iq,
            ..Recording::default()
        }
    }
}

/// The length and the sample rate of a recording.
#[utoipa::path(get, path = "/api/recording", params(File), responses((status = OK, body = Overview)))]
async fn overview(State(app): Shared, Plain(Query(file)): Plain<Query<File>>) -> Answer<Overview> {
    let turns = app.tile_turns.clone();
    in_turn(app, turns, |app| app.explorer.overview(&app.registry, &file.given())).await.map(Json)
}

/// A piece of a recording's spectrogram.
///
/// Tile `index` has the columns from 256 times `index` on, each 2^`level` samples wide, and fewer than
/// 256 at the file's end. It is little-endian 16-bit integers: 1 if every sample went into it and else
/// 0, then each column's power, then each column's 256 bins from the lowest frequency up. Levels are
/// in hundredths of a dB, where a magnitude of 1 is 0 dB. A column shows the highest of its means over
/// 4096 samples; unless `thorough`, only the first of those is taken.
#[utoipa::path(get, path = "/api/recording/tiles/{level}/{index}", params(("level" = u32, Path), ("index" = u64, Path), File), responses((status = OK, body = Vec<u8>, content_type = "application/octet-stream")))]
async fn tile(
    State(app): Shared,
    Plain(Path(place)): Plain<Path<(u32, u64)>>,
    Plain(Query(file)): Plain<Query<File>>,
) -> Result<Response, Refusal> {
    let (wanted, is_thorough) = (WhileWanted::default(), file.thorough);
    let stopper = wanted.0.clone();
    let turns = if is_thorough { app.slow_turns.clone() } else { app.tile_turns.clone() };
    let bytes = in_turn(app, turns, move |app| {
        app.explorer.tile(&app.registry, &file.given(), place, is_thorough, &stopper)
    });
    Ok(([(CONTENT_TYPE, "application/octet-stream")], bytes.await?).into_response())
}

/// Searches a recording for every built-in PHY, as `phyflow scan` does. It counts as an experiment,
/// and ends when the client leaves.
#[utoipa::path(post, path = "/api/scan", request_body = Recording, responses((status = OK, body = Scanned)))]
async fn scan(State(app): Shared, Body(given): Body<Recording>) -> Answer<Scanned> {
    experiment(app, move |app, stopper| {
        let workshop = lock(&app.session).workshop.clone();
        app.explorer.scan(&workshop, &given, stopper)
    })
    .await
}

/// How far each scan that is running has come.
#[utoipa::path(get, path = "/api/scan", responses((status = OK, body = Vec<Scanning>)))]
async fn scans(app: Shared) -> Json<Vec<Scanning>> {
    Json(app.explorer.scans())
}

/// All the frames that one of the last 4 scans found, as pcap, or as pcapng if their link types differ.
#[utoipa::path(get, path = "/api/scan/{id}/frames", params(("id" = u64, Path)), responses((status = OK, body = Vec<u8>, content_type = "application/vnd.tcpdump.pcap")))]
async fn scan_capture(app: Shared, Plain(Path(id)): Plain<Path<u64>>) -> Result<Response, Refusal> {
    let gone = || Error::usage(format!("the frames of scan {id} are not kept")).help("scan again");
    let file = app.explorer.capture(id).ok_or_else(|| Refusal(StatusCode::NOT_FOUND, gone()))?;
    Ok(file.into_response())
}
