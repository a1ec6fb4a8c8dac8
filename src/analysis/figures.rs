//! All the figures of one loudspeaker's responses at one yaw.

#[cfg(test)]
mod tests;

use std::array::from_fn;
use std::ops::Range;

use super::interaural::{Correlator, EARLY, ROOMLESS};
use super::reverberation::{Decay, EDT, T20, T30};
use crate::dsp::fft::Fft;
use crate::dsp::octaves::{self, BANDS, CENTRES, Lanes, Octaves};
use crate::dsp::{energy, energy_db, onset, samples};

/// In seconds: energy is summed in such blocks, from so long before the onset.
const BLOCK: f64 = 0.0005;
const BEFORE_ONSET: f64 = 0.002;

/// In seconds after the onset: the direct sound has passed, and the filters have rung it out.
const DIRECT: f64 = 0.0025;
const RUNG_OUT: f64 = 0.1;

/// Bandwidth times decay time. Below it the filter's own ringing counts (ISO 3382-2).
const LEAST_PRODUCT: f64 = 16.0;

/// In seconds. What decays faster is a head or a loudspeaker, and no room.
const SHORTEST_DECAY: f64 = 0.03;

#[derive(Debug)]
pub struct Figures {
    pub receivers: Vec<Receiver>,
    /// Of two receivers: broadband, and then in each octave.
    pub ears: Vec<Ears>,
}

#[derive(Debug)]
pub struct Receiver {
    /// In seconds. Silence has none.
    pub onset: Option<f64>,
    /// Of the response's energy.
    pub level_db: f64,
    pub snr_db: Option<f64>,
    /// Broadband, and then in each octave.
    pub rooms: Vec<Room>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Room {
    pub edt: Option<f64>,
    pub t20: Option<f64>,
    pub t30: Option<f64>,
    pub c50_db: Option<f64>,
    pub c80_db: Option<f64>,
    pub drr_db: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Ears {
    /// In seconds, and like the level difference positive to the left.
    pub itd: Option<f64>,
    pub ild_db: Option<f64>,
    pub iacc: Option<f64>,
}

/// One response, broadband and then in each octave.
struct Bands {
    /// The energy of each block from the sample `start` on.
    blocks: Vec<Vec<f64>>,
    /// The samples from there on, for as long as they are needed.
    early: Vec<Vec<f32>>,
    start: usize,
    /// With what the filters give after the response's end.
    energies: Vec<f64>,
}

pub struct Analyser {
    rate: u32,
    bank: Octaves,
    delays: Lanes,
    correlator: Correlator,
    /// For the broadband level difference, if that is to be of one band.
    ild_band: Option<([f64; 2], Fft)>,
}

/// Without the zeros that pad it.
fn sounding(response: &[f32]) -> &[f32] {
    &response[..response
        .iter()
        .rposition(|x| *x != 0.0)
        .map_or(0, |n| n + 1)]
}

impl Analyser {
    /// For responses of up to `taps` samples.
    pub fn new(rate: u32, taps: usize, ild_band: Option<[f64; 2]>) -> Self {
        let bank = Octaves::new(rate);
        Self {
            delays: bank.delays(),
            correlator: Correlator::new(&bank, rate),
            ild_band: ild_band.map(|own| (own, Fft::holding(taps.max(8192)))),
            rate,
            bank,
        }
    }

    fn samples(&self, seconds: f64) -> usize {
        samples(seconds, self.rate)
    }

    fn block(&self) -> usize {
        self.samples(BLOCK).max(1)
    }

    /// `responses` are equally long.
    pub fn figures(&mut self, responses: &[Vec<f32>]) -> Figures {
        let onsets: Vec<Option<usize>> = responses
            .iter()
            .map(|own| (!sounding(own).is_empty()).then(|| onset(own)))
            .collect();
        let first = onsets.iter().flatten().min().copied().unwrap_or(0);
        let (mut receivers, mut kept) = (Vec::new(), Vec::new());
        for (response, onset) in responses.iter().zip(&onsets) {
            let (own, is_ear) = (onset.unwrap_or(first), responses.len() == 2);
            let bands = self.split(
                sounding(response),
                self.span(if is_ear { first } else { own }, own),
            );
            receivers.push(Receiver {
                onset: onset.map(|own| own as f64 / f64::from(self.rate)),
                level_db: energy_db(energy(response)),
                snr_db: self.snr_db(sounding(response), own),
                rooms: self.rooms(&bands, response, own),
            });
            kept.extend(is_ear.then_some(bands));
        }
        let ears = match (responses, &kept[..]) {
            ([left, right], [a, b]) if onsets.iter().all(Option::is_some) => {
                self.ears([left, right], [a, b], first)
            }
            _ => Vec::new(),
        };
        Figures { receivers, ears }
    }

    /// Broadband, and then in each octave.
    pub fn decays(&self, response: &[f32]) -> Vec<Option<Decay>> {
        let onset = onset(response);
        let bands = self.split(sounding(response), self.span(onset, onset));
        (0..bands.blocks.len())
            .map(|band| self.decay(&bands, band))
            .collect()
    }

    fn span(&self, first: usize, onset: usize) -> Range<usize> {
        first.saturating_sub(self.samples(BEFORE_ONSET))..onset + self.samples(RUNG_OUT)
    }

    /// The response's energy over that of its noise. The noise is the quieter of its last tenth and
    /// the first half of the time before its onset, so a decay that goes on gives too low a figure.
    /// A head without a room is cut too short to tell.
    fn snr_db(&self, response: &[f32], onset: usize) -> Option<f64> {
        response.get(onset + self.samples(ROOMLESS))?;
        let before = response
            .get(..onset / 2)
            .filter(|own| own.len() >= self.samples(0.001));
        let parts = before
            .into_iter()
            .chain([&response[response.len() * 9 / 10..]]);
        let densities = parts
            .map(|own| energy(own) / own.len() as f64)
            .filter(|own| *own > 0.0);
        let noise = densities.min_by(f64::total_cmp)? * response.len() as f64;
        (energy(response) > noise).then(|| energy_db(energy(response) / noise - 1.0))
    }

    fn split(&self, response: &[f32], early: Range<usize>) -> Bands {
        let (block, start) = (self.block(), early.start);
        let signal = response.get(start..).unwrap_or_default();
        let length = signal.len().max(early.len()).next_multiple_of(block);
        let padded = || signal.iter().copied().chain(std::iter::repeat(0.0));

        let mut sums: Vec<Lanes> = Vec::with_capacity(length / block);
        let mut outputs: Vec<[f32; BANDS]> = Vec::with_capacity(early.len());
        let (mut sum, mut filled) = ([0.0; BANDS], 0);
        self.bank.filter(padded().take(length), |y| {
            (sum, filled) = (from_fn(|n| sum[n] + y[n] * y[n]), filled + 1);
            if filled == block {
                sums.push(std::mem::take(&mut sum));
                filled = 0;
            }
            if outputs.len() < early.len() {
                outputs.push(y.map(|own| own as f32));
            }
        });

        let mut bands = Bands {
            blocks: vec![signal.chunks_exact(block).map(energy).collect()],
            early: vec![padded().take(early.len()).collect()],
            energies: vec![energy(response)],
            start,
        };
        for band in 0..self.bank.count {
            let all = sums.iter().map(|own| own[band]);
            bands.energies.push(all.clone().sum());
            bands.blocks.push(all.take(signal.len() / block).collect());
            bands
                .early
                .push(outputs.iter().map(|own| own[band]).collect());
        }
        bands
    }

    fn decay(&self, bands: &Bands, band: usize) -> Option<Decay> {
        let (blocks, seconds) = (
            &bands.blocks[band],
            self.block() as f64 / f64::from(self.rate),
        );
        // Lundeby et al. average over 10 to 50 ms, and longest in the low bands.
        let smoothing = band
            .checked_sub(1)
            .map_or(0.03, |own| 0.01 + 2.5 / f64::from(CENTRES[own]));
        Decay::of(blocks, seconds, smoothing)
            .filter(|_| blocks.len() as f64 * seconds > ROOMLESS + BEFORE_ONSET)
    }

    fn rooms(&self, bands: &Bands, response: &[f32], onset: usize) -> Vec<Room> {
        let (rate, length) = (f64::from(self.rate), bands.early[0].len());
        let direct = &response[bands.start..response.len().min(onset + self.samples(DIRECT))];
        let padded = || {
            direct
                .iter()
                .copied()
                .chain(std::iter::repeat(0.0))
                .take(length)
        };

        // The filters are linear, so what the direct sound does not give is the room's.
        let mut parts = [[0.0; 2]; BANDS + 1];
        let mut sample = 0;
        self.bank.filter(padded(), |y| {
            for (band, early) in bands.early.iter().enumerate().skip(1) {
                parts[band][0] += y[band - 1].powi(2);
                parts[band][1] += (f64::from(early[sample]) - y[band - 1]).powi(2);
            }
            sample += 1;
        });
        parts[0] = [energy(direct), energy(&bands.early[0][direct.len()..])];

        let room = |band: usize| {
            let decay = self.decay(bands, band)?;
            let (delay, shortest) = band.checked_sub(1).map_or((0.0, 0.0), |own| {
                let [low, high] = octaves::edges(own);
                (self.delays[own], LEAST_PRODUCT / (high - low))
            });
            let time = |range| {
                decay
                    .time(range)
                    .filter(|own| *own >= shortest.max(SHORTEST_DECAY))
            };
            // Half the filter's delay is added to the early time, as ISO 3382-1 asks.
            let clarity = |early: f64| {
                decay.clarity((onset - bands.start) as f64 / rate + early + delay / 2.0)
            };
            let [direct, reflected] = parts[band];
            let late = decay.after(length as f64 / rate).unwrap_or(0.0);
            Some(Room {
                edt: time(EDT),
                t20: time(T20),
                t30: time(T30),
                c50_db: clarity(0.05),
                c80_db: clarity(0.08),
                drr_db: (reflected + late > 0.0).then(|| energy_db(direct / (reflected + late))),
            })
        };
        (0..bands.blocks.len())
            .map(|band| room(band).unwrap_or_default())
            .collect()
    }

    fn ears(&mut self, responses: [&[f32]; 2], bands: [&Bands; 2], onset: usize) -> Vec<Ears> {
        let (broadband, octaves) = self.correlator.time_differences(responses, onset);
        let early = 0..onset - bands[0].start + self.samples(EARLY);
        let has_room = bands[0].blocks[0].len() * self.block() >= early.end;
        let ears = |(band, itd): (usize, Option<f64>)| {
            let [left, right] = match &mut self.ild_band {
                Some((hertz, fft)) if band == 0 => {
                    responses.map(|own| fft.band_energy(own, *hertz, self.rate))
                }
                _ => bands.map(|own| own.energies[band]),
            };
            let filtered = bands.map(|own| &own.early[band][..]);
            Ears {
                ild_db: (left > 0.0 && right > 0.0).then(|| energy_db(left / right)),
                iacc: has_room
                    .then(|| self.correlator.coherence(filtered, early.clone()))
                    .flatten(),
                itd,
            }
        };
        [broadband]
            .into_iter()
            .chain(octaves)
            .enumerate()
            .map(ears)
            .collect()
    }
}
