//! For pyBinSim: a stereo filter for each loudspeaker and yaw, the list of those filters, and
//! settings that play a burst of noise on each input in turn.

use super::speaker_set::SpeakerSet;
use super::{Export, WrittenFiles, names};
use crate::dsp::{noise, seeded};
use crate::error::Result;
use crate::files;
use crate::formats::sofa::Catalogue;
use crate::formats::sound::Sound;
use crate::geometry::speakers::STEREO;
use crate::progress::Progress;

/// pyBinSim's block size in samples. A filter's length must be a multiple of it.
const BLOCK: usize = 512;

/// The level of the bursts, which is −30 dB re full scale.
const NOISE_RMS: f32 = 0.03;

/// Each loudspeaker's turn lasts as long as if at least this many shared this many seconds. So a
/// turn is half a second at most, and the file stays short with many loudspeakers.
const FEWEST_TURNS: usize = 12;
const LONGEST_ROUND_SECONDS: usize = 6;

/// The files besides the filters: the bursts, the filter list and the settings.
const OTHER_FILES: usize = 3;

pub fn write(
    catalogue: Catalogue,
    export: &Export,
    note: &str,
    progress: &dyn Progress,
) -> Result<WrittenFiles> {
    let set = SpeakerSet::select(catalogue, export.selection, &STEREO)?;
    let mut transform = set.transform(export, progress)?;
    set.warn_of_unexpected_inputs(progress);
    let row_for_degree = set.row_for_each_degree(progress);
    let used_rows: Vec<usize> = (0..set.rows.len())
        .filter(|row| row_for_degree.contains(row))
        .collect();
    let rate = transform.rate;
    let filter_size = transform.taps.next_multiple_of(BLOCK);
    let speakers = set.speakers.len();
    let filters = used_rows.len() * speakers;

    export.create_folder(2 * filter_size * filters)?;
    files::create_folder(&export.out.join("filters"))?;
    let stems = names::speaker_stems(&set.speakers);
    let filter_name = |row: usize, speaker: usize| {
        format!("filters/{}_yaw{}.wav", stems[speaker], set.yaws.yaws()[row])
    };
    for (done, row) in used_rows.iter().enumerate() {
        progress.advance("writing", done, used_rows.len())?;
        for (speaker, entry) in set.rows[*row].iter().enumerate() {
            let mut channels = transform.responses(*entry)?;
            for channel in &mut channels {
                channel.resize(filter_size, 0.0);
            }
            let path = export.path_in_folder(&filter_name(*row, speaker))?;
            Sound { rate, channels }.write_with_comment(&path, note)?;
        }
    }

    let list = filter_list(speakers, &row_for_degree, filter_name);
    let settings = settings(speakers, filter_size, rate);
    bursts(speakers, rate).write(&export.path_in_folder("bursts.wav")?)?;
    files::replace(&export.path_in_folder("filter_list.txt")?, list.as_bytes())?;
    files::replace(&export.path_in_folder("settings.txt")?, settings.as_bytes())?;

    let mut written = WrittenFiles::new(filters + OTHER_FILES, &transform, &set.speakers);
    written.samples = filter_size;
    Ok(written)
}

/// A filter's key is its yaw in whole degrees, five zeros, its loudspeaker from 0, and two zeros.
/// pyBinSim plays silence for an unknown key, so every whole degree gets a line.
fn filter_list(
    speakers: usize,
    row_for_degree: &[usize],
    filter_name: impl Fn(usize, usize) -> String,
) -> String {
    let mut list = String::new();
    for speaker in 0..speakers {
        for (yaw, row) in row_for_degree.iter().enumerate() {
            list += &format!(
                "{yaw} 0 0 0 0 0 {speaker} 0 0 {}\n",
                filter_name(*row, speaker)
            );
        }
    }
    list
}

/// The text has no blank line, since one would crash pyBinSim's parser.
fn settings(speakers: usize, filter_size: usize, rate: u32) -> String {
    format!(
        "soundfile bursts.wav\n\
         blockSize {BLOCK}\n\
         filterSize {filter_size}\n\
         filterList filter_list.txt\n\
         maxChannels {speakers}\n\
         samplingRate {rate}\n\
         loudnessFactor 1\n\
         enableCrossfading True\n\
         useHeadphoneFilter False\n\
         loopSound True\n"
    )
}

/// One channel for each loudspeaker, with noise during the first half of that loudspeaker's turn.
fn bursts(speakers: usize, rate: u32) -> Sound {
    let turn = rate as usize * LONGEST_ROUND_SECONDS / speakers.max(FEWEST_TURNS);
    let mut random = seeded(0);
    let mut channels = vec![vec![0.0; turn * speakers]; speakers];
    for (speaker, channel) in channels.iter_mut().enumerate() {
        let start = speaker * turn;
        channel[start..start + turn / 2].fill_with(|| NOISE_RMS * noise(&mut random));
    }
    Sound { rate, channels }
}
