//! Runs beside the audio thread while sound plays. It starts the card, passes on the operator's
//! controls and keeps up with the tracker.

use std::rc::Rc;
use std::time::Duration;

use super::controller::Controller;
use super::equipment::Equipment;
use super::file_streams::FileStreams;
use super::live_input::{LiveInput, LiveReport};
use super::material::Material;
use super::player::{Player, PlayerCommand};
use super::recording::Recording;
use super::{PlayEnvironment, PlaySettings};
use crate::audio::Host;
use crate::audio::live::{CpuLoad, LiveStream, RecordMode};
use crate::clock::{Clock, POLL_INTERVAL, Throttle};
use crate::error::Result;
use crate::finding::Code;
use crate::operator::{Control, Operator, OscControls};
use crate::playback::load::{PlaceCoverage, YawCoverage};
use crate::progress::Progress;
use crate::rig::Rig;
use crate::tracker::session::{TrackerSession, TrackingSummary};
use crate::tracker::{self, SharedPose};

/// The longest wait for a control. A control ends the wait at once, and the audio thread sees a
/// cancellation for itself. Waking more often would cost a tenth of the CPU time that playback takes.
const LONGEST_WAIT: Duration = Duration::from_millis(50);

/// The card plays silence before and after the sound, while connections are made and buffers drain.
/// The silence lasts for this time plus this many periods.
const SILENCE: Duration = Duration::from_millis(100);
const SILENT_PERIODS: f64 = 3.0;

pub struct Supervisor<'a> {
    live: LiveStream,
    clock: Rc<dyn Clock>,
    throttle: Throttle,
    /// Whether the card is simulated, so that time passes only when the stream is polled.
    simulated: bool,
    /// The card's period at the start.
    first_period: usize,
    /// The operator, if one is there to give controls.
    operator: Option<&'a dyn Operator>,
    remote: Option<OscControls>,
    tracker: Option<TrackerSession>,
    pose: SharedPose,
    /// This is present if the sound is live.
    live_input: Option<LiveInput>,
    file_streams: FileStreams,
    recording: Option<Recording>,
    /// One for each dataset that is rendered.
    coverages: Vec<YawCoverage>,
    /// This is present if the tracker moves the listener among the positions.
    place_coverage: Option<PlaceCoverage>,
    progress: &'a dyn Progress,
}

/// What is left when the card has been closed.
pub struct Supervised {
    /// Whether playback came to its end, or failed.
    pub ending: Result<()>,
    /// The period at the end, if the card is real.
    pub period: Option<usize>,
    pub dropouts: u64,
    pub load: CpuLoad,
    pub tracked: Option<TrackingSummary>,
    pub live: Option<LiveReport>,
    pub file_streams: FileStreams,
    /// Whether the recording, if there is one, was written whole.
    pub recorded: Result<()>,
}

impl<'a> Supervisor<'a> {
    /// Offers the controls to the operator, and starts the card. The player is still silent.
    pub fn start(
        player: Player,
        equipment: Equipment,
        material: &mut Material,
        controller: &Controller,
        settings: &PlaySettings,
        environment: &PlayEnvironment<'a>,
    ) -> Result<Self> {
        let rig = environment.rig;
        let rate = rig.audio.sample_rate;
        let is_tracked = equipment.tracker.is_some();
        let attended = environment
            .operator
            .attend(&controller.offered_controls(is_tracked));

        // The simulator runs as fast as it can, unless something real takes part or it has no end.
        let simulated = rig.audio.host == Host::Sim;
        let is_steered =
            attended || equipment.remote.is_some() || (is_tracked && has_real_tracker(rig));
        let needs_throttle = simulated && (is_steered || settings.is_endless());

        let first_period = equipment.card.period();
        let recorded_inputs = settings.recorded_inputs(rig)?.len();
        let recording = match &settings.live.record {
            Some(path) => Some(Recording::create(path, rate, recorded_inputs)?),
            None => None,
        };
        let keep = match recording {
            Some(_) => RecordMode::FirstInputs(recorded_inputs),
            None => RecordMode::Nothing,
        };
        let source = settings.source;
        let yaws_of = |dataset| {
            YawCoverage::of(dataset)
                .fixed_if(!is_tracked)
                .interpolated_if(source.interpolate)
        };
        let coverages = match rig.headphones {
            Some(_) => material.datasets.iter().map(yaws_of).collect(),
            None => Vec::new(),
        };
        let can_walk =
            source.interpolate && source.position.is_none() && material.datasets.len() > 1;
        let clock = environment.devices.clock();
        Ok(Self {
            live: LiveStream::start(equipment.card, &equipment.channel_map, player, rate, keep)?,
            throttle: Throttle::new(clock.as_ref(), needs_throttle),
            clock,
            simulated,
            first_period,
            operator: attended.then_some(environment.operator),
            remote: equipment.remote,
            tracker: equipment.tracker,
            pose: equipment.pose,
            live_input: material.live_input.take(),
            file_streams: std::mem::take(&mut material.file_streams),
            recording,
            coverages,
            place_coverage: can_walk.then(|| PlaceCoverage::of(&material.datasets)),
            progress: environment.progress,
        })
    }

    /// Plays until the sound ends, is stopped or fails, and then closes the devices.
    pub fn play_to_end(mut self, controller: &mut Controller) -> Supervised {
        let ending = self.play(controller);
        if let Some(tracker) = &self.tracker
            && !tracker.has_poses()
        {
            self.progress
                .warn(Code::TrackerLost, tracker.no_pose_error().message);
        }
        self.watch_live_input();
        self.file_streams.warn_of_dropouts(self.progress);
        let rest = std::mem::take(&mut self.live.recording);
        Supervised {
            live: self.live_input.as_ref().map(LiveInput::report),
            ending,
            period: self.live.period(),
            dropouts: self.live.dropouts(),
            load: self.live.load(),
            tracked: self.tracker.as_ref().map(TrackerSession::summary),
            file_streams: self.file_streams,
            recorded: self
                .recording
                .map_or(Ok(()), |recording| recording.finish(rest)),
        }
    }

    /// Once the sound has begun, a request to stop is no error, since it is the usual end of a loop.
    fn play(&mut self, controller: &mut Controller) -> Result<()> {
        self.play_silence()?;
        self.progress.control().check()?;
        controller.send(PlayerCommand::Start);
        if let Some(live_input) = &mut self.live_input {
            live_input.invite_sound(self.progress)?;
        }
        loop {
            controller.read_reports();
            if controller.has_ended {
                return self.play_silence();
            }
            self.progress.control().acknowledge_pause();
            self.follow_head()?;
            self.watch_live_input();
            self.tend_files(controller);
            if let Some(live_input) = &mut self.live_input {
                live_input.check()?;
            }
            for control in self.wait_for_controls() {
                match (control, &self.tracker) {
                    (Control::Zero, Some(session)) => session.tracker.input.zero(),
                    _ => controller.apply(control),
                }
            }
            controller.finish_moves();
            self.throttle.wait_for_real_time(self.clock.as_ref());
            self.live.look()?;
        }
    }

    fn play_silence(&mut self) -> Result<()> {
        let period = self.live.period().unwrap_or(self.first_period);
        let period_seconds = period as f64 / f64::from(self.live.recording.rate);
        let silence = SILENCE + Duration::from_secs_f64(SILENT_PERIODS * period_seconds);
        let end = self.clock.now() + silence;
        while self.clock.now() < end {
            self.throttle.wait_for_real_time(self.clock.as_ref());
            self.live.wait()?;
        }
        Ok(())
    }

    fn watch_live_input(&mut self) {
        if let Some(live_input) = &mut self.live_input {
            live_input.watch(self.progress);
        }
    }

    /// Keeps up with the sounds that are read and the recording that is written. A failure of either
    /// ends playback with the usual fade.
    fn tend_files(&mut self, controller: &mut Controller) {
        if self.simulated {
            self.file_streams.wait_for_readers(self.progress.control());
        }
        self.file_streams.warn_of_dropouts(self.progress);
        if let Some(frame) = self.file_streams.new_fault() {
            controller.send(PlayerCommand::StopAt(frame));
        }
        if let Some(recording) = &mut self.recording {
            recording.store(&mut self.live.recording);
            if recording.has_failed() {
                controller.send(PlayerCommand::Stop);
            }
        }
    }

    fn follow_head(&mut self) -> Result<()> {
        if let Some(tracker) = &mut self.tracker {
            tracker.update(self.progress)?;
        }
        for coverage in &mut self.coverages {
            coverage.warn_if_uncovered(self.pose.yaw(), self.progress);
        }
        if let Some(coverage) = &mut self.place_coverage
            && let Some(place) = self.pose.place()
        {
            coverage.warn_if_uncovered(place, self.progress);
        }
        Ok(())
    }

    fn wait_for_controls(&self) -> Vec<Control> {
        let patience = if self.simulated {
            Duration::ZERO
        } else {
            LONGEST_WAIT
        };
        match (self.operator, &self.remote) {
            // Only one of the two can be waited for, so that wait is kept short.
            (Some(operator), Some(remote)) => {
                let mut controls = operator.controls(Duration::ZERO);
                controls.extend(remote.controls(patience.min(POLL_INTERVAL)));
                controls
            }
            (Some(operator), None) => operator.controls(patience),
            (None, Some(remote)) => remote.controls(patience),
            (None, None) => {
                std::thread::sleep(patience);
                Vec::new()
            }
        }
    }
}

fn has_real_tracker(rig: &Rig) -> bool {
    let kind = rig.tracker.as_ref().map(|settings| settings.kind);
    kind.is_some_and(|kind| {
        !matches!(
            kind,
            tracker::TrackerKind::Sim | tracker::TrackerKind::Replay
        )
    })
}
