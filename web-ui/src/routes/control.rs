//! Choosing, changing, starting and saving the graph.

use std::sync::Arc;

use axum::Json;
use axum::body::Bytes;
use axum::extract;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use phyflow_runtime::Error;
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::{Answer, Body, Plain, Refusal, Routes, Shared, blocking, download};
use crate::lock;
use crate::model::{Edit, Source, State};
use crate::session::{Opening, Overwrite, Session, TypedIn};

pub fn routes() -> Routes {
    let all = [
        routes!(state),
        routes!(open),
        routes!(source),
        routes!(edit),
        routes!(undo),
        routes!(redo),
        routes!(start),
        routes!(stop),
        routes!(send),
        routes!(save),
        routes!(definition),
        routes!(typed),
        routes!(pin),
        routes!(restore, discard),
    ];
    all.into_iter().fold(Routes::new(), Routes::routes)
}

async fn change(
    extract::State(app): Shared,
    change: impl FnOnce(&mut Session) -> Result<(), Error> + Send + 'static,
) -> Answer<State> {
    blocking(app, |app| app.change(change))
        .await
        .map(|((), state)| Json(Arc::unwrap_or_clone(state)))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Meant {
    /// The `document` of the state that the request was made for. It is refused if another is open.
    document: Option<String>,
}

type ForDocument = Plain<extract::Query<Meant>>;

/// `change`, if the document that it is meant for is open.
fn only_for<T>(
    Plain(extract::Query(Meant { document })): ForDocument,
    change: impl FnOnce(&mut Session) -> Result<T, Error>,
) -> impl FnOnce(&mut Session) -> Result<T, Error> {
    move |session| session.expect_document(document.as_deref()).and_then(|()| change(session))
}

/// As `change`, for one that may have to ask first. `help` says how to answer.
async fn change_or_ask(
    extract::State(app): Shared,
    help: &str,
    change: impl FnOnce(&mut Session) -> Result<Option<Overwrite>, Error> + Send + 'static,
) -> Result<Response, Refusal> {
    Ok(match blocking(app, |app| app.change(change)).await? {
        (Some(files), _) => {
            (StatusCode::UNPROCESSABLE_ENTITY, Json(files.problem(help))).into_response()
        }
        (None, state) => Json(&*state).into_response(),
    })
}

/// The definition, its source and its graph.
#[utoipa::path(get, path = "/api/state", responses((status = OK, body = State)))]
async fn state(app: Shared) -> Json<State> {
    Json(State::clone(&lock(&app.state)))
}

#[derive(Deserialize, IntoParams)]
struct Gesture {
    /// Changes that follow each other under the same number, as those of a dragged slider, are one
    /// step to undo.
    gesture: Option<u64>,
}

/// Opens a definition and starts it, unless it writes files or transmits.
#[utoipa::path(post, path = "/api/open", request_body = Opening, responses((status = OK, body = State)))]
async fn open(app: Shared, Body(open): Body<Opening>) -> Answer<State> {
    change(app, move |session| session.open(open)).await
}

/// Replaces the source. A new SNR applies between two frames; all else drains and rebuilds the graph.
#[utoipa::path(put, path = "/api/source", params(Gesture, Meant), request_body = Source, responses((status = OK, body = State)))]
async fn source(
    app: Shared,
    meant: ForDocument,
    Plain(extract::Query(Gesture { gesture })): Plain<extract::Query<Gesture>>,
    Body(source): Body<Source>,
) -> Answer<State> {
    change(
        app,
        only_for(meant, move |session| {
            session.within(gesture, |session| session.set_source(source))
        }),
    )
    .await
}

/// Changes the definition, and the running graph with it.
#[utoipa::path(post, path = "/api/edit", params(Gesture, Meant), request_body = Edit, responses((status = OK, body = State)))]
async fn edit(
    app: Shared,
    meant: ForDocument,
    Plain(extract::Query(Gesture { gesture })): Plain<extract::Query<Gesture>>,
    Body(edit): Body<Edit>,
) -> Answer<State> {
    change(
        app,
        only_for(meant, move |session| session.within(gesture, |session| session.edit(&edit))),
    )
    .await
}

/// Takes the last of up to 100 changes back.
#[utoipa::path(post, path = "/api/undo", params(Meant), responses((status = OK, body = State)))]
async fn undo(app: Shared, meant: ForDocument) -> Answer<State> {
    change(app, only_for(meant, |session| session.step(false))).await
}

/// Makes it again.
#[utoipa::path(post, path = "/api/redo", params(Meant), responses((status = OK, body = State)))]
async fn redo(app: Shared, meant: ForDocument) -> Answer<State> {
    change(app, only_for(meant, |session| session.step(true))).await
}

#[derive(Default, Deserialize, ToSchema)]
#[serde(default)]
struct Start {
    /// Whether the graph may replace files that have something in them.
    overwrite: bool,
}

/// Starts the graph. A refusal's `overwrites` names the files that it would replace.
#[utoipa::path(post, path = "/api/start", params(Meant), request_body = Option<Start>, responses((status = OK, body = State)))]
async fn start(app: Shared, meant: ForDocument, body: Bytes) -> Result<Response, Refusal> {
    let Start { overwrite } = serde_json::from_slice(&body).unwrap_or_default();
    let help = "choose another path, or start with \"overwrite\": true";
    change_or_ask(app, help, only_for(meant, move |session| session.start(overwrite))).await
}

/// Stops the source, and returns once the graph has drained. It stays stopped until it is started.
#[utoipa::path(post, path = "/api/stop", responses((status = OK, body = State)))]
async fn stop(app: Shared) -> Answer<State> {
    change(app, |session| {
        session.stop();
        Ok(())
    })
    .await
}

/// A payload, to which the FCS is added.
#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum Payload {
    Hex(String),
    /// Sent as UTF-8.
    Text(String),
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Ticket {
    /// Any number. The frame's row in the list has it too, so that a client knows its own.
    ticket: Option<u64>,
}

/// Sends one frame.
#[utoipa::path(post, path = "/api/send", params(Meant, Ticket), request_body = Payload, responses((status = OK, body = State)))]
async fn send(
    app: Shared,
    meant: ForDocument,
    Plain(extract::Query(Ticket { ticket })): Plain<extract::Query<Ticket>>,
    Body(payload): Body<Payload>,
) -> Answer<State> {
    let octets = match payload {
        Payload::Hex(text) => phyflow_blocks::parse_hex(&text)?,
        Payload::Text(text) => text.into_bytes(),
    };
    change(app, only_for(meant, move |session| session.send(octets, ticket))).await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Save {
    /// A path in the folder that ends in `.toml`.
    name: String,
    /// Whether it may replace any file of that name.
    #[serde(default)]
    replace: bool,
    /// Whether it may replace the definition's own file, if nothing else has changed that.
    #[serde(default)]
    update: bool,
}

/// Writes the definition into the server's folder, with the source and the pinned probes.
#[utoipa::path(post, path = "/api/save", params(Meant), request_body = Save, responses((status = OK, body = State)))]
async fn save(
    app: Shared,
    meant: ForDocument,
    Body(save): Body<Save>,
) -> Result<Response, Refusal> {
    let help = "choose another name, or replace it";
    change_or_ask(
        app,
        help,
        only_for(meant, move |session| session.save(&save.name, save.replace, save.update)),
    )
    .await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Typed {
    /// Null forgets it.
    text: Option<String>,
    /// If another document is open by now, the text goes into a recovery copy of this one.
    of: Option<TypedIn>,
}

/// Keeps text that was typed and is not applied yet, in the state and in the draft.
#[utoipa::path(put, path = "/api/typed", request_body = Typed, responses((status = OK, body = State)))]
async fn typed(app: Shared, Body(typed): Body<Typed>) -> Answer<State> {
    change(app, |session| match typed.of {
        Some(own) => session.set_typed_in(typed.text, own),
        None => {
            session.set_typed(typed.text);
            Ok(())
        }
    })
    .await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Pinned {
    /// At most 8; null leaves the choice to the panel.
    blocks: Option<Vec<String>>,
}

/// Chooses the probes that the panel shows together. They are saved with the definition.
#[utoipa::path(put, path = "/api/pinned", params(Meant), request_body = Pinned, responses((status = OK, body = State)))]
async fn pin(app: Shared, meant: ForDocument, Body(pinned): Body<Pinned>) -> Answer<State> {
    change(app, only_for(meant, |session| session.pin(pinned.blocks))).await
}

/// Opens one of the state's `drafts`.
#[utoipa::path(post, path = "/api/drafts/{id}", params(("id" = String, Path)), responses((status = OK, body = State)))]
async fn restore(app: Shared, extract::Path(id): extract::Path<String>) -> Answer<State> {
    change(app, move |session| session.restore(&id)).await
}

/// Deletes one.
#[utoipa::path(delete, path = "/api/drafts/{id}", params(("id" = String, Path)), responses((status = OK, body = State)))]
async fn discard(app: Shared, extract::Path(id): extract::Path<String>) -> Answer<State> {
    change(app, move |session| session.discard(&id)).await
}

/// The definition, to download.
#[utoipa::path(get, path = "/api/definition.toml", responses((status = OK, body = String, content_type = "application/toml")))]
async fn definition(app: Shared) -> Response {
    let shown = lock(&app.state).clone();
    let source = Some(&shown.source).filter(|_| shown.graph.sample_rate.is_some());
    let text = crate::notes::with_settings(&shown.text, source, shown.pinned.as_deref());
    download(&shown.name, "application/toml", text)
}
