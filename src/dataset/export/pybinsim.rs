//! For pyBinSim: a stereo file for each loudspeaker and yaw, their list, and settings that play a
//! burst of noise on each input in turn.
//!
//! A filter's key is its yaw in whole degrees, five zeros, its loudspeaker from 0, and two zeros.

use super::{Choice, Request, Written};
use crate::dsp::{noise, seeded};
use crate::error::Result;
use crate::files;
use crate::formats::sound::Sound;
use crate::progress::Progress;

const BLOCK: usize = 512;

/// −30 dB.
const NOISE_RMS: f32 = 0.03;

pub fn write(choice: &Choice, request: &Request, progress: &dyn Progress) -> Result<Written> {
    let (mut shaper, degrees, stems) = (
        choice.shaper(request)?,
        choice.degrees(progress),
        choice.stems(),
    );
    let (rate, size, speakers) = (
        shaper.rate,
        shaper.taps.next_multiple_of(BLOCK),
        stems.len(),
    );
    let rows: Vec<usize> = (0..choice.rows.len())
        .filter(|own| degrees.contains(own))
        .collect();
    files::create_folder(
        &request
            .folder(8 * size * speakers * rows.len())?
            .join("filters"),
    )?;
    let name = |row: usize, speaker: usize| {
        format!(
            "filters/{}_yaw{}.wav",
            stems[speaker],
            choice.grid.yaws()[row]
        )
    };

    for (done, row) in rows.iter().enumerate() {
        progress.advance("writing", done, rows.len())?;
        for (speaker, entry) in choice.rows[*row].iter().enumerate() {
            let mut channels = shaper.responses(*entry)?;
            channels.iter_mut().for_each(|own| own.resize(size, 0.0));
            Sound { rate, channels }.write(&request.inside(&name(*row, speaker))?)?;
        }
    }

    // An unknown key gives silence, so every whole degree has one.
    let mut list = String::new();
    for (speaker, (yaw, row)) in
        (0..speakers).flat_map(|own| std::iter::repeat(own).zip(degrees.iter().enumerate()))
    {
        list += &format!("{yaw} 0 0 0 0 0 {speaker} 0 0 {}\n", name(*row, speaker));
    }
    // A blank line would crash its parser.
    let settings = format!(
        "soundfile bursts.wav\nblockSize {BLOCK}\nfilterSize {size}\nfilterList filter_list.txt\nmaxChannels {speakers}\n\
         samplingRate {rate}\nloudnessFactor 1\nenableCrossfading True\nuseHeadphoneFilter False\nloopSound True\n"
    );
    bursts(speakers, rate).write(&request.inside("bursts.wav")?)?;
    files::replace(&request.inside("filter_list.txt")?, list.as_bytes())?;
    files::replace(&request.inside("settings.txt")?, settings.as_bytes())?;
    Ok(Written {
        samples: size,
        ..Written::new(rows.len() * speakers + 3, &shaper, &choice.places, progress)
    })
}

fn bursts(speakers: usize, rate: u32) -> Sound {
    let (turn, mut random) = (rate as usize * 6 / speakers.max(12), seeded(0));
    let mut channels = vec![vec![0.0; turn * speakers]; speakers];
    for (n, channel) in channels.iter_mut().enumerate() {
        channel[n * turn..][..turn / 2].fill_with(|| NOISE_RMS * noise(&mut random));
    }
    Sound { rate, channels }
}
