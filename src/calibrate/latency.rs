//! Measures the round trip through each loopback from a pilot alone, so no loudspeaker sounds.

use super::session::CalibrationSession;
use crate::analysis::fault::Fault;
use crate::analysis::judge::Recording;
use crate::analysis::loopback::{Pilot, Timing};
use crate::analysis::screening;
use crate::dsp::{amplitude_db, samples};
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::geometry::Yaw;
use crate::measure::recorder::TakeRecorder;
use crate::measure::take;
use crate::rig::Loopback;
use crate::rig::calibration::{Latency, Polarity, RoundTrip};
use crate::stats::{self, rounded, upper_median};

/// A pilot of this length shows clocks that are one part in a million apart.
const PILOT_SECONDS: f64 = 1.2;

/// Within one stream, the round trip varies by much less than this.
const STEADY_SAMPLES: f64 = 0.1;

pub fn measure(session: &CalibrationSession, repeats: u32) -> Result<Latency> {
    let CalibrationSession { rig, progress, .. } = *session;
    if rig.loopbacks.is_empty() {
        let error = Error::input("this rig has no loopback, so its latency cannot be measured");
        return Err(error.help("join a spare output to a spare input, and add a [[loopback]]"));
    }
    let rate = rig.audio.sample_rate;
    let mut recorder = session.quiet_recorder()?;
    let span = samples(PILOT_SECONDS, rate);
    let mut pilots = take::pilots(rig, span);

    let mut rounds: Vec<Vec<Timing>> = Vec::new();
    for done in 0..repeats as usize {
        progress.step("timing the loopback", done, repeats as usize);
        rounds.push(time_loopbacks(session, &mut recorder, &mut pilots, span)?);
    }

    let mut loopbacks = Vec::new();
    for (index, loopback) in rig.loopbacks.iter().enumerate() {
        let timings: Vec<Timing> = rounds.iter().map(|round| round[index]).collect();
        loopbacks.push(summarise(loopback, &timings, rate));
    }
    let is_unsteady = |round_trip: &RoundTrip| round_trip.spread_samples > STEADY_SAMPLES;
    if loopbacks.iter().any(is_unsteady) {
        let message = "the round trip changed between repeats, as when the driver loses samples: raise `buffer`";
        progress.warn(Code::LatencyUnsteady, message.to_owned());
    }
    Ok(Latency {
        sample_rate: rate,
        buffer: rig.audio.buffer,
        repeats,
        loopbacks,
    })
}

/// Times every loopback once, with pilots that cover `span` samples. After a fault that may pass,
/// the pilots are played again.
fn time_loopbacks(
    session: &CalibrationSession,
    recorder: &mut TakeRecorder,
    pilots: &mut [Pilot],
    span: usize,
) -> Result<Vec<Timing>> {
    let CalibrationSession { rig, progress, .. } = *session;
    let signals = take::pilot_signals(rig, pilots);
    let mut attempt = 1;
    loop {
        let length = recorder.length_for_pilots(span);
        let recording = recorder.play_and_record(&signals, length, progress.control())?;
        let fault = match find_pilots(recording, pilots) {
            Ok(timings) => return Ok(timings),
            Err(fault) => fault,
        };
        let finding = recorder.finding(&fault);
        if !fault.is_temporary() || !recorder.refuse(Yaw::ZERO, attempt, &finding, progress)? {
            return Err(Error::check(finding.message));
        }
        attempt += 1;
    }
}

/// The timing of each loopback, or the first fault of the recording.
fn find_pilots(
    mut recording: Recording,
    pilots: &mut [Pilot],
) -> std::result::Result<Vec<Timing>, Fault> {
    // What the microphones have picked up does not matter here.
    recording.microphones.clear();
    if let Some(fault) = screening::sample_faults(&recording)?.into_iter().next() {
        return Err(fault);
    }
    let mut timings = Vec::new();
    for (loopback, (pilot, signal)) in pilots.iter_mut().zip(&recording.loopbacks).enumerate() {
        let timing = pilot.inspect(signal);
        timings.push(timing.map_err(|fault| Fault::Loopback { loopback, fault })?);
    }
    Ok(timings)
}

fn summarise(loopback: &Loopback, timings: &[Timing], rate: u32) -> RoundTrip {
    let latencies: Vec<f64> = timings.iter().map(|timing| timing.latency).collect();
    let latency = upper_median(latencies.iter().copied());
    let gain = upper_median(timings.iter().map(|timing| timing.gain));
    let polarity = if timings[0].inverted {
        Polarity::Inverted
    } else {
        Polarity::Normal
    };
    RoundTrip {
        output: loopback.output,
        input: loopback.input,
        round_trip_samples: rounded(latency, 5),
        round_trip_ms: rounded(1e3 * latency / f64::from(rate), 6),
        spread_samples: rounded(stats::deviation(&latencies), 5),
        gain_db: rounded(amplitude_db(gain), 3),
        polarity,
    }
}
