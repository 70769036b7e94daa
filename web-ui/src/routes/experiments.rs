//! Sweeps and transmitter tests.

use std::sync::{Arc, Mutex};

use axum::Json;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response::Response;
use phyflow_flowgraphs::{Excerpt, ImageFormat};
use phyflow_runtime::{Error, Stopper};
use tokio::sync::OwnedSemaphorePermit;
use utoipa_axum::routes;

use super::{Answer, Body, Refusal, Routes, Shared, blocking, download};
use crate::build::{Plan, Workshop};
use crate::experiments::{
    self, Job, MOST_AT_ONCE, MeasureRequest, Measured, SweepRequest, SweepState,
};
use crate::{App, lock};

pub fn routes() -> Routes {
    [
        routes!(sweeps, start_sweep),
        routes!(sweep, stop_sweep),
        routes!(sweep_file),
        routes!(measure),
        routes!(diagnose),
    ]
    .into_iter()
    .fold(Routes::new(), Routes::routes)
}

pub fn turn(app: &App) -> Result<OwnedSemaphorePermit, Refusal> {
    let busy = || {
        Error::new(format!("{MOST_AT_ONCE} experiments are running already"))
            .help("wait for one, or stop it")
    };
    app.experiments.turn().ok_or_else(|| Refusal(StatusCode::TOO_MANY_REQUESTS, busy()))
}

/// An experiment runs the definition's sinks too, and cannot ask first.
fn at_hand(app: &App) -> Result<(Workshop, Plan), Error> {
    let session = lock(&app.session);
    let plan = session.plan()?;
    match &session.workshop.endangered(plan)[..] {
        [] => Ok((session.workshop.clone(), plan.clone())),
        files => Err(Error::usage(format!("the experiment would replace {}", files.join(", ")))
            .help("remove the blocks that write files")),
    }
}

pub fn job(app: &App, id: u64) -> Result<Arc<Mutex<Job>>, Refusal> {
    let found = app.experiments.all().into_iter().find(|job| lock(job).state.id == id);
    found.ok_or_else(|| {
        Refusal(StatusCode::NOT_FOUND, Error::usage(format!("there is no sweep {id}")))
    })
}

/// The last 8 sweeps.
#[utoipa::path(get, path = "/api/sweeps", responses((status = OK, body = Vec<SweepState>)))]
async fn sweeps(app: Shared) -> Json<Vec<SweepState>> {
    Json(app.experiments.all().iter().map(|job| lock(job).state.clone()).collect())
}

/// Starts a sweep. Two experiments may run at once.
#[utoipa::path(post, path = "/api/sweeps", request_body = SweepRequest, responses((status = OK, body = SweepState)))]
async fn start_sweep(State(app): Shared, Body(request): Body<SweepRequest>) -> Answer<SweepState> {
    let turn = turn(&app)?;
    let started = blocking(app, |app| {
        let (workshop, plan) = at_hand(app)?;
        app.experiments.sweep(&workshop, &plan, request, turn)
    });
    started.await.map(Json)
}

/// One sweep.
#[utoipa::path(get, path = "/api/sweeps/{id}", params(("id" = u64, Path)), responses((status = OK, body = SweepState)))]
async fn sweep(app: Shared, Path(id): Path<u64>) -> Answer<SweepState> {
    Ok(Json(lock(&*job(&app, id)?).state.clone()))
}

/// Stops a sweep, which keeps what it has counted.
#[utoipa::path(delete, path = "/api/sweeps/{id}", params(("id" = u64, Path)), responses((status = OK, body = SweepState)))]
async fn stop_sweep(app: Shared, Path(id): Path<u64>) -> Answer<SweepState> {
    lock(&*job(&app, id)?).stopper.interrupt();
    sweep(app, Path(id)).await
}

/// A sweep's result, to download: `result.json`, `points.csv`, `curves.svg`, `curves.png` or
/// `curves.pdf`.
#[utoipa::path(get, path = "/api/sweeps/{id}/{file}", params(("id" = u64, Path), ("file" = String, Path)), responses((status = OK, body = String)))]
async fn sweep_file(
    State(app): Shared,
    Path((id, file)): Path<(u64, String)>,
) -> Result<Response, Refusal> {
    let result = lock(&*job(&app, id)?).result.clone();
    match (file.as_str(), result) {
        ("result.json", Some(result)) => Ok(download(&file, "application/json", Json(result))),
        ("points.csv", Some(result)) => Ok(download(&file, "text/csv", result.to_csv()?)),
        ("curves.svg", Some(result)) => Ok(download(&file, "image/svg+xml", result.to_svg()?)),
        ("curves.png" | "curves.pdf", Some(result)) => {
            let format = ImageFormat::of(&file)?;
            let kind = if format == ImageFormat::Png { "image/png" } else { "application/pdf" };
            Ok(download(
                &file,
                kind,
                blocking(app, move |_| format.render(&result.to_svg()?)).await?,
            ))
        }
        _ => Err(Refusal(
            StatusCode::NOT_FOUND,
            Error::usage(
                "a sweep has result.json, points.csv, curves.svg, curves.png and curves.pdf",
            ),
        )),
    }
}

/// Runs the transmitter tests.
#[utoipa::path(post, path = "/api/measure", request_body = MeasureRequest, responses((status = OK, body = Measured)))]
async fn measure(State(app): Shared, Body(request): Body<MeasureRequest>) -> Answer<Measured> {
    let turn = turn(&app)?;
    let measured = blocking(app, move |app| {
        let (_turn, (workshop, plan)) = (turn, at_hand(app)?);
        experiments::measure(&workshop, &plan, &request)
    });
    measured.await.map(Json)
}

/// Tries the likely reasons why the recording at hand gives no frames, as `rx` does. `remedy` has the
/// `change` that works, written as on the command line, and the `frames` that it gave; or is null.
#[utoipa::path(post, path = "/api/diagnose", responses((status = OK, body = Object)))]
async fn diagnose(State(app): Shared) -> Answer<serde_json::Value> {
    let turn = turn(&app)?;
    let found = blocking(app, move |app| {
        let (_turn, (_, plan)) = (turn, at_hand(app)?);
        let (Some(phy), Some(tuned)) = (&plan.phy, &plan.tuned) else {
            return Err(Error::usage("only a PHY that is fed by a recording can be diagnosed"));
        };
        let (recording, tuning, excerpt) = (tuned.excerpt()?, tuned.tuning, Excerpt::default());
        recording.source().then(excerpt.tap())?.run()?;
        let remedy = phy.diagnose(&excerpt, Some(&recording), tuning, &Stopper::default());
        Ok(serde_json::json!({ "remedy": remedy }))
    });
    found.await.map(Json)
}
