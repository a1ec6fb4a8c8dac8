//! Finds loudspeakers that play a much narrower band than the rig file says.

use super::schedule::{Schedule, SpeakerProfile};
use crate::dsp::fft::{Fft, power};
use crate::dsp::{Responses, energy_db};
use crate::stats;

/// Every subwoofer plays in this band, in Hz.
pub const BASS: [f64; 2] = [40.0, 160.0];

/// No subwoofer plays in this band, and every other loudspeaker does.
const MIDDLE: [f64; 2] = [500.0, 2000.0];

/// A subwoofer's middle lies at least this far below its bass. A crossover of the second order at
/// 200 Hz takes 23 dB, and no room raises the bass of another loudspeaker by as much.
const BASS_ONLY_DB: f64 = 20.0;

/// Bass is a loudspeaker's own if it is this far above the noise.
const LEAST_BASS_SNR_DB: f64 = 15.0;

/// Bass that is this far below the other loudspeakers may be only their reverberation.
const FAINTEST_BASS_DB: f64 = -25.0;

/// The centres of the octaves in which the edges of a band are looked for, in Hz.
const CENTRES: [f64; 24] = [
    50.0, 63.0, 80.0, 100.0, 125.0, 160.0, 200.0, 250.0, 315.0, 400.0, 500.0, 630.0, 800.0, 1000.0,
    1250.0, 1600.0, 2000.0, 2500.0, 3150.0, 4000.0, 5000.0, 6300.0, 8000.0, 10000.0,
];

/// An octave counts as not played this far below the middle. No room makes so deep and wide a
/// hole in the bass. The treble needs more margin, since loudspeakers beam and heads shade.
const NO_BASS_DB: f64 = 15.0;
const NO_TREBLE_DB: f64 = 30.0;

/// Most full-range loudspeakers give up somewhere below this frequency in Hz, and take no harm.
const LOWEST_EXPECTED: f64 = 80.0;

/// A usual roll-off begins this many of the [`CENTRES`] before it has become that deep.
const ROLL_OFF_STEPS: usize = 2;

/// How a loudspeaker falls short of the band in which it was swept.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shortfall {
    /// It sounds like a subwoofer.
    OnlyBass,
    /// It plays about this band, in Hz.
    Band([f64; 2]),
}

impl Shortfall {
    /// What is wrong with the loudspeaker of this name, and which key to add.
    pub fn describe(self, name: &str) -> String {
        match self {
            Self::OnlyBass => format!(
                "{name} plays only bass: if it is a subwoofer, add `subwoofer = true` to its [[speaker]], \
                 and otherwise check its `output` and its drivers"
            ),
            Self::Band([low, high]) => format!(
                "{name} plays only from about {low:.0} to {high:.0} Hz: if that is right, add \
                 `band = [{low:.0}, {high:.0}]` to its [[speaker]], so that it is not driven hard outside that band"
            ),
        }
    }
}

/// Each loudspeaker's shortfall, if it has one. `bass_snr_db` has each loudspeaker's
/// signal-to-noise ratio within [`BASS`].
pub fn shortfalls(
    responses: &Responses,
    schedule: &Schedule,
    bass_snr_db: &[f64],
) -> Vec<Option<Shortfall>> {
    let mut fft = Fft::holding(responses.length());
    let spectra: Vec<Levels> = responses
        .by_speaker()
        .map(|responses| Levels::of(&responses, &mut fft, schedule.rate))
        .collect();
    let loud_db = stats::quantile(spectra.iter().map(|levels| levels.middle_db), 0.75);

    let shortfall = |speaker: usize| {
        let levels = &spectra[speaker];
        let profile = &schedule.profiles[speaker];
        if !profile.covers(MIDDLE) {
            return None;
        }
        if levels.bass_db < levels.middle_db + BASS_ONLY_DB {
            return levels.narrower_band(profile).map(Shortfall::Band);
        }
        let is_own_bass =
            bass_snr_db[speaker] > LEAST_BASS_SNR_DB && levels.bass_db > loud_db + FAINTEST_BASS_DB;
        is_own_bass.then_some(Shortfall::OnlyBass)
    };
    (0..spectra.len()).map(shortfall).collect()
}

/// One loudspeaker's power per Hz in some bands, summed over the microphones.
struct Levels {
    bass_db: f64,
    middle_db: f64,
    /// For the octave around each of the [`CENTRES`].
    octaves_db: [f64; CENTRES.len()],
}

impl Levels {
    fn of(responses: &[&[f32]], fft: &mut Fft, rate: u32) -> Self {
        let spectra: Vec<_> = responses
            .iter()
            .map(|response| fft.forward(response).to_vec())
            .collect();
        let level_db = |band: [f64; 2]| {
            let bins = fft.bins(band, rate);
            let powers = spectra.iter().map(|all| power(&all[bins.clone()]));
            energy_db(powers.sum::<f64>() / bins.len().max(1) as f64)
        };
        let half_octave = std::f64::consts::SQRT_2;
        Self {
            bass_db: level_db(BASS),
            middle_db: level_db(MIDDLE),
            octaves_db: CENTRES
                .map(|centre| level_db([centre / half_octave, centre * half_octave])),
        }
    }

    /// The band that is played, if it lacks an octave or more at either end of the profile's band.
    fn narrower_band(&self, profile: &SpeakerProfile) -> Option<[f64; 2]> {
        let is_within = |db: f64| move |level_db: &f64| *level_db > self.middle_db - db;
        let first = self.octaves_db.iter().position(is_within(NO_BASS_DB))?;
        let last = self.octaves_db.iter().rposition(is_within(NO_TREBLE_DB))?;

        let [mut low, mut high] = profile.band;
        if CENTRES[first] >= LOWEST_EXPECTED.max(2.0 * low) {
            low = *CENTRES.get(first + ROLL_OFF_STEPS)?;
        }
        if last + 1 < CENTRES.len() && CENTRES[last] <= high / 2.0 {
            high = CENTRES[last.checked_sub(ROLL_OFF_STEPS)?];
        }
        ([low, high] != profile.band && high >= 2.0 * low).then_some([low, high])
    }
}
