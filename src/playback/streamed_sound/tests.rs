//! A streamed sound on a disk that can be made to stall or to fail.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use assert_no_alloc::assert_no_alloc;

use super::*;
use crate::formats::sound::{Header, Samples};
use crate::render::SoundSource;

const RATE: u32 = 8000;

/// The fades of 10 ms at that rate.
const FADE: usize = 80;

/// Frame n has the samples n + 1 and −(n + 1).
#[derive(Default)]
struct Disk {
    position: u64,
    /// A read beyond this frame hangs until `is_released` is set.
    stalls_at: Option<u64>,
    is_released: Arc<AtomicBool>,
    fails_at: Option<u64>,
}

impl Samples for Disk {
    fn append(&mut self, frames: usize, channels: &mut [Vec<f32>]) -> Result<()> {
        let end = self.position + frames as u64;
        let reaches = |frame: Option<u64>| frame.is_some_and(|frame| end > frame);
        while reaches(self.stalls_at) && !self.is_released.load(SeqCst) {
            thread::sleep(WAIT_INTERVAL);
        }
        if reaches(self.fails_at) {
            return Err(Error::input("a bad sector"));
        }
        channels[0].extend((self.position..end).map(|frame| (frame + 1) as f32));
        channels[1].extend((self.position..end).map(|frame| -((frame + 1) as f32)));
        self.position = end;
        Ok(())
    }

    fn seek(&mut self, frame: u64) -> Result<()> {
        self.position = frame;
        Ok(())
    }
}

struct Playback {
    sound: StreamedSound,
    handle: StreamHandle,
    /// The first channel of all that has been read.
    heard: Vec<f32>,
}

impl Playback {
    fn new(disk: Disk, frames: u64, looped: bool) -> Self {
        let header = Header {
            rate: RATE,
            channels: 2,
            frames,
        };
        let reader = SoundReader::new(Path::new("disk"), header, disk);
        let (sound, handle) = start(reader, looped).unwrap();
        Self {
            sound,
            handle,
            heard: Vec::new(),
        }
    }

    /// Reads a block, whether or not the reader is ready.
    fn read(&mut self, frames: usize) {
        let mut block = vec![vec![0.5; frames]; 2];
        assert_no_alloc(|| self.sound.read(&mut block));
        assert!(block[0].iter().zip(&block[1]).all(|(a, b)| *a == -b));
        self.heard.extend(&block[0]);
    }

    /// Reads blocks of uneven lengths up to `frame`, and lets the reader keep ahead.
    fn play_until(&mut self, frame: usize) {
        for length in [128, 1, 4096, 333].into_iter().cycle() {
            if self.heard.len() == frame {
                return;
            }
            self.handle.wait_for_reader(&JobControl::default());
            self.read(length.min(frame - self.heard.len()));
        }
    }

    #[track_caller]
    fn assert_heard(&self, frames: std::ops::Range<usize>, expected: impl Fn(usize) -> usize) {
        for frame in frames {
            assert_eq!(self.heard[frame], expected(frame) as f32, "at {frame}");
        }
    }
}

#[test]
fn a_sound_plays_sample_for_sample_and_ends_in_silence() {
    let mut playback = Playback::new(Disk::default(), 200_003, false);
    playback.play_until(210_000);
    playback.assert_heard(0..200_003, |frame| frame + 1);
    playback.assert_heard(200_003..210_000, |_| 0);
    assert_eq!(playback.handle.dropouts(), 0);
    assert!(playback.handle.fault().is_none());
}

#[test]
fn a_loop_of_any_length_has_no_gap() {
    for length in [1, 1000, CHUNK_FRAMES, 70_001] {
        let mut playback = Playback::new(Disk::default(), length as u64, true);
        playback.play_until(150_000);
        playback.assert_heard(0..150_000, |frame| frame % length + 1);
    }
}

#[test]
fn a_sound_that_is_moved_along_unheard_is_ready_at_any_time() {
    let mut playback = Playback::new(Disk::default(), 70_001, true);
    for frame in (0..=200_000).step_by(500) {
        playback.handle.wait_for_reader(&JobControl::default());
        assert_no_alloc(|| playback.sound.seek(frame));
    }
    playback.read(100);
    playback.assert_heard(0..100, |frame| (200_000 + frame) % 70_001 + 1);
    assert_eq!(playback.handle.dropouts(), 0);
}

#[test]
fn a_stalled_disk_is_one_dropout_between_fades_and_the_sound_stays_in_time() {
    const STALL: usize = 8 * CHUNK_FRAMES;
    const RELEASE: usize = 100_000;
    // The reader goes on a quarter of a second ahead of playback.
    const RESUME: usize = RELEASE + 2000;
    let disk = Disk {
        stalls_at: Some(STALL as u64),
        ..Disk::default()
    };
    let is_released = Arc::clone(&disk.is_released);
    let mut playback = Playback::new(disk, 1_000_000, false);
    while playback.handle.positions.queued() < STALL as u64 {
        thread::sleep(WAIT_INTERVAL);
    }
    for _ in 0..RELEASE / 50 {
        playback.read(50);
    }
    is_released.store(true, SeqCst);
    playback.play_until(150_000);

    playback.assert_heard(0..STALL - FADE, |frame| frame + 1);
    playback.assert_heard(STALL..RESUME, |_| 0);
    playback.assert_heard(RESUME + FADE..150_000, |frame| frame + 1);
    let gain = |frame: usize| playback.heard[frame] / (frame + 1) as f32;
    for frame in 1..150_000 {
        assert!((gain(frame) - gain(frame - 1)).abs() < 1.01 / FADE as f32);
    }
    assert_eq!(playback.handle.dropouts(), 1);
    assert_eq!(playback.handle.lost_frames(), (RESUME - STALL) as u64);
}

#[test]
fn a_disk_that_never_answers_holds_up_neither_a_stop_nor_the_end() {
    let disk = Disk {
        stalls_at: Some(0),
        ..Disk::default()
    };
    let is_released = Arc::clone(&disk.is_released);
    let playback = Playback::new(disk, 1_000_000, true);
    let control = JobControl::default();
    control.cancel();
    playback.handle.wait_for_reader(&control);
    drop(playback);

    // The reader thread holds the other reference, until it ends.
    is_released.store(true, SeqCst);
    while Arc::strong_count(&is_released) > 1 {
        thread::sleep(WAIT_INTERVAL);
    }
}

#[test]
fn a_fault_ends_the_sound_before_its_chunk_and_is_no_dropout() {
    const GOOD: usize = 20 * CHUNK_FRAMES;
    let disk = Disk {
        fails_at: Some(GOOD as u64 + 100),
        ..Disk::default()
    };
    let mut playback = Playback::new(disk, 1_000_000, true);
    playback.play_until(100_000);
    playback.assert_heard(0..GOOD, |frame| frame + 1);
    playback.assert_heard(GOOD..100_000, |_| 0);
    assert_eq!(playback.handle.dropouts(), 0);
    let fault = playback.handle.fault().unwrap();
    assert_eq!(fault.frame, GOOD as u64);
    assert_eq!(fault.error.message, "a bad sector");
}
