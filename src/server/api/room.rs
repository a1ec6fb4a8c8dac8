//! The rig as it is and as it moves, its table, and the stop.

use std::path::PathBuf;
use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::Sent;
use super::{Shared, aside, jobs};
use crate::job::json::Form;
use crate::rig::Rig;
use crate::rig::calibration::overview::{self, Standing};
use crate::server::data::Data;
use crate::server::error::Answer;
use crate::server::live::{self, Status};
use crate::server::{Daemon, Record};
use crate::turntable::Kind;

pub fn routes() -> OpenApiRouter<Arc<Daemon>> {
    OpenApiRouter::new()
        .routes(routes!(status))
        .routes(routes!(stream))
        .routes(routes!(stop))
        .routes(routes!(turn_table))
        .routes(routes!(rig))
        .routes(routes!(calibrations))
}

/// What is running, what waits, and what was interrupted
#[utoipa::path(get, path = "/api/status", responses((status = OK, description = "The status", body = Status)))]
async fn status(State(daemon): Shared) -> Json<Status> {
    Json(live::status(&daemon))
}

/// Watch the room
///
/// Server-sent events: `status` (a Status) at first and at each change, `event` (a Notice) for each
/// event of a job, and `meters` (Readings) 20 times a second.
#[utoipa::path(get, path = "/api/stream",
    responses((status = OK, description = "It does not end", body = String, content_type = "text/event-stream")))]
async fn stream(State(daemon): Shared) -> Answer<impl IntoResponse> {
    Ok((
        [(header::CONTENT_TYPE, "text/event-stream")],
        live::stream(daemon)?,
    ))
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct Stopped {
    /// The ids of the job that had the rig, and of those that waited.
    pub cancelled: Vec<u64>,
}

/// Silence the outputs, halt the table, and cancel the job and the queue
#[utoipa::path(post, path = "/api/stop", responses((status = OK, description = "What it stopped", body = Stopped)))]
async fn stop(State(daemon): Shared) -> Json<Stopped> {
    let cancelled = daemon.board.stop();
    tokio::task::spawn_blocking(move || daemon.board.save());
    Json(Stopped { cancelled })
}

/// The options of `aurig turn`.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Move {
    /// Turn to this yaw.
    yaw: Option<f64>,
    /// Turn by so many degrees to the left.
    by: Option<f64>,
    /// Make where it ends up yaw 0.
    zero: Option<bool>,
    /// The yaw at which it stands now, for when aurig cannot know it.
    table_at: Option<f64>,
}

/// Turn the table now
///
/// It is refused while a job has the rig, so that no move comes later by surprise.
#[utoipa::path(post, path = "/api/table", request_body = Move,
    responses((status = ACCEPTED, description = "The job that turns it", body = Record)))]
async fn turn_table(
    State(daemon): Shared,
    Sent(sent): Sent<Move>,
) -> Answer<(StatusCode, Json<Record>)> {
    let options = [
        ("yaw", json!(sent.yaw)),
        ("by", json!(sent.by)),
        ("zero", json!(sent.zero)),
        ("table_at", json!(sent.table_at)),
    ];
    let mut form = Form::new("turn");
    let given = options.into_iter().filter(|(_, value)| !value.is_null());
    form.0
        .extend(given.map(|(key, value)| (key.to_owned(), value)));
    jobs::enqueue(daemon, form, true).await
}

/// What is in the room.
#[derive(Serialize, Deserialize, ToSchema)]
#[schema(as = Rig)]
pub struct Layout {
    name: String,
    /// The data folder, on the daemon's computer.
    #[schema(value_type = String)]
    pub data: PathBuf,
    /// The rig file, from the data folder.
    #[schema(value_type = String)]
    pub file: PathBuf,
    /// That file's content.
    pub text: String,
    host: String,
    sample_rate: u32,
    buffer: u32,
    speakers: Vec<Speaker>,
    /// The left and the right earphone's output, or none.
    headphones: Vec<u16>,
    microphones: Vec<u16>,
    /// Whether the microphones are a left and a right ear.
    binaural: bool,
    /// The input of each loopback.
    loopbacks: Vec<u16>,
    turntable: Option<Turntable>,
    /// Its kind.
    tracker: Option<String>,
}

#[derive(Serialize, Deserialize, ToSchema)]
struct Speaker {
    name: String,
    output: u16,
    azimuth: f64,
    elevation: f64,
    distance: f64,
}

#[derive(Serialize, Deserialize, ToSchema)]
struct Turntable {
    kind: String,
    /// The travel in yaw.
    limits: [f64; 2],
    /// Whether a new job takes wherever it stands as yaw 0.
    zeroes_at_start: bool,
}

impl Layout {
    fn of(rig: Rig, data: &Data) -> Self {
        let (table, headphones) = (&rig.turntable, rig.headphones.iter());
        let speaker = |own: &crate::rig::Speaker| Speaker {
            name: own.name.clone(),
            output: own.output.0,
            azimuth: own.azimuth,
            elevation: own.elevation,
            distance: own.distance,
        };
        Self {
            data: data.root.clone(),
            file: data.rig_file.clone(),
            host: rig.audio.host.to_string(),
            sample_rate: rig.audio.sample_rate,
            buffer: rig.audio.buffer,
            speakers: rig.speakers.iter().map(speaker).collect(),
            headphones: headphones
                .flat_map(|own| &own.outputs)
                .map(|own| own.0)
                .collect(),
            microphones: rig.receiver.inputs.iter().map(|own| own.0).collect(),
            binaural: rig.is_binaural(),
            loopbacks: rig.loopbacks.iter().map(|own| own.input.0).collect(),
            turntable: (table.kind != Kind::None).then(|| Turntable {
                kind: table.kind.to_string(),
                limits: table.limits,
                zeroes_at_start: table.kind.is_hardware() && !table.home,
            }),
            tracker: rig.tracker.as_ref().map(|own| own.kind.to_string()),
            text: rig.source.text.to_string(),
            name: rig.name,
        }
    }
}

/// The rig, as its file is now
#[utoipa::path(get, path = "/api/rig", responses((status = OK, description = "The rig", body = Layout)))]
async fn rig(State(daemon): Shared) -> Answer<Json<Layout>> {
    aside(daemon, |own| {
        Ok(Json(Layout::of(own.data.rig()?, &own.data)))
    })
    .await
}

/// Each kind of calibration, and whether it has been made and still holds
#[utoipa::path(get, path = "/api/calibrations",
    responses((status = OK, description = "In the order in which they are best made", body = [Standing])))]
async fn calibrations(State(daemon): Shared) -> Answer<Json<Vec<Standing>>> {
    aside(daemon, |own| Ok(Json(overview::all(&own.data.rig()?)))).await
}
