//! The routes, and the OpenAPI description that is made from them.

mod catalogue;
mod control;
mod experiments;
mod explanations;
mod recording;
mod traces;
mod watch;
mod wording;

use std::sync::Arc;

use axum::extract::{DefaultBodyLimit, FromRequest, FromRequestParts, Request};
use axum::http::StatusCode;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use axum::{Json, Router, middleware, routing};
use phyflow_runtime::{Error, Stopper};
use serde::de::DeserializeOwned;
use tokio::sync::Semaphore;
use utoipa::OpenApi;
use utoipa_axum::router::OpenApiRouter;

use crate::jobs::CaptureFile;
use crate::model::Problem;
use crate::{App, assets, guard};

const LARGEST_BODY: usize = 2 << 20;

type Shared = axum::extract::State<Arc<App>>;
type Routes = OpenApiRouter<Arc<App>>;
type Answer<T> = Result<Json<T>, Refusal>;

#[derive(OpenApi)]
#[openapi(
    info(
        title = "phyflow",
        description = "One running flowgraph. A refusal has a status of 400 or more, and a Problem as its body."
    ),
    components(schemas(Problem))
)]
struct Description;

pub struct Refusal(pub StatusCode, pub Error);

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self(StatusCode::UNPROCESSABLE_ENTITY, error)
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (self.0, Json(Problem::from(&self.1))).into_response()
    }
}

/// A JSON body, whose faults are refused like any other.
struct Body<T>(T);

impl<T: DeserializeOwned, S: Send + Sync> FromRequest<S> for Body<T> {
    type Rejection = Refusal;

    async fn from_request(request: Request, state: &S) -> Result<Self, Refusal> {
        let Json(body) = Json::from_request(request, state).await.map_err(|fault| {
            Refusal(fault.status(), Error::usage(wording::plainly(&fault.body_text())))
        })?;
        Ok(Self(body))
    }
}

/// A path or a query, whose faults are refused like any other.
struct Plain<T>(T);

impl<T: FromRequestParts<S, Rejection: std::fmt::Display>, S: Send + Sync> FromRequestParts<S>
    for Plain<T>
{
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Refusal> {
        T::from_request_parts(parts, state).await.map(Self).map_err(|fault| {
            Refusal(StatusCode::BAD_REQUEST, Error::usage(wording::plainly(&fault.to_string())))
        })
    }
}

/// Stops the work of a request that the client has given up.
#[derive(Default)]
struct WhileWanted(Stopper);

impl Drop for WhileWanted {
    fn drop(&mut self) {
        self.0.interrupt();
    }
}

/// Runs work that may wait on a thread that may.
async fn blocking<T: Send + 'static>(
    app: Arc<App>,
    work: impl FnOnce(&App) -> Result<T, Error> + Send + 'static,
) -> Result<T, Refusal> {
    let outcome = tokio::task::spawn_blocking(move || work(&app)).await;
    Ok(outcome.map_err(|cause| {
        Refusal(StatusCode::INTERNAL_SERVER_ERROR, Error::new(cause.to_string()))
    })??)
}

/// The same, once one of `turns` is free.
async fn in_turn<T: Send + 'static>(
    app: Arc<App>,
    turns: Arc<Semaphore>,
    work: impl FnOnce(&App) -> Result<T, Error> + Send + 'static,
) -> Result<T, Refusal> {
    let turn = turns.acquire_owned().await;
    let done = blocking(app, move |app| {
        let _turn = turn;
        work(app)
    });
    done.await
}

fn download(name: &str, kind: &str, bytes: impl IntoResponse) -> Response {
    let name: String = name
        .rsplit('/')
        .next()
        .unwrap_or("")
        .chars()
        .map(|c| if c.is_ascii_alphanumeric() || ".-".contains(c) { c } else { '_' })
        .collect();
    (
        [
            (CONTENT_TYPE, kind.to_owned()),
            (CONTENT_DISPOSITION, format!("attachment; filename=\"{name}\"")),
        ],
        bytes,
    )
        .into_response()
}

impl IntoResponse for CaptureFile {
    fn into_response(self) -> Response {
        download(&self.name, "application/vnd.tcpdump.pcap", self.bytes)
    }
}

pub fn router(app: Arc<App>) -> Router {
    let routes = [
        catalogue::routes(),
        control::routes(),
        watch::routes(),
        experiments::routes(),
        explanations::routes(),
        traces::routes(),
        recording::routes(),
    ];
    let (api, description) = routes
        .into_iter()
        .fold(Routes::with_openapi(Description::openapi()), Routes::merge)
        .split_for_parts();
    api.route("/api/openapi.json", routing::get(async move || Json(description)))
        .with_state(app.clone())
        .merge(assets::router())
        .fallback(async || {
            Refusal(
                StatusCode::NOT_FOUND,
                Error::usage("there is no such route").help("see /api/openapi.json"),
            )
        })
        .layer(DefaultBodyLimit::max(LARGEST_BODY))
        .layer(middleware::from_fn_with_state(app, guard::admit))
}
