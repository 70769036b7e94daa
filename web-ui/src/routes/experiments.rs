//! Sweeps, transmitter tests, and any other job.

use std::sync::{Arc, Mutex};

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::response::Response;
use phyflow_flowgraphs::job::{self, Diagnosis, Rerun};
use phyflow_flowgraphs::{ImageFormat, SweepResult};
use phyflow_runtime::{Error, Stopper, hearing_warnings};
use serde::{Deserialize, Serialize};
use tokio::sync::OwnedSemaphorePermit;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::{Answer, Body, Plain, Refusal, Routes, Shared, WhileWanted, blocking, download};
use crate::jobs::{
    Desk, Job, MOST_AT_ONCE, MeasureRequest, Measured, SweepRequest, SweepState, stem_of,
};
use crate::{App, lock};

pub fn routes() -> Routes {
    [
        routes!(sweeps, start_sweep),
        routes!(sweep, stop_sweep),
        routes!(sweep_file),
        routes!(open_sweep),
        routes!(metrics),
        routes!(rerun),
        routes!(run_job),
        routes!(measure),
        routes!(diagnose),
    ]
    .into_iter()
    .fold(Routes::new(), Routes::routes)
}

fn turn(app: &App) -> Result<OwnedSemaphorePermit, Refusal> {
    let busy = || {
        Error::new(format!("{MOST_AT_ONCE} experiments are running already"))
            .help("wait for one, or stop it")
    };
    app.job_turns
        .clone()
        .try_acquire_owned()
        .map_err(|_| Refusal(StatusCode::TOO_MANY_REQUESTS, busy()))
}

/// An experiment runs the definition's sinks too, and cannot ask first.
fn at_hand(app: &App, stopper: Stopper) -> Result<Desk, Error> {
    let session = lock(&app.session);
    let plan = session.plan()?;
    match &session.workshop.endangered(plan)[..] {
        [] if plan.phy.is_none() => {
            Err(Error::usage("only a PHY has sweeps and transmitter tests"))
        }
        [] => Ok(Desk::new(&session.workshop, &plan.setup, stopper)),
        files => Err(Error::usage(format!("the experiment would replace {}", files.join(", ")))
            .help("remove the blocks that write files")),
    }
}

/// Runs `work` as an experiment, which ends when the client leaves.
pub async fn experiment<T: Send + 'static>(
    app: Arc<App>,
    work: impl FnOnce(&App, Stopper) -> Result<T, Error> + Send + 'static,
) -> Answer<T> {
    let (turn, wanted) = (turn(&app)?, WhileWanted::default());
    let stopper = wanted.0.clone();
    let done = blocking(app, move |app| {
        let _turn = turn;
        work(app, stopper)
    });
    done.await.map(Json)
}

pub fn job(app: &App, id: u64) -> Result<Arc<Mutex<Job>>, Refusal> {
    app.sweeps.get(id).ok_or_else(|| {
        Refusal(StatusCode::NOT_FOUND, Error::usage(format!("there is no sweep {id}")))
    })
}

/// The sweeps, the oldest first, with those that earlier servers have kept in the folder.
#[utoipa::path(get, path = "/api/sweeps", responses((status = OK, body = Vec<SweepState>)))]
async fn sweeps(app: Shared) -> Json<Vec<SweepState>> {
    Json(app.sweeps.all().iter().map(|job| lock(job).state.clone()).collect())
}

/// Starts a sweep. Two experiments may run at once.
#[utoipa::path(post, path = "/api/sweeps", request_body = SweepRequest, responses((status = OK, body = SweepState)))]
async fn start_sweep(State(app): Shared, Body(request): Body<SweepRequest>) -> Answer<SweepState> {
    let turn = turn(&app)?;
    let started = blocking(app, |app| {
        let job = app.sweeps.start(at_hand(app, Stopper::default())?, request, turn)?;
        app.sweeps.review(&app.registry, &lock(&app.session).setup);
        Ok(lock(&job).state.clone())
    });
    started.await.map(Json)
}

/// The names of the built-in metrics.
#[utoipa::path(get, path = "/api/metrics", responses((status = OK, body = Vec<String>)))]
async fn metrics() -> Json<Vec<&'static str>> {
    Json(phyflow_flowgraphs::built_in_metrics().collect())
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct ResultFile {
    /// From the server's folder.
    path: String,
}

/// Adds a copy of a result that `sweep -o` or Python has kept to the sweeps.
#[utoipa::path(post, path = "/api/sweeps/open", request_body = ResultFile, responses((status = OK, body = SweepState)))]
async fn open_sweep(State(app): Shared, Body(file): Body<ResultFile>) -> Answer<SweepState> {
    let opened = blocking(app, move |app| {
        let job = app.sweeps.add(&SweepResult::load(&app.registry.resolve(&file.path)?)?);
        app.sweeps.review(&app.registry, &lock(&app.session).setup);
        Ok(lock(&job).state.clone())
    });
    opened.await.map(Json)
}

/// One sweep.
#[utoipa::path(get, path = "/api/sweeps/{id}", params(("id" = u64, Path)), responses((status = OK, body = SweepState)))]
async fn sweep(app: Shared, Path(id): Path<u64>) -> Answer<SweepState> {
    Ok(Json(lock(&*job(&app, id)?).state.clone()))
}

#[derive(Deserialize, IntoParams)]
struct Ending {
    /// Deletes a sweep that has ended, with its file.
    #[serde(default)]
    delete: bool,
}

/// Stops a sweep, which keeps what it has counted.
#[utoipa::path(delete, path = "/api/sweeps/{id}", params(("id" = u64, Path), Ending), responses((status = OK, body = SweepState)))]
async fn stop_sweep(
    app: Shared,
    Path(id): Path<u64>,
    Plain(Query(ending)): Plain<Query<Ending>>,
) -> Answer<SweepState> {
    let job = job(&app, id)?;
    let state = lock(&job).state.clone();
    match ending.delete {
        true => app.sweeps.delete(&state)?,
        false => lock(&job).stopper.interrupt(),
    }
    Ok(Json(state))
}

/// Runs a sweep again from what its result holds, as `phyflow rerun` does.
#[utoipa::path(post, path = "/api/sweeps/{id}/rerun", params(("id" = u64, Path)), responses((status = OK, body = Rerun)))]
async fn rerun(State(app): Shared, Path(id): Path<u64>) -> Answer<Rerun> {
    let result = lock(&*job(&app, id)?).result.clone();
    let result = result.ok_or_else(|| Error::usage("the sweep has not begun"))?;
    experiment(app, move |app, stopper| {
        let context = lock(&app.session).workshop.lend(stopper);
        result.rerun(&context, "".as_ref())
    })
    .await
}

/// A sweep's result, to download: `result.json`, `points.csv`, `curves.svg`, `curves.png` or
/// `curves.pdf`.
#[utoipa::path(get, path = "/api/sweeps/{id}/{file}", params(("id" = u64, Path), ("file" = String, Path)), responses((status = OK, body = String)))]
async fn sweep_file(
    State(app): Shared,
    Path((id, file)): Path<(u64, String)>,
) -> Result<Response, Refusal> {
    let result = lock(&*job(&app, id)?).result.clone();
    let phy = result.as_ref().map_or(String::new(), |result| stem_of(&result.sweep.phy));
    let name = format!("{phy}-sweep-{id}.{}", file.rsplit('.').next().unwrap_or(""));
    match (file.as_str(), result) {
        ("result.json", Some(result)) => Ok(download(&name, "application/json", Json(result))),
        ("points.csv", Some(result)) => Ok(download(&name, "text/csv", result.to_csv()?)),
        ("curves.svg", Some(result)) => Ok(download(&name, "image/svg+xml", result.to_svg()?)),
        ("curves.png" | "curves.pdf", Some(result)) => {
            let format = ImageFormat::of(&file)?;
            let kind = if format == ImageFormat::Png { "image/png" } else { "application/pdf" };
            Ok(download(
                &name,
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
    experiment(app, move |app, stopper| at_hand(app, stopper)?.measure(&request)).await
}

/// Tries the likely reasons why the recording at hand gives no frames, as `rx` does.
#[utoipa::path(post, path = "/api/diagnose", responses((status = OK, body = Diagnosis)))]
async fn diagnose(State(app): Shared) -> Answer<Diagnosis> {
    experiment(app, |app, stopper| {
        let desk = at_hand(app, stopper)?;
        desk.rx()?.find_cause(&desk.context)
    })
    .await
}

#[derive(Serialize, ToSchema)]
struct Done {
    /// What gives the same in the server's folder.
    command: String,
    /// What the job has told on the way, mistakes too.
    warnings: Vec<String>,
    /// As the command gives it with `--json`. For `rx` and `scan`, its lines are under `frames`.
    result: serde_json::Value,
}

/// Runs any job on the files in the server's folder, as its command would. It uses no radio.
#[utoipa::path(post, path = "/api/jobs", request_body = job::Job, responses((status = OK, body = Done)))]
async fn run_job(State(app): Shared, Body(job): Body<job::Job>) -> Answer<Done> {
    if job.uses_a_radio() {
        return Err(Error::usage("the panel uses a radio only as its source").into());
    }
    experiment(app, move |app, stopper| {
        let workshop = lock(&app.session).workshop.clone();
        if job.frame_limit().is_some_and(|limit| limit > workshop.settings.frame_limit()) {
            return Err(Error::usage("a job cannot raise the server's frame limit"));
        }
        let context = workshop.lend(stopper).telling(|news| {
            if let job::News::Note(text) = news {
                phyflow_runtime::warn_once(text);
            }
        });
        let (result, warnings) = hearing_warnings(|| job.run(&context));
        Ok(Done { command: job.command(), warnings, result: result? })
    })
    .await
}
