//! The daemon: one rig, a queue of jobs, and the HTTP routes and the console that steer them.
//!
//! One thread runs the jobs, and another serves HTTP. They share the [`JobQueue`]. Nobody holds the
//! queue's lock while waiting, and the audio thread never touches the queue. Each client fetches
//! what it has not yet seen, so nothing piles up for a slow client.

mod admission;
mod api;
mod auth;
mod body_limit;
mod connections;
mod console;
mod data_folder;
mod demo_data;
mod error;
mod event_log;
mod job_queue;
mod live;
mod readings;
mod record;
mod record_store;
mod worker;

use std::net::{SocketAddr, TcpListener};
use std::path::PathBuf;
use std::sync::Arc;

use serde::Serialize;

pub use api::{Invitation, RigDescription, Stopped};
pub use auth::TOKEN_VARIABLE;
pub use error::ErrorBody;
pub use job_queue::JobUpdate;
pub use record::{JobRecord, JobState};

use self::auth::Auth;
use self::data_folder::DataFolder;
use self::job_queue::JobQueue;
use self::live::Ticker;
use crate::clock::JobControl;
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::range::in_range;
use crate::rig::{Rig, TableNote};
use crate::turntable::TurntableKind;
use crate::{files, osc};

/// The speed of the built-in simulated rig, in times real time. It is slow enough to watch, and
/// fast enough to measure a whole position within minutes.
const DEMO_SPEED: f64 = 10.0;

/// The most threads that work on files for the HTTP routes at one time.
const MAX_BLOCKING_THREADS: usize = 8;

#[derive(Clone, Debug, clap::Args)]
#[group(id = "serve")]
pub struct ServeOptions {
    /// The rig file [default: a simulated rig, which is written to the data folder]
    pub rig: Option<PathBuf>,

    /// A port, or IP:PORT; port 0 is any free one
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:8440", value_parser = parse_address)]
    pub listen: SocketAddr,

    /// The only folder that clients can name files in [default: the rig file's, or aurig-data]
    #[arg(long, value_name = "DIR")]
    pub data: Option<PathBuf>,

    /// A name under which clients reach this computer; may be repeated
    #[arg(long, value_name = "NAME")]
    pub allow_host: Vec<String>,

    /// Limit a simulated rig to this multiple of real time [default: 10 without a rig file]
    #[arg(long, value_name = "FACTOR", allow_hyphen_values = true)]
    pub sim_speed: Option<f64>,
}

/// What a daemon serves, and where it can be reached.
#[derive(Serialize)]
pub struct DaemonInfo {
    /// The rig's name.
    pub rig: String,
    /// The data folder.
    pub data: PathBuf,
    pub url: String,
    /// The console's address. It contains the token, unless the token came from the environment.
    pub link: String,
}

/// What the routes and the worker share.
struct Daemon {
    queue: JobQueue,
    data_folder: DataFolder,
    auth: Auth,
    ticker: Ticker,
    rig_name: String,
}

/// Serves until `quit` is cancelled, and calls `on_ready` as soon as clients can connect.
///
/// The data folder becomes the working directory of the process.
pub fn run(
    options: &ServeOptions,
    quit: &JobControl,
    on_ready: impl FnOnce(&DaemonInfo),
) -> Result<()> {
    let speed = simulation_speed(options)?;
    let auth = Auth::new(&options.allow_host, options.listen)?;
    let socket = bind(options.listen)?;
    let address = socket.local_addr().map_err(Error::daemon)?;
    let daemon = Arc::new(Daemon::open(options, auth, speed)?);

    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .max_blocking_threads(MAX_BLOCKING_THREADS)
        .build()
        .map_err(Error::daemon)?;
    let worker = worker::start(Arc::clone(&daemon))?;
    on_ready(&daemon.info(address));

    let result = runtime.block_on(async {
        tokio::select! {
            result = connections::serve(socket, api::router(&daemon)) => result,
            result = live::tick_until_quit(&daemon, quit, &worker) => result,
        }
    });
    runtime.shutdown_background();
    result
}

impl Daemon {
    /// Loads the rig, takes the data folder, and restores the jobs that are stored in the folder.
    fn open(options: &ServeOptions, auth: Auth, simulation_speed: Option<f64>) -> Result<Self> {
        let chosen_folder = options.data.as_deref();
        let rig = match &options.rig {
            Some(path) => Rig::load(path)?,
            None => demo_data::create(chosen_folder)?,
        };
        let folder = chosen_folder.unwrap_or(files::folder_of(&rig.source.path));
        let data_folder = DataFolder::enter(folder, &rig.source.path)?;
        // The working directory has changed, so the rig is loaded again from its new path.
        let rig = data_folder.load_rig()?;

        let monitor = Monitor::new(simulation_speed);
        monitor.bearings().table = last_table_yaw(&rig);
        Ok(Self {
            queue: JobQueue::open(data_folder.private_folder(), monitor)?,
            data_folder,
            auth,
            ticker: Ticker::default(),
            rig_name: rig.name,
        })
    }

    fn info(&self, listening_on: SocketAddr) -> DaemonInfo {
        let url = format!("http://{}", connections::reachable(listening_on));
        DaemonInfo {
            rig: self.rig_name.clone(),
            data: self.data_folder.root.clone(),
            link: self.auth.console_link(&url),
            url,
        }
    }
}

fn parse_address(text: &str) -> std::result::Result<SocketAddr, String> {
    text.parse().or_else(|_| osc::listening_address(text))
}

/// The limit on a simulated rig's speed, in times real time.
fn simulation_speed(options: &ServeOptions) -> Result<Option<f64>> {
    match options.sim_speed {
        Some(speed) => Ok(Some(in_range("--sim-speed", speed, 1.0..=1e6)?)),
        None if options.rig.is_none() => Ok(Some(DEMO_SPEED)),
        None => Ok(None),
    }
}

fn bind(address: SocketAddr) -> Result<TcpListener> {
    TcpListener::bind(address).map_err(|why| {
        Error::daemon(format!("cannot listen on {address}: {why}"))
            .help("give --listen an address of this computer that nothing else uses")
    })
}

/// The yaw at which the turntable was left, if that is known.
fn last_table_yaw(rig: &Rig) -> Option<f64> {
    if rig.turntable.kind == TurntableKind::Sim {
        return Some(0.0);
    }
    let table = TableNote::of(rig).read().ok().flatten()?;
    Some(table.yaw)
}
