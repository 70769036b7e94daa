//! Following one frame.

use axum::Json;
use axum::extract::{Path, State};
use axum::response::Response;
use phyflow_runtime::Error;
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::experiments::job;
use super::{Answer, Body, Plain, Refusal, Routes, Shared, download, in_turn};
use crate::build::{Plan, Workshop};
use crate::probe::Snapshot;
use crate::trace::{FILE_KINDS, Rerun, Subject, Trace};
use crate::{App, lock};

pub fn routes() -> Routes {
    let all = [routes!(follow), routes!(trace), routes!(probe), routes!(export)];
    all.into_iter().fold(Routes::new(), Routes::routes)
}

pub fn at_hand(app: &App) -> Result<(Workshop, Plan), Error> {
    let session = lock(&app.session);
    Ok((session.workshop.clone(), session.plan()?.clone()))
}

async fn with_rerun<T: Send + 'static>(
    State(app): Shared,
    id: u64,
    take: impl FnOnce(&Rerun) -> Result<T, Error> + Send + 'static,
) -> Result<T, Refusal> {
    let turns = app.trace_turns.clone();
    let taken = in_turn(app, turns, move |app| {
        let (workshop, plan) = at_hand(app)?;
        take(&*app.traces.run(id, &workshop, &plan)?)
    });
    taken.await
}

#[derive(Deserialize, ToSchema)]
#[serde(tag = "of", rename_all = "snake_case", deny_unknown_fields)]
enum Wanted {
    /// The row of the list of frames that has this `number`.
    List { number: u64 },
    /// One of the `failed` frames, or any other, of the point with this place among a sweep's `points`.
    Sweep { sweep: u64, point: usize, frame: u64 },
}

/// Runs one frame again by itself, and keeps it as one of the last 32 traces.
#[utoipa::path(post, path = "/api/traces", request_body = Wanted, responses((status = OK, body = Trace)))]
async fn follow(app: Shared, Body(wanted): Body<Wanted>) -> Answer<Trace> {
    let subject = match wanted {
        Wanted::List { number } => {
            let listed = in_turn(app.0.clone(), app.trace_turns.clone(), move |app| {
                let (workshop, plan) = at_hand(app)?;
                Subject::listed(number, &workshop, &plan)
            });
            listed.await?
        }
        Wanted::Sweep { sweep, point, frame } => {
            let followed = lock(&*job(&app, sweep)?).to_follow();
            let (result, document) =
                followed.ok_or_else(|| Error::usage("the sweep has not begun"))?;
            Subject::swept(result, point, frame, document)
        }
    };
    let id = app.traces.add(subject);
    trace(app, Plain(Path(id))).await
}

/// The frame's way through the graph as it is now. After a change, the frame is run again.
#[utoipa::path(get, path = "/api/traces/{id}", params(("id" = u64, Path)), responses((status = OK, body = Trace)))]
async fn trace(app: Shared, Plain(Path(id)): Plain<Path<u64>>) -> Answer<Trace> {
    with_rerun(app, id, |rerun| Ok(Json(rerun.trace.clone()))).await
}

/// The frame as a block gave it out, with up to 32768 items; null if it did not come that way.
#[utoipa::path(get, path = "/api/traces/{id}/{block}", operation_id = "probe_of_trace", params(("id" = u64, Path), ("block" = String, Path)), responses((status = OK, body = Option<Snapshot>)))]
async fn probe(
    app: Shared,
    Plain(Path((id, block))): Plain<Path<(u64, String)>>,
) -> Answer<Option<Snapshot>> {
    with_rerun(app, id, move |rerun| Ok(Json(rerun.snapshot(&block)))).await
}

/// The same whole, to download as `npy`, `csv` or, for one lane of samples, `cf32`.
#[utoipa::path(get, path = "/api/traces/{id}/{block}/{kind}", params(("id" = u64, Path), ("block" = String, Path), ("kind" = String, Path)), responses((status = OK, body = Vec<u8>, content_type = "application/octet-stream")))]
async fn export(
    app: Shared,
    Plain(Path((id, block, kind))): Plain<Path<(u64, String, String)>>,
) -> Result<Response, Refusal> {
    let known = FILE_KINDS.into_iter().find(|(known, _)| *known == kind);
    let (kind, media) =
        known.ok_or_else(|| Error::usage("a wire downloads as npy, csv or cf32"))?;
    let (name, bytes) = with_rerun(app, id, move |rerun| rerun.export(&block, kind)).await?;
    Ok(download(&name, media, bytes))
}
