//! Ties dBFS to dB SPL, for whichever microphones have a calibrator on them.

use super::calibrator;
use crate::analysis::level::{Tone, a_weighting_db};
use crate::audio::Channel;
use crate::error::Result;
use crate::job::Context;
use crate::progress::Progress;
use crate::rig::Rig;
use crate::rig::calibration::{self, Sensitivity, Spl};
use crate::sim::Errand;
use crate::stats::rounded;
use crate::units::DbSpl;

pub fn measure(rig: &Rig, level: f64, wait: f64, context: &Context) -> Result<Spl> {
    let (curves, devices) = (calibration::curves(rig)?, context.devices(rig));
    let mut station = super::station(rig, &devices)?;

    context.instruct(format!(
        "Put the calibrator of {level} dB SPL on a microphone, and switch it on."
    ));
    devices.pretend(Errand::Calibrator(0));
    let listen = || calibrator::listen(rig, &mut station, &curves, context);
    let tones = calibrator::await_tone(wait, "any microphone", listen, |tones| {
        tones.iter().any(Option::is_some)
    })?;

    let sensitivity = |(tone, input): (Option<Tone>, &Channel)| {
        tone.map(|tone| Sensitivity {
            input: *input,
            tone_hz: rounded(tone.hertz, 1),
            tone_dbfs: rounded(tone.dbfs, 2),
            tone_dba: rounded(level + a_weighting_db(tone.hertz), 1),
            full_scale_db_spl: DbSpl(rounded(level - tone.dbfs, 2)),
        })
    };
    Ok(Spl {
        calibrator_db_spl: DbSpl(level),
        microphones: tones
            .into_iter()
            .zip(&rig.receiver.inputs)
            .filter_map(sensitivity)
            .collect(),
    })
}
