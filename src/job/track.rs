//! `aurig track`: shows what a tracker gives, and records it. No sound card is opened.

use std::path::PathBuf;
use std::time::Duration;

use super::{Context, Event, Outcome};
use crate::clock::{POLL_INTERVAL, Throttle};
use crate::error::Result;
use crate::files;
use crate::operator::Control;
use crate::present::text;
use crate::progress::Progress;
use crate::range::{LONGEST_SECONDS, in_range};
use crate::rig::Rig;
use crate::tracker::session::{TrackerSession, TrackingSummary};

/// A pose is shown this often, which is about as fast as one can read it.
const SHOWN_EVERY: Duration = Duration::from_millis(100);

#[derive(Clone, Debug, clap::Args)]
#[group(id = "track")]
pub struct Request {
    /// The rig file
    pub rig: PathBuf,

    /// Stop after this time [default: at Ctrl-C, or when a replay ends]
    #[arg(long, allow_hyphen_values = true)]
    pub seconds: Option<f64>,

    /// Record every pose to this CSV file
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,

    /// Take the first pose as level and straight ahead
    #[arg(long)]
    pub zero: bool,
}

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    Outcome::new(&follow_tracker(request, context)?, text::playback::tracked)
}

fn follow_tracker(request: &Request, context: &Context) -> Result<TrackingSummary> {
    let rig = Rig::load(&request.rig)?;
    if let Some(seconds) = request.seconds {
        in_range("--seconds", seconds, 0.0..=LONGEST_SECONDS)?;
    }
    if let Some(out) = &request.out {
        files::refuse_overwriting(out, &rig.files())?;
    }

    let devices = context.devices(&rig);
    let tracker = devices.require_tracker()?;
    if request.zero {
        tracker.input.zero();
    }
    let origin = tracker.origin();
    let mut session = TrackerSession::new(tracker, request.out.as_deref(), devices.monitor())?;
    let time_limit = request.seconds.map(Duration::from_secs_f64);
    show_poses(&mut session, origin, time_limit, context)?;
    if !session.has_poses() {
        return Err(session.no_pose_error());
    }
    Ok(session.summary())
}

/// Shows the poses until the time is up, a replay ends, or the user stops the job. Time
/// counts from `origin` on the tracker's clock.
fn show_poses(
    session: &mut TrackerSession,
    origin: Duration,
    time_limit: Option<Duration>,
    context: &Context,
) -> Result<()> {
    let clock = session.tracker.clock();
    let attended = context.operator.attend(&[Control::Zero, Control::Stop]);
    let throttle = Throttle::new(clock.as_ref(), attended || time_limit.is_none());

    let mut next_shown = Duration::ZERO;
    loop {
        clock.sleep(POLL_INTERVAL);
        throttle.wait_for_real_time(clock.as_ref());
        session.update(context)?;
        let elapsed = clock.now() - origin;
        if session.has_poses() && elapsed >= next_shown {
            next_shown = elapsed + SHOWN_EVERY;
            context.tell(Event::Pose(session.current_reading()));
        }

        let control = context.operator.control(Duration::ZERO);
        if control == Some(Control::Zero) {
            session.tracker.input.zero();
        }
        let is_time_up = time_limit.is_some_and(|limit| elapsed >= limit);
        let is_stopped = control == Some(Control::Stop) || context.control().is_cancelled();
        if session.tracker.input.has_ended() || is_time_up || is_stopped {
            return Ok(());
        }
    }
}
