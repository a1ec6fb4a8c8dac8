//! The round trip through each loopback, from a pilot alone.

use crate::analysis::fault::Fault;
use crate::analysis::loopback::{Pilot, Timing};
use crate::analysis::screening;
use crate::dsp::{amplitude_db, samples};
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::geometry::Yaw;
use crate::job::Context;
use crate::measure::recorder::TakeRecorder;
use crate::measure::take;
use crate::progress::Progress;
use crate::rig::calibration::{Latency, Polarity, RoundTrip};
use crate::rig::{Loopback, Rig};
use crate::stats::{self, median, rounded};

/// Long enough to show clocks that are one part in a million apart.
const PILOT_SECONDS: f64 = 1.2;

/// Within one stream the round trip is constant to a small part of this many samples.
const STEADY: f64 = 0.1;

pub fn measure(rig: &Rig, repeats: u32, context: &Context) -> Result<Latency> {
    if rig.loopbacks.is_empty() {
        let error = Error::input("this rig has no loopback, so its latency cannot be measured");
        return Err(error.help("join a spare output to a spare input, and add a [[loopback]]"));
    }
    let mut station = super::station(rig, &context.devices(rig))?;
    let span = samples(PILOT_SECONDS, rig.audio.sample_rate);
    let mut pilots = take::pilots(rig, span);

    let mut rounds: Vec<Vec<Timing>> = Vec::new();
    for done in 0..repeats as usize {
        context.step("timing the loopback", done, repeats as usize);
        rounds.push(round(rig, &mut station, &mut pilots, span, context)?);
    }

    let wire = |(n, wire): (usize, &Loopback)| {
        summarise(
            wire,
            rounds.iter().map(|round| round[n]).collect(),
            rig.audio.sample_rate,
        )
    };
    let loopbacks: Vec<RoundTrip> = rig.loopbacks.iter().enumerate().map(wire).collect();
    if loopbacks.iter().any(|own| own.spread_samples > STEADY) {
        context.warn(Code::LatencyUnsteady, "the round trip changed between repeats, as when the driver loses samples: raise `buffer`".to_owned());
    }
    Ok(Latency {
        sample_rate: rig.audio.sample_rate,
        buffer: rig.audio.buffer,
        repeats,
        loopbacks,
    })
}

fn round(
    rig: &Rig,
    station: &mut TakeRecorder,
    pilots: &mut [Pilot],
    span: usize,
    context: &Context,
) -> Result<Vec<Timing>> {
    let parts = take::pilot_parts(rig, pilots);
    let mut attempt = 1;
    loop {
        let mut recording = station.play(&parts, take::length_for(rig, span), context.control())?;
        recording.microphones.clear();
        let inspect = |(loopback, (pilot, wire)): (usize, (&mut Pilot, &Vec<f32>))| {
            pilot
                .inspect(wire)
                .map_err(|fault| Fault::Loopback { loopback, fault })
        };
        let timings = screening::samples(&recording)
            .and_then(|faults| faults.into_iter().next().map_or(Ok(()), Err))
            .and_then(|()| {
                pilots
                    .iter_mut()
                    .zip(&recording.loopbacks)
                    .enumerate()
                    .map(inspect)
                    .collect()
            });

        let fault = match timings {
            Ok(timings) => return Ok(timings),
            Err(fault) => fault,
        };
        let finding = station.finding(&fault);
        if !fault.is_passing() || !station.refuse(Yaw::ZERO, attempt, &finding, context)? {
            return Err(Error::check(finding.message));
        }
        attempt += 1;
    }
}

fn summarise(wire: &Loopback, timings: Vec<Timing>, rate: u32) -> RoundTrip {
    let latencies: Vec<f64> = timings.iter().map(|timing| timing.latency).collect();
    let latency = median(latencies.iter().copied());
    RoundTrip {
        output: wire.output,
        input: wire.input,
        round_trip_samples: rounded(latency, 5),
        round_trip_ms: rounded(1e3 * latency / f64::from(rate), 6),
        spread_samples: rounded(stats::deviation(&latencies), 5),
        gain_db: rounded(
            amplitude_db(median(timings.iter().map(|timing| timing.gain))),
            3,
        ),
        polarity: if timings[0].inverted {
            Polarity::Inverted
        } else {
            Polarity::Normal
        },
    }
}
