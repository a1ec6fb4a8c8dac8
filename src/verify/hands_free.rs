//! The hands-free method. The turntable swings the manikin, which wears the tracker and the
//! headphones. A marker tone in the headphones switches when the tracked yaw passes the middle of
//! the swing, and tones from a loudspeaker show the true yaw. `analysis::latency::turning` explains
//! how the latency follows from those.

use std::f64::consts::TAU;
use std::ops::Range;
use std::rc::Rc;
use std::time::Duration;

use super::method::{LatencyMethod, MethodOptions, plays_tones};
use super::probe::{ChainSettings, Gate, Probe, ProbeOnCards};
use super::series::{Evidence, Repeat, Series};
use super::session::{self, ProbeSession, Recorded, TimedYaw};
use crate::analysis::latency::turning::{self, EarTones, MARKER, TONES};
use crate::audio::cards::Cards;
use crate::audio::live::RecordMode;
use crate::audio::{ChannelMap, Host};
use crate::clock::Clock;
use crate::dsp::{gain, seeded};
use crate::error::{Error, Result};
use crate::geometry::{Position, wrap};
use crate::measure::positioner::HeadPositioner;
use crate::progress::Progress;
use crate::render::YawGrid;
use crate::rig::{Devices, Rig, Speaker};
use crate::tracker::Tracker;
use crate::turntable::{self, PriorState, Turntable};

const DEFAULT_REPEATS: usize = 13;

/// The table swings by up to this much to either side of the middle.
const SWING_DEGREES: f64 = 24.0;

/// Each swing falls short by a random amount, and is followed by a rest of random length. The
/// passes then do not fall into step with the tracker's poses or the card's blocks.
const LARGEST_SHORTFALL_DEGREES: f64 = 4.0;
const REST_SECONDS: Range<f64> = 0.5..0.7;

/// The speed of a pass is taken over this angle to either side of the middle.
const TIMED_DEGREES: f64 = 8.0;

/// That angle counts as taking at least this long, so that a jump of the tracker gives a finite speed.
const SHORTEST_TIMED_SECONDS: f64 = 0.01;

/// A lower sample rate cannot carry the loudspeaker's tones.
const LOWEST_RATE: u32 = 16000;

/// One swing from side to side, as the frames of the recording that it spans.
type Pass = Range<usize>;

pub fn measure(
    rig: &Rig,
    devices: &Devices,
    options: &MethodOptions,
    progress: &dyn Progress,
) -> Result<Series> {
    rig.require_speakers_and_receiver()?;
    require_suitable(rig)?;
    let middle = middle_of_swing(rig);
    rig.require_headphones()?;
    let mut outputs = rig.earphones_on_main_card();
    outputs.push(tone_speaker(rig, options, middle)?.output);
    let channel_map = ChannelMap {
        inputs: rig.receiver.inputs.clone(),
        outputs,
    };
    let swinging = Swinging {
        cards: devices.live_cards(Position::default(), &channel_map)?,
        tracker: session::open_tracker(rig, devices)?,
        settings: ChainSettings::of(rig, options.interpolate)?,
        channel_map,
        middle,
        rig,
        devices,
        options,
    };

    let mut positioner = HeadPositioner::open(rig, devices, PriorState::Fresh, progress)?;
    let swung = match &mut positioner.table {
        Some(table) => swinging.record(table, progress),
        None => Err(Error::input("this rig has no turntable")),
    };
    let (recorded, passes) = positioner.finish(swung, &mut (), progress)?;
    Ok(analyse(&recorded, &passes))
}

fn require_suitable(rig: &Rig) -> Result<()> {
    let [low, high] = rig.turntable.limits;
    let kind = rig.turntable.kind;
    let needs = |key: &str, what: &str| {
        Err(rig
            .source
            .error_at(key, format!("the hands-free method needs {what}")))
    };
    if !kind.has_motor() {
        needs("turntable.kind", "a turntable with a motor")
    } else if (kind == turntable::TurntableKind::Sim) != (rig.audio.host == Host::Sim) {
        needs(
            "turntable.kind",
            "a table and a card that are both real or both simulated",
        )
    } else if !rig.is_binaural() {
        needs("receiver.inputs", "two ears")
    } else if rig.audio.sample_rate < LOWEST_RATE {
        needs("audio.sample_rate", &format!("{LOWEST_RATE} Hz or more"))
    } else if high.floor() - low.ceil() < 2.0 * SWING_DEGREES {
        needs(
            "turntable.limits",
            &format!("{}° of travel", 2.0 * SWING_DEGREES),
        )
    } else {
        Ok(())
    }
}

/// The yaw nearest to 0 around which the table can swing.
fn middle_of_swing(rig: &Rig) -> f64 {
    let [low, high] = rig.turntable.limits;
    0f64.clamp(low.ceil() + SWING_DEGREES, high.floor() - SWING_DEGREES)
}

/// The loudspeaker that plays the tones. Unless the `options` name it, it is the suitable one that
/// a head at this yaw faces most nearly.
fn tone_speaker<'a>(rig: &'a Rig, options: &MethodOptions, yaw: f64) -> Result<&'a Speaker> {
    let [lowest, .., highest] = TONES;
    let need = format!("a main loudspeaker that plays from {lowest} to {highest} Hz");
    let suitable = rig.suitable_speakers(options.speaker, plays_tones, &need)?;
    let off_axis = |speaker: &Speaker| wrap(speaker.azimuth - yaw).abs() + speaker.elevation.abs();
    let speakers = suitable.into_iter().map(|index| &rig.speakers[index]);
    speakers
        .min_by(|a, b| off_axis(a).total_cmp(&off_axis(b)))
        .ok_or_else(|| {
            Error::input(format!("the hands-free method needs {need}"))
                .help("give --method tap or --method software")
        })
}

/// One second of the sum of sines at these `frequencies`, which peaks at `level_dbfs` at most.
fn tones(frequencies: &[f64], level_dbfs: f64, rate: u32) -> Vec<f32> {
    let sample = |frame: u32| {
        let sine = |hertz: &f64| (TAU * hertz * f64::from(frame) / f64::from(rate)).sin();
        let sum: f64 = frequencies.iter().map(sine).sum();
        (gain(level_dbfs) * sum / frequencies.len() as f64) as f32
    };
    (0..rate).map(sample).collect()
}

/// The part of a measurement that needs the turntable, ready to start.
struct Swinging<'a> {
    rig: &'a Rig,
    devices: &'a Devices<'a>,
    options: &'a MethodOptions<'a>,
    cards: Cards,
    channel_map: ChannelMap,
    tracker: Tracker,
    settings: ChainSettings,
    /// The yaw around which the table swings.
    middle: f64,
}

impl Swinging<'_> {
    /// Goes to the middle, starts the sound and swings. The recording is kept even if the swinging fails.
    fn record(
        self,
        table: &mut Turntable,
        progress: &dyn Progress,
    ) -> Result<(Recorded, Vec<Pass>)> {
        table.travel(self.middle, &mut (), progress.control())?;
        let probe = marker_probe(self.rig, &self.settings, self.cards, &self.tracker)?;
        let session = Rc::new(ProbeSession::start(
            probe,
            &self.channel_map,
            RecordMode::Inputs,
            self.rig,
            self.tracker,
            self.devices,
        )?);
        let plan = SwingPlan {
            middle: self.middle,
            table_step: self.rig.turntable.kind.step(),
            passes: self.options.repeats.unwrap_or(DEFAULT_REPEATS) + 1,
        };

        // The table waits on the session, so that the recording goes on while it moves.
        let table_clock = std::mem::replace(&mut table.clock, Rc::<ProbeSession>::clone(&session));
        let passes = swing(table, &plan, &session, progress);
        table.clock = table_clock;

        let session = Rc::into_inner(session).expect("the table has let go of the session");
        let recorded = session.finish(self.options.record, progress);
        let passes = passes?;
        Ok((recorded?, passes))
    }
}

/// The marker sounds while the tracked yaw is to the left of the middle.
fn marker_probe(
    rig: &Rig,
    settings: &ChainSettings,
    cards: Cards,
    tracker: &Tracker,
) -> Result<ProbeOnCards> {
    let rate = rig.audio.sample_rate;
    let gate = Gate {
        grid: YawGrid::new(vec![90.0, 270.0]).without_hysteresis(),
        silent_row: 1,
        spares_right_ear: false,
    };
    let marker = tones(&[MARKER], rig.headphone_level(), rate);
    let pose = tracker.input.shared_pose.clone();
    let mut on_cards = Probe::on_cards(settings, gate, marker, cards, pose)?;
    let speaker_tones = tones(&TONES, rig.sweep.level, rate);
    on_cards.probe.add_speaker(settings, speaker_tones)?;
    Ok(on_cards)
}

struct SwingPlan {
    middle: f64,
    /// The smallest turn that the table can make, in degrees.
    table_step: f64,
    passes: usize,
}

/// Goes from the middle to one side, and then makes the passes.
fn swing(
    table: &mut Turntable,
    plan: &SwingPlan,
    session: &ProbeSession,
    progress: &dyn Progress,
) -> Result<Vec<Pass>> {
    let mut rest_random = seeded(0);
    let mut shortfall_random = seeded(1);
    let mut rest = || {
        let seconds =
            REST_SECONDS.start + (REST_SECONDS.end - REST_SECONDS.start) * rest_random.f64();
        session.sleep_unless_cancelled(Duration::from_secs_f64(seconds), progress.control())
    };
    session.wait_for_first_pose(progress)?;
    rest()?;
    session.zero_tracker();

    let swings = plan.passes + 1;
    let mut end_frames = Vec::new();
    for done in 0..swings {
        progress.step(&format!("swing {}", done + 1), done, swings);
        let shortfall_steps =
            (LARGEST_SHORTFALL_DEGREES * shortfall_random.f64() / plan.table_step).round();
        let reach = SWING_DEGREES - shortfall_steps * plan.table_step;
        let offset = if done.is_multiple_of(2) {
            -reach
        } else {
            reach
        };
        table.travel(plan.middle + offset, &mut (), progress.control())?;
        rest()?;
        end_frames.push(session.recorded_frames());
        require_tracker_followed(&session.poses(progress)?, reach)?;
    }
    Ok(end_frames.windows(2).map(|ends| ends[0]..ends[1]).collect())
}

/// Fails unless the tracker shows at least half of the `reach` by which the table has left the middle.
fn require_tracker_followed(poses: &[TimedYaw], reach: f64) -> Result<()> {
    let turned = poses.last().map_or(0.0, |pose| pose.yaw.abs());
    if turned < reach / 2.0 {
        let message =
            format!("the table has turned by {reach:.1}°, and the tracker by {turned:.1}°");
        return Err(Error::check(message).help("put the tracker on the manikin"));
    }
    Ok(())
}

/// What one pass shows.
struct PassTiming {
    /// The time in the recording at which the marker switched.
    marker_seconds: f64,
    /// The time from the pose that passed the middle to the marker's switch at the ear.
    after_tracker_seconds: f64,
    degrees_per_second: f64,
}

impl PassTiming {
    /// `None` if the marker did not switch, or the poses did not cross the middle.
    fn of(pass: &Pass, recorded: &Recorded) -> Option<Self> {
        let sound = &recorded.sound;
        let marker_frame = turning::marker(&sound.channels[0], pass.clone(), sound.rate)? as f64;
        let poses = TimedYaw::since(&recorded.poses, sound.captured_at(pass.start as f64));
        let timed_seconds =
            (crossing(poses, TIMED_DEGREES)? - crossing(poses, -TIMED_DEGREES)?).abs();
        Some(Self {
            marker_seconds: marker_frame / f64::from(sound.rate),
            after_tracker_seconds: sound.captured_at(marker_frame) - crossing(poses, 0.0)?,
            degrees_per_second: 2.0 * TIMED_DEGREES / timed_seconds.max(SHORTEST_TIMED_SECONDS),
        })
    }
}

/// The time at which the poses first passed `yaw`, interpolated between two of them.
fn crossing(poses: &[TimedYaw], yaw: f64) -> Option<f64> {
    let pair = poses
        .windows(2)
        .find(|pair| (pair[0].yaw < yaw) != (pair[1].yaw < yaw))?;
    let from = pair[0];
    let to = pair[1];
    Some(from.seconds + (to.seconds - from.seconds) * (yaw - from.yaw) / (to.yaw - from.yaw))
}

/// Each two neighbouring passes, which go opposite ways, give one repeat.
fn analyse(recorded: &Recorded, passes: &[Pass]) -> Series {
    let timings: Vec<_> = passes
        .iter()
        .map(|pass| PassTiming::of(pass, recorded))
        .collect();
    let ears = &recorded.sound.channels;
    let bearing = EarTones::new([&ears[0], &ears[1]], recorded.sound.rate);

    let mut repeats = Vec::new();
    let mut fits = Vec::new();
    for pair in timings.windows(2) {
        let [Some(there), Some(back)] = pair else {
            continue;
        };
        let markers = [there.marker_seconds, back.marker_seconds];
        let speeds = [there.degrees_per_second, back.degrees_per_second];
        let Some(fit) = bearing.latency(markers, speeds) else {
            continue;
        };
        let after_tracker = (there.after_tracker_seconds + back.after_tracker_seconds) / 2.0;
        repeats.push(Repeat {
            seconds: back.marker_seconds,
            latency_ms: 1e3 * fit.seconds,
            tracker_ms: Some(1e3 * (fit.seconds - after_tracker)),
        });
        fits.push(fit);
    }
    Series {
        method: LatencyMethod::HandsFree,
        discarded: passes.len() - 1 - repeats.len(),
        repeats,
        evidence: Some(Evidence::Fits(fits)),
    }
}
