//! The WebSocket. Each one looks up what is new on its own timer, so a slow one holds up nothing else.

use std::collections::HashMap;
use std::sync::Arc;

use axum::extract::ws::{Message, WebSocket};
use serde::Deserialize;
use serde_json::{Value as Json, json};

use crate::probe::Probe;
use crate::{App, TICK, lock};

pub const MOST_SOCKETS: usize = 32;
pub const LARGEST_MESSAGE: usize = 1 << 16;
pub const MOST_PROBES: usize = 8;
const MOST_FRAMES: usize = 200;
const MOST_RECORDED_FRAMES: usize = 1000;

#[derive(Deserialize)]
struct Wish {
    probes: Vec<String>,
}

/// What a client has been told.
#[derive(Default)]
struct Client {
    revision: u64,
    frame: u64,
    sweeps: HashMap<u64, u64>,
    wanted: Vec<String>,
    probes: Vec<Arc<Probe>>,
    /// The state under which `wanted` was last looked for.
    probed_at: Option<u64>,
}

impl Client {
    fn news(&mut self, app: &App) -> Vec<Json> {
        let (state, status) = (lock(&app.state).clone(), lock(&app.status).clone());
        let mut news = Vec::new();
        if std::mem::replace(&mut self.revision, state.revision) != state.revision {
            news.push(json!({ "state": *state }));
        }
        news.push(json!({ "status": *status }));
        let log = lock(&app.log);
        // Of a live source only the newest frames matter, but a recording's are all drawn.
        let fresh = log.since(self.frame);
        let skipped =
            if log.is_of_a_recording() { 0 } else { fresh.len().saturating_sub(MOST_FRAMES) };
        let fresh: Vec<_> = fresh.skip(skipped).take(MOST_RECORDED_FRAMES).cloned().collect();
        drop(log);
        self.frame = fresh.last().map_or(self.frame, |last| last.number);
        let (frames, dropped): (Vec<_>, Vec<_>) =
            fresh.into_iter().partition(|frame| frame.came_out);
        for (key, rows) in [("frames", frames), ("dropped", dropped)] {
            news.extend((!rows.is_empty()).then(|| json!({ key: rows })));
        }
        let mut told = std::mem::take(&mut self.sweeps);
        for job in app.sweeps.all() {
            let sweep = &lock(&job).state;
            self.sweeps.insert(sweep.id, sweep.revision);
            if told.remove(&sweep.id) != Some(sweep.revision) {
                news.push(json!({ "sweep": sweep }));
            }
        }
        news.extend(told.into_keys().map(|id| json!({ "deleted_sweep": id })));
        news.extend(self.probes.iter().filter_map(|probe| Some(json!({ "probe": probe.take()? }))));
        news
    }

    /// A block that is not there yet is looked for again after each change.
    async fn place_probes(&mut self, app: &Arc<App>) {
        self.probes.retain(|probe| self.wanted.contains(&probe.block));
        let missing: Vec<_> = self
            .wanted
            .iter()
            .filter(|block| self.probes.iter().all(|probe| probe.block != **block))
            .cloned()
            .collect();
        if self.probed_at.replace(self.revision) != Some(self.revision) && !missing.is_empty() {
            let app = app.clone();
            let place = move || {
                missing
                    .iter()
                    .filter_map(|block| lock(&app.session).probe(block).ok())
                    .collect::<Vec<_>>()
            };
            self.probes.extend(tokio::task::spawn_blocking(place).await.unwrap_or_default());
        }
    }
}

pub async fn serve(app: Arc<App>, mut socket: WebSocket) {
    let (mut client, mut timer) = (Client::default(), tokio::time::interval(TICK));
    timer.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
    loop {
        let news = tokio::select! {
            message = socket.recv() => match message {
                Some(Ok(Message::Text(text))) => match serde_json::from_str(&text) {
                    Ok(Wish { probes }) if probes.len() <= MOST_PROBES => {
                        (client.wanted, client.probed_at) = (probes, None);
                        Vec::new()
                    }
                    _ => vec![json!({ "error": format!("send {{\"probes\": [...]}} with at most {MOST_PROBES} blocks") })],
                },
                Some(Ok(_)) => Vec::new(),
                _ => return,
            },
            _ = timer.tick() => client.news(&app),
        };
        for message in news {
            // One that has stopped reading gives its place up.
            if !tokio::time::timeout(150 * TICK, socket.send(Message::text(message.to_string())))
                .await
                .is_ok_and(|sent| sent.is_ok())
            {
                return;
            }
        }
        client.place_probes(&app).await;
    }
}
