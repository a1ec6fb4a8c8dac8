//! Turns sound files into sources for the player, and watches those that stream from the disk.

use serde::Serialize;

use crate::clock::JobControl;
use crate::dsp::samples;
use crate::error::Result;
use crate::finding::Code;
use crate::formats::sound::SoundReader;
use crate::playback::chain::FADE_SECONDS;
use crate::playback::streamed_sound::{self, StreamHandle};
use crate::progress::Progress;
use crate::render::{AnySource, StoredSound};
use crate::stats::rounded;

/// What was lost because a sound file could not be read in time.
#[derive(Debug, Serialize)]
pub struct DiskDropouts {
    #[serde(rename = "disk_dropouts")]
    pub count: u64,
    /// The length of all of them together.
    #[serde(rename = "disk_dropout_seconds")]
    pub seconds: f64,
}

#[derive(Default)]
pub struct FileStreams {
    streams: Vec<WatchedStream>,
    /// The frame of the last fault that [`Self::new_fault`] has told of.
    told_fault: Option<u64>,
}

struct WatchedStream {
    handle: StreamHandle,
    has_warned: bool,
}

impl FileStreams {
    /// The source of a sound, ready to play. A sound that is no longer than a stream's queue is held
    /// in memory. Fails if a fault has shown itself by then.
    pub fn open(
        &mut self,
        mut reader: SoundReader,
        looped: bool,
        control: &JobControl,
    ) -> Result<AnySource> {
        if reader.frames() <= streamed_sound::queue_frames(reader.rate()) as u64 {
            return Ok(Box::new(StoredSound::new(reader.read_to_end()?, looped)));
        }
        let (sound, mut handle) = streamed_sound::start(reader, looped)?;
        handle.wait_until_full(control);
        control.check()?;
        if let Some(fault) = handle.fault() {
            return Err(fault.error.clone());
        }
        self.streams.push(WatchedStream {
            handle,
            has_warned: false,
        });
        Ok(Box::new(sound))
    }

    /// Lets the readers get ahead. That is for a card whose time passes only when it is polled.
    pub fn wait_for_readers(&self, control: &JobControl) {
        for stream in &self.streams {
            stream.handle.wait_for_reader(control);
        }
    }

    /// Warns of each file's first dropout.
    pub fn warn_of_dropouts(&mut self, progress: &dyn Progress) {
        for stream in &mut self.streams {
            if stream.handle.dropouts() > 0 && !stream.has_warned {
                stream.has_warned = true;
                let message = format!(
                    "{} could not be read fast enough, so a part of it was not played: copy it to a faster disk",
                    stream.handle.path().display()
                );
                progress.warn(Code::SlowDisk, message);
            }
        }
    }

    /// The earliest fault that any reader has met so far.
    fn first_fault(&mut self) -> Option<&streamed_sound::Fault> {
        let handles = self.streams.iter_mut().map(|stream| &mut stream.handle);
        let faults = handles.filter_map(StreamHandle::fault);
        faults.min_by_key(|fault| fault.frame)
    }

    /// The frame at which playback must end because of a fault. Each such frame is given only once.
    pub fn new_fault(&mut self) -> Option<u64> {
        let frame = self.first_fault()?.frame;
        (self.told_fault.replace(frame) != Some(frame)).then_some(frame)
    }

    /// Fails if playback has reached a fault, having `played` this many frames at this `rate`.
    pub fn check_played(&mut self, played: u64, rate: u32) -> Result<()> {
        // A pause within the last fade ends playback that much sooner.
        let reached = played + samples(FADE_SECONDS, rate) as u64;
        match self.first_fault() {
            Some(fault) if fault.frame <= reached => {
                let seconds = fault.frame as f64 / f64::from(rate);
                let place = format!("playback ended there, after {seconds:.1} s");
                Err(fault.error.clone().help(place))
            }
            _ => Ok(()),
        }
    }

    pub fn dropouts(&self, rate: u32) -> DiskDropouts {
        let handles = || self.streams.iter().map(|stream| &stream.handle);
        let lost_frames: u64 = handles().map(StreamHandle::lost_frames).sum();
        DiskDropouts {
            count: handles().map(StreamHandle::dropouts).sum(),
            seconds: rounded(lost_frames as f64 / f64::from(rate), 3),
        }
    }
}
