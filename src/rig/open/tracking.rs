//! Opens the rig's head tracker, which is a device, the replay of a file, or simulated.

use super::Devices;
use crate::audio::Host;
use crate::clock::Clock;
use crate::error::{Error, Result};
use crate::formats::track::Track;
use crate::sim;
use crate::tracker::{self, Replay, Tracker};

impl Devices<'_> {
    /// Opens the tracker, and fails if the rig has none.
    pub fn require_tracker(&self) -> Result<Tracker> {
        let Some(settings) = &self.rig.tracker else {
            let error = Error::input("this rig has no tracker");
            return Err(error.help("add [tracker] with its `kind`"));
        };
        let connection = tracker::connect(settings)
            .map_err(|error| self.tracker_error(error.key, &error.message))?;
        match connection {
            Some(connection) => connection.open(settings),
            None if settings.kind == tracker::TrackerKind::Replay => self.replay_file(settings),
            None => self.simulated_tracker(settings),
        }
    }

    /// A tracker that gives the poses of `track`, timed by the sound card's clock.
    pub fn replay(&self, name: String, track: Track, settings: &tracker::Settings) -> Tracker {
        let mut replay = Replay::new(track);
        if self.rig.audio.host != Host::Sim {
            return replay.open(name, settings);
        }
        let tracker = Tracker::new(name, settings, self.clock());
        let pose_input = tracker.input.clone();
        self.world
            .on_tick(move |world| replay.deliver(&pose_input, world.now(), |due| due));
        tracker
    }

    fn replay_file(&self, settings: &tracker::Settings) -> Result<Tracker> {
        let Some(file) = settings.file.as_ref().or(settings.port.as_ref()) else {
            let error = settings.missing_key("file");
            return Err(self.tracker_error(error.key, &error.message));
        };
        let path = self.rig.resolve(file);
        let name = format!("the replay of {}", path.display());
        Ok(self.replay(name, Track::read(&path)?, settings))
    }

    fn simulated_tracker(&self, settings: &tracker::Settings) -> Result<Tracker> {
        if self.rig.audio.host != Host::Sim {
            return Err(self.tracker_error("kind", "a simulated tracker needs a simulated card"));
        }
        let tracker = Tracker::new("the simulated tracker".into(), settings, self.clock());
        sim::tracker::attach(&self.world, tracker.input.clone(), settings);
        Ok(tracker)
    }

    /// An error that points at `key` in the rig file's `[tracker]`.
    fn tracker_error(&self, key: &str, why: &str) -> Error {
        self.rig.source.error_at(&format!("tracker.{key}"), why)
    }
}
