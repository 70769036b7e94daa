//! Counters, frames and probes.

use axum::Json;
use axum::extract::{Path, Query, State, WebSocketUpgrade};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use phyflow_runtime::Error;
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::routes;

use super::traces::at_hand;
use super::{Answer, Plain, Refusal, Routes, Shared, WhileWanted, blocking, in_turn};
use crate::frames::KEPT_FRAMES;
use crate::model::{Received, Status};
use crate::probe::Snapshot;
use crate::{TICK, jobs, lock, socket};

pub fn routes() -> Routes {
    [routes!(status), routes!(frames), routes!(capture), routes!(probe), routes!(live)]
        .into_iter()
        .fold(Routes::new(), Routes::routes)
}

/// The counters, as they were at most 200 ms ago.
#[utoipa::path(get, path = "/api/status", responses((status = OK, body = Status)))]
async fn status(app: Shared) -> Json<Status> {
    Json(Status::clone(&lock(&app.status)))
}

#[derive(Deserialize, IntoParams)]
struct Since {
    /// Only frames with a higher `number`.
    #[serde(default)]
    since: u64,
    /// Also those that did not come out, and up to 10000.
    #[serde(default)]
    all: bool,
}

/// The last 1000 frames that came out, oldest first.
#[utoipa::path(get, path = "/api/frames", params(Since), responses((status = OK, body = Vec<Received>)))]
async fn frames(app: Shared, Plain(Query(query)): Plain<Query<Since>>) -> Json<Vec<Received>> {
    let (log, most) = (lock(&app.log), if query.all { KEPT_FRAMES } else { 1000 });
    let wanted = log.since(query.since).filter(|frame| query.all || frame.came_out);
    let mut newest: Vec<_> = wanted.rev().take(most).cloned().collect();
    newest.reverse();
    Json(newest)
}

/// The frames that came out, for Wireshark: all of a recording, as `rx --keep-bad --pcap` gives them, and
/// of any other source those that are still in the list.
#[utoipa::path(get, path = "/api/frames.pcap", responses((status = OK, body = Vec<u8>, content_type = "application/vnd.tcpdump.pcap")))]
async fn capture(State(app): Shared) -> Result<Response, Refusal> {
    let (wanted, turns) = (WhileWanted::default(), app.slow_turns.clone());
    let stopper = wanted.0.clone();
    let file = in_turn(app, turns, move |app| {
        let (workshop, plan) = at_hand(app)?;
        jobs::capture(&workshop, &plan, stopper)
    });
    Ok(file.await?.into_response())
}

/// The next frame that a block gives out; null if none comes within three seconds.
#[utoipa::path(get, path = "/api/probe/{block}", params(("block" = String, Path)), responses((status = OK, body = Option<Snapshot>)))]
async fn probe(State(app): Shared, Path(block): Path<String>) -> Answer<Option<Snapshot>> {
    let probe = blocking(app, move |app| lock(&app.session).probe(&block)).await?;
    for _ in 0..150 {
        tokio::time::sleep(TICK / 10).await;
        if let Some(snapshot) = probe.take() {
            return Ok(Json(Some(snapshot)));
        }
    }
    Ok(Json(None))
}

/// The WebSocket.
///
/// Each message is an object with one key. `state` comes first and after each change, `status` five
/// times a second, `frames` with those that have come out since, `dropped` with those that were lost
/// on the way, `sweep` whenever one has changed, and `deleted_sweep` with the id of one that is gone. Send
/// `{"probes": ["rx.tracker"]}` to get a `probe` for each of up to 8 blocks, in place of earlier ones.
#[utoipa::path(get, path = "/api/live", responses((status = SWITCHING_PROTOCOLS)))]
async fn live(State(app): Shared, upgrade: WebSocketUpgrade) -> Result<Response, Refusal> {
    let place = app.sockets.clone().try_acquire_owned();
    let place = place.map_err(|_| {
        Refusal(
            StatusCode::TOO_MANY_REQUESTS,
            Error::new(format!("{} WebSockets are open already", socket::MOST_SOCKETS)),
        )
    })?;
    Ok(upgrade.max_message_size(socket::LARGEST_MESSAGE).on_upgrade(async move |connection| {
        socket::serve(app, connection).await;
        drop(place);
    }))
}
