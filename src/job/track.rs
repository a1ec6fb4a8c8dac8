//! Shows what a tracker gives, and records it. No sound card is opened.

use std::path::PathBuf;
use std::time::Duration;

use super::following::{Following, Tracked};
use super::operator::Control;
use super::playback::Pace;
use super::{Context, Event, LONGEST_SECONDS, option};
use crate::clock::GLANCE;
use crate::error::Result;
use crate::files;
use crate::rig::Rig;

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

pub fn run(request: &Request, context: &Context) -> Result<Tracked> {
    let rig = Rig::load(&request.rig)?;
    let seconds = request
        .seconds
        .map(|own| option("--seconds", own, 0.0..=LONGEST_SECONDS));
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
    let mut following = Following::new(tracker, request.out.as_deref())?;
    let attended = context.operator.attend(&[Control::Zero, Control::Stop]);
    let pace = Pace::new(clock.as_ref(), attended || length.is_none());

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
        if is_over || control == Some(Control::Stop) || context.cancel.is_raised() {
            break;
        }
    }

    if !following.has_poses() {
        return Err(following.no_pose());
    }
    Ok(following.summary())
}
