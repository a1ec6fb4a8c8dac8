//! Signal processing as pure functions. Samples are `f32`; sums and phases are `f64`.

pub mod auditory;
pub mod band_limit;
pub mod biquad;
pub mod convolve;
pub mod deconvolve;
pub mod delay;
pub mod division;
pub mod fft;
pub mod loudness;
pub mod minimum_phase;
pub mod octaves;
pub mod resample;
mod responses;
pub mod spectrogram;
pub mod stimuli;
pub mod sweep;

pub use responses::Responses;

/// The lowest and the highest sample rate, in Hz.
pub const SAMPLE_RATES: [u32; 2] = [8000, 384_000];

/// The level that stands for silence, since JSON and SOFA readers cannot take an infinity.
const FLOOR_DB: f64 = -200.0;

/// Amplitude ratio for a level in dB.
pub fn gain(db: f64) -> f64 {
    10f64.powf(db / 20.0)
}

/// Level in dB of a ratio of energies, always finite.
pub fn energy_db(ratio: f64) -> f64 {
    if ratio > 0.0 {
        (10.0 * ratio.log10()).clamp(FLOOR_DB, -FLOOR_DB)
    } else {
        FLOOR_DB
    }
}

/// Level in dB of a ratio of amplitudes, always finite.
pub fn amplitude_db(ratio: f64) -> f64 {
    energy_db(ratio * ratio)
}

/// The sum of the squared samples.
pub fn energy(signal: &[f32]) -> f64 {
    signal.iter().map(|&x| f64::from(x).powi(2)).sum()
}

/// Adds `signal` to `sum`, which grows to hold it.
pub fn add(sum: &mut Vec<f32>, signal: &[f32]) {
    sum.resize(sum.len().max(signal.len()), 0.0);
    for (sum, x) in sum.iter_mut().zip(signal) {
        *sum += x;
    }
}

/// The largest magnitude of any sample, or 0 if there is none.
pub fn peak(signal: &[f32]) -> f32 {
    // Separate maxima do not wait for each other, so the compiler can vectorise them.
    const LANES: usize = 16;
    let larger = |most: f32, x: &f32| if x.abs() > most { x.abs() } else { most };
    let (chunks, rest) = signal.as_chunks::<LANES>();
    let mut maxima = [0.0; LANES];
    for chunk in chunks {
        maxima = std::array::from_fn(|lane| larger(maxima[lane], &chunk[lane]));
    }
    maxima.iter().chain(rest).fold(0.0, larger)
}

/// The index of the first sample with the largest magnitude.
pub fn peak_index(signal: &[f32]) -> usize {
    let most = peak(signal);
    signal.iter().position(|x| x.abs() == most).unwrap_or(0)
}

/// The first sample within 20 dB of the peak. A reflection may be louder than the direct sound,
/// so the peak itself is not the arrival.
pub fn onset(signal: &[f32]) -> usize {
    let threshold = 0.1 * peak(signal);
    signal
        .iter()
        .position(|x| x.abs() >= threshold)
        .unwrap_or(0)
}

/// The whole number of samples that is nearest to `seconds`.
pub fn samples(seconds: f64, rate: u32) -> usize {
    (seconds * f64::from(rate)).round() as usize
}

/// Half a Hann window: 0 up to `x` = 0, 1 from `x` = 1.
pub fn rise(x: f64) -> f64 {
    0.5 - 0.5 * (std::f64::consts::PI * x.clamp(0.0, 1.0)).cos()
}

/// A reproducible random generator. The seed is scrambled, since neighbouring seeds would give
/// related sequences.
pub fn seeded(seed: u64) -> fastrand::Rng {
    fastrand::Rng::with_seed(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15)).fork()
}

/// Nearly Gaussian noise of unit variance: the sum of four uniform variables.
pub fn noise(random: &mut fastrand::Rng) -> f32 {
    let bits = random.u64(..);
    let sum: u64 = [0, 16, 32, 48]
        .iter()
        .map(|shift| (bits >> shift) & 0xffff)
        .sum();
    (sum as f32 / 65535.0 - 2.0) * 3f32.sqrt()
}
