//! Computes the acoustic figures of one loudspeaker's responses at one yaw: level, noise,
//! reverberation and clarity at each receiver, and the differences between two ears.

mod bands;
mod onset;
#[cfg(test)]
mod tests;
pub mod usable;

use self::bands::{Band, EarlyEnergy, SplitResponse};
use self::onset::onset_above_noise;
use super::interaural::{ANECHOIC_SECONDS, Correlator, EARLY};
use super::reverberation::fade::Envelope;
use super::reverberation::{Decay, T20, T30};
use crate::dsp::fft::Fft;
use crate::dsp::octaves::{self, CENTRES, Lanes, Octaves};
use crate::dsp::{energy, energy_db, samples};

/// Energy is summed in blocks of this length.
const BLOCK_SECONDS: f64 = 0.0005;

/// The analysis starts this long before the onset.
const BEFORE_ONSET_SECONDS: f64 = 0.002;

/// This long after the onset, the direct sound has passed.
const DIRECT_SECONDS: f64 = 0.0025;

/// This long after the onset, the octave filters have stopped ringing from the direct sound.
const RUNG_OUT_SECONDS: f64 = 0.1;

/// The least product of bandwidth and decay time. Below it, the filter's ringing distorts the decay
/// (ISO 3382-2).
const LEAST_BANDWIDTH_TIME: f64 = 16.0;

/// A faster decay than this is that of a head or a loudspeaker, and not of a room.
const SHORTEST_DECAY_SECONDS: f64 = 0.03;

/// An octave with less than this share of a response's energy holds little but the filter's leakage.
const LEAST_OCTAVE_SHARE: f64 = 1e-3;

/// A shorter stretch before the onset is not used to estimate the noise.
const LEAST_NOISE_SECONDS: f64 = 0.001;

/// A shorter transform would resolve the band of the level difference too coarsely.
const LEAST_ILD_TRANSFORM: usize = 8192;

#[derive(Debug)]
pub struct Figures {
    pub receivers: Vec<ReceiverFigures>,
    /// The differences between the ears: first broadband, and then in each octave. The list is
    /// empty unless there are two receivers, and neither is silent.
    pub ears: Vec<InterauralFigures>,
}

/// The figures of one response.
#[derive(Debug)]
pub struct ReceiverFigures {
    /// The onset in seconds, or `None` for a silent response.
    pub onset: Option<f64>,
    /// The response's energy in dB.
    pub level_db: f64,
    pub snr_db: Option<f64>,
    /// The room's figures: first broadband, and then in each octave.
    pub rooms: Vec<RoomFigures>,
}

/// The figures of ISO 3382-1 in one band, and the direct-to-reverberant ratio. Times are in seconds.
#[derive(Clone, Copy, Debug, Default)]
pub struct RoomFigures {
    pub edt: Option<f64>,
    pub t20: Option<f64>,
    pub t30: Option<f64>,
    pub c50_db: Option<f64>,
    pub c80_db: Option<f64>,
    pub drr_db: Option<f64>,
}

/// How the two ears differ in one band. Time and level are positive for a source on the left.
#[derive(Clone, Copy, Debug, Default)]
pub struct InterauralFigures {
    /// The time difference in seconds.
    pub itd: Option<f64>,
    pub ild_db: Option<f64>,
    pub iacc: Option<f64>,
}

/// The band to which the broadband level difference is limited.
struct IldBand {
    hertz: [f64; 2],
    fft: Fft,
}

/// Computes [`Figures`], and keeps its filters and transforms from one call to the next.
pub struct Analyser {
    rate: u32,
    bank: Octaves,
    /// The delay of each octave filter in seconds.
    filter_delays: Lanes,
    correlator: Correlator,
    ild_band: Option<IldBand>,
}

fn without_trailing_zeros(response: &[f32]) -> &[f32] {
    let last = response.iter().rposition(|x| *x != 0.0);
    &response[..last.map_or(0, |n| n + 1)]
}

/// The seconds over which a band's energy is averaged. Lundeby et al. take 10 to 50 ms, and the
/// longest time in the low bands.
fn smoothing(band: &Band) -> f64 {
    match band.octave {
        None => 0.03,
        Some(octave) => 0.01 + 2.5 / f64::from(CENTRES[octave]),
    }
}

impl Analyser {
    /// Prepares for responses of up to `taps` samples. With an `ild_band` in Hz, the broadband level
    /// difference is taken within that band only.
    pub fn new(rate: u32, taps: usize, ild_band: Option<[f64; 2]>) -> Self {
        let bank = Octaves::new(rate);
        Self {
            filter_delays: bank.delays(),
            correlator: Correlator::new(&bank, rate),
            ild_band: ild_band.map(|hertz| IldBand {
                hertz,
                fft: Fft::holding(taps.max(LEAST_ILD_TRANSFORM)),
            }),
            rate,
            bank,
        }
    }

    /// The figures of one loudspeaker's `responses`, which must be equally long.
    pub fn figures(&mut self, responses: &[Vec<f32>]) -> Figures {
        let onsets: Vec<Option<usize>> = responses
            .iter()
            .map(|response| {
                (!without_trailing_zeros(response).is_empty())
                    .then(|| onset_above_noise(response, self.rate))
            })
            .collect();
        let first_onset = onsets.iter().flatten().min().copied().unwrap_or(0);
        let are_ears = responses.len() == 2;

        let mut receivers = Vec::new();
        let mut split_ears = Vec::new();
        for (response, found_onset) in responses.iter().zip(&onsets) {
            let onset = found_onset.unwrap_or(first_onset);
            // Two ears are split from the same sample on, so that they can be correlated.
            let from_onset = if are_ears { first_onset } else { onset };
            let split = self.split(response, from_onset, onset);
            let unfaded = self.before_fade(without_trailing_zeros(response), &split);
            receivers.push(ReceiverFigures {
                onset: found_onset.map(|sample| self.seconds(sample)),
                level_db: energy_db(energy(response)),
                snr_db: self.snr_db(unfaded, onset),
                rooms: self.rooms(&split, response, onset),
            });
            if are_ears {
                split_ears.push(split);
            }
        }

        let mut ears = Vec::new();
        if let [left, right] = responses
            && onsets.iter().all(Option::is_some)
        {
            ears = self.ears([left, right], [&split_ears[0], &split_ears[1]], first_onset);
        }
        Figures { receivers, ears }
    }

    /// The decay curves of one response: first broadband, and then in each octave.
    pub fn decays(&self, response: &[f32]) -> Vec<Option<Decay>> {
        let onset = onset_above_noise(response, self.rate);
        let split = self.split(response, onset, onset);
        split
            .bands
            .iter()
            .map(|band| self.decay(&split, band))
            .collect()
    }

    fn samples(&self, seconds: f64) -> usize {
        samples(seconds, self.rate)
    }

    fn seconds(&self, samples: usize) -> f64 {
        samples as f64 / f64::from(self.rate)
    }

    /// The length of a block in samples.
    fn block(&self) -> usize {
        self.samples(BLOCK_SECONDS).max(1)
    }

    /// Splits a response into bands. Their early part runs from just before `from_onset` until the
    /// direct sound that arrives at `onset` has rung out.
    fn split(&self, response: &[f32], from_onset: usize, onset: usize) -> SplitResponse {
        let start = from_onset.saturating_sub(self.samples(BEFORE_ONSET_SECONDS));
        let early = start..onset + self.samples(RUNG_OUT_SECONDS);
        SplitResponse::new(
            without_trailing_zeros(response),
            early,
            self.block(),
            &self.bank,
        )
    }

    /// The response's energy over that of its noise. The noise is the quieter of its last tenth and
    /// the first half of the time before its onset, so a decay that goes on gives too low a figure.
    /// The response of a head without a room is too short to tell.
    fn snr_db(&self, response: &[f32], onset: usize) -> Option<f64> {
        if response.len() <= onset + self.samples(ANECHOIC_SECONDS) {
            return None;
        }
        let mut quiet_parts = Vec::new();
        if onset / 2 >= self.samples(LEAST_NOISE_SECONDS) {
            quiet_parts.push(&response[..onset / 2]);
        }
        quiet_parts.push(&response[response.len() * 9 / 10..]);
        let noise_power = quiet_parts
            .into_iter()
            .map(|part| energy(part) / part.len() as f64)
            .filter(|power| *power > 0.0)
            .min_by(f64::total_cmp)?;
        let noise = noise_power * response.len() as f64;
        (energy(response) > noise).then(|| energy_db(energy(response) / noise - 1.0))
    }

    fn envelope(&self, band: &Band) -> Envelope {
        let [low, high] = match band.octave {
            None => [0.0, f64::from(self.rate) / 2.0],
            Some(octave) => octaves::edges(octave),
        };
        let block_seconds = self.seconds(self.block());
        Envelope::new(
            &band.block_energies,
            block_seconds,
            smoothing(band),
            high - low,
        )
    }

    /// The block at which a band begins to fade, if it does. Deconvolved noise ends first at the
    /// highest frequencies. Broadband, that is as gradual as a decay, so the top octave is asked too.
    fn fade(&self, split: &SplitResponse, band: &Band) -> Option<usize> {
        let own_fade = self.envelope(band).fade();
        if band.octave.is_some() {
            return own_fade;
        }
        let mut octaves = split.bands[1..].iter();
        let top = octaves.rfind(|octave| octave.energy >= LEAST_OCTAVE_SHARE * band.energy);
        let top_fade = top.and_then(|octave| self.envelope(octave).fade());
        own_fade.into_iter().chain(top_fade).min()
    }

    fn before_fade<'a>(&self, response: &'a [f32], split: &SplitResponse) -> &'a [f32] {
        match self.fade(split, split.broadband()) {
            Some(block) => &response[..split.start + block * self.block()],
            None => response,
        }
    }

    fn decay(&self, split: &SplitResponse, band: &Band) -> Option<Decay> {
        let block_seconds = self.seconds(self.block());
        let seconds = band.block_energies.len() as f64 * block_seconds;
        if seconds <= ANECHOIC_SECONDS + BEFORE_ONSET_SECONDS {
            return None;
        }
        let unfaded = self.fade(split, band).unwrap_or(band.block_energies.len());
        let end = self.envelope(band).end_of_steady_noise(unfaded);
        Decay::of(&band.block_energies[..end], block_seconds, smoothing(band))
    }

    /// The room's figures in each band.
    fn rooms(&self, split: &SplitResponse, response: &[f32], onset: usize) -> Vec<RoomFigures> {
        let direct_end = response.len().min(onset + self.samples(DIRECT_SECONDS));
        let early_energies = split.early_energies(&response[split.start..direct_end], &self.bank);
        let onset_seconds = self.seconds(onset - split.start);
        let bands = split.bands.iter().zip(early_energies);
        bands
            .map(|(band, early)| self.room(split, band, early, onset_seconds))
            .collect()
    }

    /// The room's figures in one band. `onset_seconds` counts from the band's first block.
    fn room(
        &self,
        split: &SplitResponse,
        band: &Band,
        early: EarlyEnergy,
        onset_seconds: f64,
    ) -> RoomFigures {
        let Some(decay) = self.decay(split, band) else {
            return RoomFigures::default();
        };
        let mut filter_delay = 0.0;
        let mut shortest_time = SHORTEST_DECAY_SECONDS;
        if let Some(octave) = band.octave {
            let [low, high] = octaves::edges(octave);
            filter_delay = self.filter_delays[octave];
            shortest_time = shortest_time.max(LEAST_BANDWIDTH_TIME / (high - low));
        }

        let is_resolved = |time: &f64| *time >= shortest_time;
        // Half the filter's delay is added to the early time, as ISO 3382-1 asks.
        let clarity =
            |early_time: f64| decay.clarity(onset_seconds + early_time + filter_delay / 2.0);
        let late = decay.after(self.seconds(band.early.len())).unwrap_or(0.0);
        let reverberant = early.reflected + late;
        RoomFigures {
            edt: decay.early_time().filter(is_resolved),
            t20: decay.time(T20).filter(is_resolved),
            t30: decay.time(T30).filter(is_resolved),
            c50_db: clarity(0.05),
            c80_db: clarity(0.08),
            drr_db: (reverberant > 0.0 && decay.outweighs_noise(reverberant))
                .then(|| energy_db(early.direct / reverberant)),
        }
    }

    /// How the left and the right ear differ in each band. `onset` is that of the earlier ear.
    fn ears(
        &mut self,
        responses: [&[f32]; 2],
        splits: [&SplitResponse; 2],
        onset: usize,
    ) -> Vec<InterauralFigures> {
        let itds = self.correlator.time_differences(responses, onset);
        let itds = [itds.broadband].into_iter().chain(itds.octaves);
        let [left, _] = splits;
        let early = 0..onset - left.start + self.samples(EARLY);
        let has_room = left.broadband().block_energies.len() * self.block() >= early.end;

        let mut ears = Vec::new();
        for (index, itd) in itds.enumerate() {
            let bands = splits.map(|split| &split.bands[index]);
            let ild_db = self.level_difference(responses, bands);
            let iacc = if has_room {
                self.correlator
                    .coherence(bands.map(|band| &band.early[..]), early.clone())
            } else {
                None
            };
            ears.push(InterauralFigures { itd, ild_db, iacc });
        }
        ears
    }

    /// The level of the left ear's band over that of the right ear's, in dB.
    fn level_difference(&mut self, responses: [&[f32]; 2], bands: [&Band; 2]) -> Option<f64> {
        let [left, right] = match &mut self.ild_band {
            Some(IldBand { hertz, fft }) if bands[0].octave.is_none() => {
                responses.map(|response| fft.band_energy(response, *hertz, self.rate))
            }
            _ => bands.map(|band| band.energy),
        };
        (left > 0.0 && right > 0.0).then(|| energy_db(left / right))
    }
}
