//! Shows what a tracker gives, and records it. No sound card is opened.

use std::path::PathBuf;
use std::time::Duration;

use super::Outcome;
use super::{Context, Event};
use crate::clock::{GLANCE, Throttle};
use crate::error::Result;
use crate::files;
use crate::operator::Control;
use crate::present::text;
use crate::progress::Progress;
use crate::range::{LONGEST_SECONDS, in_range};
use crate::rig::Rig;
use crate::tracker::session::{Tracked, TrackerSession};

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

pub fn follow_tracker(request: &Request, context: &Context) -> Result<Tracked> {
    let rig = Rig::load(&request.rig)?;
    let seconds = request
        .seconds
        .map(|own| in_range("--seconds", own, 0.0..=LONGEST_SECONDS));
    let length = seconds.transpose()?.map(Duration::from_secs_f64);
    if let Some(out) = &request.out {
        files::refuse_overwriting(out, &rig.files())?;
    }

    let devices = context.devices(&rig);
    let tracker = devices.require_tracker()?;
    if request.zero {
        tracker.inlet.zero();
    }
    let (clock, origin) = (tracker.clock(), tracker.origin());
    let mut following = TrackerSession::new(tracker, request.out.as_deref(), devices.monitor())?;
    let attended = context.operator.attend(&[Control::Zero, Control::Stop]);
    let pace = Throttle::new(clock.as_ref(), attended || length.is_none());

    let mut next_shown = Duration::ZERO;
    loop {
        clock.sleep(GLANCE);
        pace.keep(clock.as_ref());
        following.update(context)?;
        let elapsed = clock.now() - origin;
        if following.has_poses() && elapsed >= next_shown {
            next_shown = elapsed + SHOWN_EVERY;
            context.tell(Event::Pose(following.present()));
        }

        let control = context.operator.control(Duration::ZERO);
        if control == Some(Control::Zero) {
            following.tracker.inlet.zero();
        }
        let is_over =
            following.tracker.inlet.has_ended() || length.is_some_and(|own| elapsed >= own);
        if is_over || control == Some(Control::Stop) || context.control().is_raised() {
            break;
        }
    }

    if !following.has_poses() {
        return Err(following.no_pose());
    }
    Ok(following.summary())
}
