//! Checks `[sim]` and its faults.

use super::LONGEST_TAKE;
use crate::audio::Host;
use crate::error::Result;
use crate::model::head::HeadModel;
use crate::rig::Rig;

/// A simulated response is allowed this many seconds beyond its reverberation time.
const RESPONSE_MARGIN_SECONDS: f64 = 0.3;

/// No loudspeaker's DSP is simulated with a longer delay, in milliseconds.
const LONGEST_DELAY: f64 = 1000.0;

pub fn check(rig: &Rig) -> Result<()> {
    let sim = &rig.sim;
    rig.within("sim.latency", sim.latency, 32.0..=100_000.0, " samples")?;
    rig.within("sim.noise", sim.noise, -160.0..=0.0, " dBFS")?;
    rig.within("sim.distortion", sim.distortion, 0.0..=30.0, " %")?;
    rig.within(
        "sim.reverberation_time",
        sim.reverberation_time,
        0.01..=5.0,
        " s",
    )?;
    rig.within("sim.head_radius", sim.head_radius, 0.04..=0.15, " m")?;
    let is_sphere = sim.hrir.is_none() && sim.head.is_none_or(|head| head == HeadModel::Sphere);
    let why = "only the sphere can have other microphones than two ears";
    let has_only_ears = matches!(rig.receiver.inputs.len(), 0 | 2);
    rig.require("sim.head", is_sphere || has_only_ears, why)?;
    rig.require(
        "sim.hrir",
        sim.hrir.is_none() || sim.head.is_none(),
        "give either `head` or `hrir`",
    )?;
    for side in sim.room {
        rig.within("sim.room", side, 2.0..=100.0, " m")?;
    }
    check_clocks(rig)?;
    check_size(rig)?;
    check_true_speakers(rig)?;
    check_faults(rig)
}

fn check_clocks(rig: &Rig) -> Result<()> {
    let card = rig.sim.headphone_card;
    let key = |name: &str| format!("sim.headphone_card.{name}");
    rig.within_if_set("sim.jitter", rig.sim.jitter, 0.0..=100.0, " ms")?;
    rig.within(&key("jitter"), card.jitter, 0.0..=100.0, " ms")?;
    rig.within(&key("start_spread"), card.start_spread, 0.0..=20.0, " ms")?;
    rig.within(&key("ppm"), card.ppm, -2000.0..=2000.0, "")?;
    rig.within_if_set(&key("period"), card.period, 16.0..=4096.0, " samples")?;
    rig.within(&key("latency"), card.latency, 64.0..=100_000.0, " samples")
}

/// The simulator holds the response from every loudspeaker to every microphone in memory.
fn check_size(rig: &Rig) -> Result<()> {
    let paths = rig.speakers.len() * rig.receiver.inputs.len();
    let seconds = rig.sim.reverberation_time + RESPONSE_MARGIN_SECONDS;
    let samples = paths as f64 * seconds * f64::from(rig.audio.sample_rate);
    let fits = rig.audio.host != Host::Sim || samples <= 2.0 * LONGEST_TAKE as f64;
    let why = format!("{paths} responses this long are too much to simulate");
    rig.require("sim.reverberation_time", fits, why)
}

fn check_true_speakers(rig: &Rig) -> Result<()> {
    let nyquist = f64::from(rig.audio.sample_rate) / 2.0;
    for (index, truth) in rig.sim.speakers.iter().enumerate() {
        let key = |name: &str| format!("sim.speaker.{index}.{name}");
        let which = truth.which;
        let count = rig.speakers.len();
        rig.require(
            &key("which"),
            (1..=count).contains(&which.into()),
            format!("there is no loudspeaker {which}: the rig has {count}, counted from 1"),
        )?;
        let earlier = &rig.sim.speakers[..index];
        rig.require(
            &key("which"),
            earlier.iter().all(|other| other.which != which),
            format!("loudspeaker {which} already has a [[sim.speaker]]"),
        )?;
        rig.within_if_set(&key("delay"), truth.delay, 0.0..=LONGEST_DELAY, " ms")?;
        if let Some([low, high]) = truth.band {
            rig.require_list_length(&key("band"), 2)?;
            rig.within(&key("band"), low, 1.0..=nyquist, " Hz")?;
            rig.within(&key("band"), high, 1.0..=nyquist, " Hz")?;
            rig.require(&key("band"), high > low, "`band` must rise")?;
        }
    }
    Ok(())
}

fn check_faults(rig: &Rig) -> Result<()> {
    // A fault names a loudspeaker or a microphone by its number.
    let highest_number = rig.speakers.len().max(rig.receiver.inputs.len()).max(1) as f64;
    for (index, fault) in rig.sim.faults.iter().enumerate() {
        let key = |name: &str| format!("sim.fault.{index}.{name}");
        rig.within_if_set(&key("yaw"), fault.yaw, -360.0..=360.0, "°")?;
        rig.within_if_set(&key("at"), fault.at, 0.0..=1000.0, " s")?;
        rig.within_if_set(&key("seconds"), fault.seconds, 0.0..=1000.0, " s")?;
        rig.within_if_set(&key("level"), fault.level, -160.0..=0.0, " dBFS")?;
        rig.within_if_set(&key("samples"), fault.samples, 1.0..=1024.0, "")?;
        rig.within_if_set(&key("degrees"), fault.degrees, -90.0..=90.0, "")?;
        rig.within_if_set(&key("decibels"), fault.decibels, -60.0..=60.0, "")?;
        rig.within_if_set(&key("metres"), fault.metres, -10.0..=10.0, "")?;
        rig.within_if_set(&key("ppm"), fault.ppm, 0.0..=5000.0, "")?;
        rig.within_if_set(&key("other"), fault.other, 1.0..=highest_number, "")?;
        rig.within_if_set(&key("which"), fault.which, 1.0..=highest_number, "")?;
    }
    Ok(())
}
