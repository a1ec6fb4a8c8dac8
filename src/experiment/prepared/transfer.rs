//! Computes how loud a condition is at a gain of 0 dB, for a head that faces the front.

use super::PreparedExperiment;
use crate::analysis::level::{AUDIBLE, Spectrum, a_weighting_db, dbfs};
use crate::dsp::auditory::{self, Auditory};
use crate::dsp::loudness::loudness;
use crate::dsp::{amplitude_db, energy_db, peak};
use crate::error::Result;
use crate::experiment::trial::Interval;
use crate::formats::sofa::BrirSet;
use crate::geometry::speakers;
use crate::playback::load::ResponseLoader;
use crate::render::{Feeds, StoredSound};
use crate::rig::Route;
use crate::rig::calibration::Corrections;
use crate::stats;
use crate::units::{DbSpl, Dbfs};

/// A condition's spectrum is taken over this band in Hz, and over this many of its first frames.
const SPECTRUM_BAND: [f64; 2] = [100.0, 12000.0];
const SPECTRUM_FRAMES: usize = 1 << 16;

/// A condition at a gain of 0 dB.
pub struct Transfer {
    /// How much louder than the stimulus the sound is at the ears. Without a dataset, that is
    /// estimated at the listening position in a free field.
    pub loudness_gain_db: f64,
    pub has_dataset: bool,
    /// The A-weighted level at the ears, if the calibrations tell it.
    pub level: Option<DbSpl>,
    /// The peak on the outputs of the condition's route.
    pub peak: Dbfs,
    /// The levels at both ears in auditory bands. It is empty without a dataset.
    pub spectrum: Vec<f32>,
}

pub fn auditory_bands(rate: u32) -> Auditory {
    Auditory::new(
        &auditory::centres(SPECTRUM_BAND, 1.0),
        SPECTRUM_FRAMES,
        rate,
    )
}

impl Transfer {
    /// For the condition with this index.
    pub fn of(
        experiment: &PreparedExperiment,
        index: usize,
        corrections: &Corrections,
        bands: &Auditory,
    ) -> Result<Self> {
        let rate = experiment.rate;
        let condition = &experiment.design.conditions[index];
        let audio = &experiment.audio[index];
        let stimulus = &experiment.stimuli[audio.stimulus];
        let frames = stimulus.sounding_frames();
        let loudness_gain_db =
            |channels: &[Vec<f32>]| loudness(channels, frames, rate) - stimulus.loudness;

        let signal = experiment.signal(&Interval::new("", index));
        let mut feeds = vec![vec![0.0; signal[0].len()]; audio.loudspeakers.len()];
        let source = StoredSound::new(signal.clone(), false);
        Feeds::new(source, audio.mix.gains.clone(), rate).fill(&mut feeds);
        let feeds_peak = peak_level(&feeds);

        let Some(dataset) = audio.dataset else {
            // The sound pressure falls with the distance from each loudspeaker.
            for (feed, speaker) in feeds.iter_mut().zip(&audio.loudspeakers) {
                let distance = (speaker.place - condition.position.point()).length();
                let spreading = (speaker.place.length() / distance) as f32;
                for sample in feed {
                    *sample *= spreading;
                }
            }
            return Ok(Self {
                loudness_gain_db: loudness_gain_db(&feeds),
                has_dataset: false,
                level: None,
                peak: feeds_peak,
                spectrum: Vec::new(),
            });
        };

        let dataset = &experiment.datasets[dataset];
        let stored = speakers::find(&audio.loudspeakers, &dataset.loudspeakers())?;
        let mut loader =
            ResponseLoader::new(dataset, &stored, rate)?.anechoic_if(condition.anechoic);
        let responses = loader.facing(condition.yaw_offset)?;
        let ears = audio.mix.at_ears(&signal, &responses, rate);
        Ok(Self {
            loudness_gain_db: loudness_gain_db(&ears),
            has_dataset: true,
            level: sound_level(&ears, frames, rate, dataset, corrections),
            peak: match condition.route {
                Route::Speakers => feeds_peak,
                Route::Headphones => peak_level(&ears),
            },
            spectrum: spectrum(&ears, bands),
        })
    }
}

fn peak_level(channels: &[Vec<f32>]) -> Dbfs {
    let peaks = channels.iter().map(|channel| peak(channel).into());
    Dbfs(amplitude_db(stats::max(peaks)))
}

/// The A-weighted level of signals that sound for `frames`, as the mean power of both ears. It needs
/// a calibrated microphone, and a dataset that states the gain that was taken out of it.
fn sound_level(
    ears: &[Vec<f32>],
    frames: usize,
    rate: u32,
    dataset: &BrirSet,
    corrections: &Corrections,
) -> Option<DbSpl> {
    let removed_gains = dataset.catalogue.reader.table("RemovedGain").ok()?;
    let removed_db = removed_gains.at([0, 0, 0])?;
    let mut powers = Vec::new();
    for (ear, microphone) in ears.iter().zip(&corrections.microphones) {
        // An ear that no calibrator has been on is taken to be like the other.
        let mut candidates = [microphone].into_iter().chain(&corrections.microphones);
        let full_scale = candidates
            .find_map(|microphone| Some(microphone.full_scale_db_spl?.0 - microphone.gain_db))?;
        let power = Spectrum::of_burst(ear, frames, rate).power(AUDIBLE, a_weighting_db);
        let level = Dbfs(dbfs(power)).to_spl(DbSpl(full_scale + removed_db));
        powers.push(10f64.powf(level.0 / 10.0));
    }
    Some(DbSpl(energy_db(stats::mean(powers))))
}

fn spectrum(ears: &[Vec<f32>], bands: &Auditory) -> Vec<f32> {
    let mut fft = bands.transform();
    let mut levels = Vec::new();
    for ear in ears {
        levels.extend(bands.levels(&ear[..ear.len().min(SPECTRUM_FRAMES)], &mut fft));
    }
    levels
}
