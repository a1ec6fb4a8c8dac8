//! Finds how loud each route is at full scale, which playback needs to enforce `max_spl`.
//!
//! One calibrated ear is enough. The other ear is then taken to be as sensitive as the calibrated
//! one, unless the loudspeakers show that it is less sensitive. Either way its sound levels are not
//! underestimated, so the limit errs on the quiet side.

use super::comparison::EarResponses;
use crate::analysis::level::{AUDIBLE, third_octaves};
use crate::calibrate::bands::{flat_part, is_comparable};
use crate::rig::Rig;
use crate::rig::calibration::Corrections;
use crate::stats::{self, rounded};
use crate::units::DbSpl;

/// In this band, in Hz, a head is small against the wavelength, so both ears get nearly the same sound.
const SHADOWLESS_BAND: [f64; 2] = [200.0, 500.0];

/// In that band, a source at one side of the head is at most this much louder at the near ear.
const LARGEST_SHADOW_DB: f64 = 5.0;

/// For the left and the right ear, the sound level that gives full scale in its corrected responses.
pub struct EarScales([f64; 2]);

impl EarScales {
    /// `speakers` holds the responses of each of the rig's loudspeakers. The result is `None` if
    /// neither ear is calibrated in dB SPL.
    pub fn of(rig: &Rig, corrections: &Corrections, speakers: &[EarResponses]) -> Option<Self> {
        let calibrated = |ear: usize| {
            let microphone = &corrections.microphones[ear];
            Some(microphone.full_scale_db_spl?.0 - microphone.gain_db)
        };
        let assumed = |ear: usize| Some(calibrated(1 - ear)? + shortfall_db(rig, speakers, ear));
        let scale = |ear: usize| calibrated(ear).or_else(|| assumed(ear));
        Some(Self([scale(0)?, scale(1)?]))
    }

    /// The sound level of a full-scale tone in the loudest third octave of any of `sources`.
    pub fn full_scale_level(&self, sources: &[EarResponses], rate: u32) -> DbSpl {
        let mut levels = Vec::new();
        for source in sources {
            for (response, scale) in source.ears.iter().zip(self.0) {
                let loudest_db = stats::max(third_octaves(response, AUDIBLE, rate));
                levels.push(scale + source.removed_gain_db + loudest_db);
            }
        }
        DbSpl(rounded(stats::max(levels), 1))
    }
}

/// By how much the microphone of `ear` may be less sensitive than the other one. It is never negative.
fn shortfall_db(rig: &Rig, speakers: &[EarResponses], ear: usize) -> f64 {
    let rate = rig.audio.sample_rate;
    let side = [1.0, -1.0][ear];
    let mut differences = Vec::new();
    let mut sines = Vec::new();
    for (speaker, responses) in rig.speakers.iter().zip(speakers) {
        if is_comparable(speaker) {
            // A loudspeaker that begins higher is heard in its lowest octave.
            let [lowest, _] = flat_part(speaker, SHADOWLESS_BAND);
            let band = [lowest, SHADOWLESS_BAND[1].max(2.0 * lowest)];
            let level_db =
                |ear: usize| stats::mean(third_octaves(&responses.ears[ear], band, rate));
            differences.push(level_db(1 - ear) - level_db(ear));
            sines.push(side * speaker.azimuth.to_radians().sin());
        }
    }
    // Loudspeakers that stand mostly on this ear's side would hide a part of its shortfall.
    let hidden_db = LARGEST_SHADOW_DB * stats::mean(sines).max(0.0);
    (stats::mean(differences) + hidden_db).max(0.0)
}
