//! Checks `[sweep]`, and that the take which results from it fits into memory.

use super::LONGEST_TAKE;
use crate::analysis::schedule::Mode;
use crate::dsp::sweep::Law;
use crate::error::Result;
use crate::files;
use crate::rig::Rig;

/// The limit for all inputs of a take together. This many samples take 1 GiB.
const LARGEST_RECORDING: usize = 1 << 28;

pub fn check(rig: &Rig) -> Result<()> {
    let sweep = &rig.sweep;
    rig.within("sweep.seconds", sweep.seconds, 0.1..=120.0, " s")?;
    rig.within("sweep.level", sweep.level, -100.0..=0.0, " dBFS")?;
    rig.within("sweep.response", sweep.response, 0.01..=20.0, " s")?;
    rig.within("sweep.averages", sweep.averages, 1.0..=256.0, "")?;
    rig.require(
        "sweep.mode",
        sweep.kind != Law::Linear || sweep.mode == Mode::Sequential,
        "linear sweeps cannot overlap, since their harmonics do not keep apart",
    )?;
    rig.within("sweep.harmonics", sweep.harmonics, 1.0..=50.0, "")?;
    check_band(rig)
}

fn check_band(rig: &Rig) -> Result<()> {
    let [low, high] = rig.band();
    let nyquist = f64::from(rig.audio.sample_rate) / 2.0;
    let unit = " Hz (Nyquist, half the sample rate)";
    rig.within("sweep.band", low, 1.0..=nyquist, unit)?;
    rig.within("sweep.band", high, 1.0..=nyquist, unit)?;
    rig.require(
        "sweep.band",
        high >= 2.0 * low,
        "`band` must rise by an octave or more",
    )
}

/// This needs a sweep and loudspeakers that have passed their own checks.
pub fn check_take_length(rig: &Rig) -> Result<()> {
    let schedule = rig.schedule();
    let inputs = rig.inputs().len();
    let length = schedule.end() + rig.max_latency();
    let longest = LONGEST_TAKE.min(LARGEST_RECORDING / inputs.max(1));
    if length <= longest {
        return Ok(());
    }
    let why = format!(
        "a take would last {:.0} s and fill {}; this rig's limit is {:.0} s",
        schedule.seconds(length),
        files::format_size((size_of::<f32>() * length * inputs) as u64),
        schedule.seconds(longest)
    );
    let error = rig.source.error_at("sweep.seconds", why);
    Err(error.help("shorten `seconds` or `response`"))
}
