//! The daemon: one rig, a queue of jobs, and the HTTP routes and the console that steer them.
//!
//! One thread runs the jobs and one serves HTTP. They meet at the [`JobQueue`], which nobody holds
//! while waiting, and which the audio thread never touches. Clients fetch what they lack from it,
//! so nothing is queued for a slow one.

mod admission;
mod api;
mod auth;
mod connections;
mod console;
mod data;
mod demo_data;
mod error;
mod job_queue;
mod live;
mod log;
mod record;
mod worker;

use std::net::{SocketAddr, TcpListener};
use std::path::PathBuf;
use std::sync::Arc;

use serde::Serialize;

pub use api::{Invitation, Layout, News, Stopped};
pub use auth::TOKEN_VARIABLE;
pub use error::Complaint;
pub use record::{Record, State};

use self::auth::Guard;
use self::data::Data;
use self::job_queue::JobQueue;
use self::live::Live;
use crate::clock::JobControl;
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::rig::{Rig, TableNote};
use crate::turntable::Kind;
use crate::{files, osc};

/// Slow enough to watch, and fast enough for a whole position within minutes.
const SHOWROOM_SPEED: f64 = 10.0;

#[derive(Clone, Debug, clap::Args)]
#[group(id = "serve")]
pub struct Request {
    /// The rig file [default: a simulated rig, which is written to the data folder]
    pub rig: Option<PathBuf>,

    /// A port, or IP:PORT; port 0 is any free one
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:8440", value_parser = address)]
    pub listen: SocketAddr,

    /// The only folder that clients can name files in [default: the rig file's, or aurig-data]
    #[arg(long, value_name = "DIR")]
    pub data: Option<PathBuf>,

    /// A name under which clients reach this computer; may be repeated
    #[arg(long, value_name = "NAME")]
    pub allow_host: Vec<String>,

    /// Hold a simulated rig to so many times real time [default: 10 without a rig file]
    #[arg(long, value_name = "FACTOR", allow_hyphen_values = true)]
    pub sim_speed: Option<f64>,
}

/// Where a daemon that is ready can be found.
#[derive(Serialize)]
pub struct Serving {
    pub rig: String,
    pub data: PathBuf,
    pub url: String,
    /// With the token, unless that comes from the environment.
    pub link: String,
}

/// What the routes and the worker share.
struct Daemon {
    board: JobQueue,
    data: Data,
    guard: Guard,
    live: Live,
    rig_name: String,
}

fn address(text: &str) -> std::result::Result<SocketAddr, String> {
    text.parse().or_else(|_| osc::listening_address(text))
}

/// Serves until `quit` is raised. The data folder becomes the process's working directory.
pub fn run(request: &Request, quit: &JobControl, ready: impl FnOnce(&Serving)) -> Result<()> {
    let speed = request
        .sim_speed
        .or(request.rig.is_none().then_some(SHOWROOM_SPEED));
    let speed = speed
        .map(|own| crate::range::in_range("--sim-speed", own, 1.0..=1e6))
        .transpose()?;
    let guard = Guard::new(&request.allow_host, request.listen)?;
    let listener = TcpListener::bind(request.listen).map_err(|why| {
        Error::daemon(format!("cannot listen on {}: {why}", request.listen))
            .help("give --listen an address of this computer that nothing else uses")
    })?;
    let address = listener.local_addr().map_err(Error::daemon)?;

    let rig = match &request.rig {
        Some(path) => Rig::load(path)?,
        None => demo_data::furnish(request.data.as_deref())?,
    };
    let folder = request.data.as_deref();
    let data = Data::enter(
        folder.unwrap_or(files::folder_of(&rig.source.path)),
        &rig.source.path,
    )?;
    let rig = data.rig()?;

    let monitor = Monitor::new(speed);
    monitor.bearings().table = match rig.turntable.kind {
        Kind::Sim => Some(0.0),
        _ => TableNote::of(&rig).read().ok().flatten().map(|own| own.yaw),
    };
    let daemon = Arc::new(Daemon {
        board: JobQueue::open(data.own_folder(), monitor)?,
        live: Live::default(),
        rig_name: rig.name,
        data,
        guard,
    });

    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .max_blocking_threads(8)
        .build()
        .map_err(Error::daemon)?;
    let worker = worker::start(Arc::clone(&daemon))?;
    let url = format!("http://{}", connections::reachable(address));
    ready(&Serving {
        rig: daemon.rig_name.clone(),
        data: daemon.data.root.clone(),
        link: daemon.guard.link(&url),
        url,
    });

    let result = runtime.block_on(async {
        tokio::select! {
            result = connections::serve(listener, api::router(&daemon)) => result,
            result = live::tick(&daemon, quit, &worker) => result,
        }
    });
    runtime.shutdown_background();
    result
}
