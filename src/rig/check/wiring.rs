//! Checks the sound card's settings, what is connected to the card, and that no channel is used
//! twice.

use std::collections::HashMap;

use super::{BUFFER_SIZES, HIGHEST_CHANNEL};
use crate::audio::{Channel, Host};
use crate::dsp::SAMPLE_RATES;
use crate::error::Result;
use crate::rig::Rig;

const MOST_SPEAKERS: usize = 256;

pub fn check(rig: &Rig) -> Result<()> {
    check_audio(rig)?;
    check_speaker_count(rig)?;
    check_headphones(rig)?;
    check_speakers(rig)?;
    check_channels(rig)
}

fn check_audio(rig: &Rig) -> Result<()> {
    let audio = &rig.audio;
    let [lowest, highest] = SAMPLE_RATES.map(f64::from);
    rig.within(
        "audio.sample_rate",
        audio.sample_rate,
        lowest..=highest,
        " Hz",
    )?;
    rig.within("audio.buffer", audio.buffer, BUFFER_SIZES, " samples")?;
    rig.within_if_set("audio.max_latency", audio.max_latency, 0.01..=10.0, " s")?;

    let has_one_device = [Host::Jack, Host::Asio].contains(&audio.host);
    rig.require(
        "audio.input_device",
        audio.input_device.is_none() || !has_one_device,
        format!("{} has one device for both directions", audio.host),
    )?;

    let names_device = audio.device.as_ref().is_some_and(|name| !name.is_empty());
    if audio.host != Host::Sim && !names_device {
        let error = rig.source.error_at("audio.device", "`device` is missing");
        return Err(error.help("`aurig devices` lists the cards"));
    }
    Ok(())
}

fn check_speaker_count(rig: &Rig) -> Result<()> {
    if rig.speakers.is_empty() && rig.headphones.is_none() {
        let why = "this rig has neither loudspeakers nor headphones";
        let error = rig.source.error_at("speaker", why);
        return Err(error.help("add a [[speaker]] for each loudspeaker, or [headphones]"));
    }
    rig.require(
        "speaker",
        rig.speakers.len() <= MOST_SPEAKERS,
        format!("a rig has at most {MOST_SPEAKERS} loudspeakers"),
    )
}

fn check_headphones(rig: &Rig) -> Result<()> {
    let Some(headphones) = &rig.headphones else {
        return Ok(());
    };
    rig.within_if_set("headphones.level", headphones.level, -100.0..=0.0, " dBFS")?;
    rig.require(
        "headphones.outputs",
        headphones.outputs.len() == 2,
        "headphones have two outputs: left, right",
    )
}

fn check_speakers(rig: &Rig) -> Result<()> {
    for (index, speaker) in rig.speakers.iter().enumerate() {
        let key = |name: &str| format!("speaker.{index}.{name}");
        rig.within(&key("azimuth"), speaker.azimuth, -360.0..=360.0, "°")?;
        rig.within(&key("elevation"), speaker.elevation, -90.0..=90.0, "°")?;
        rig.within(&key("distance"), speaker.distance, 0.1..=50.0, " m")?;

        let earlier = &rig.speakers[..index];
        rig.require(
            &key("name"),
            earlier.iter().all(|other| other.name != speaker.name),
            format!("two loudspeakers are named `{}`", speaker.name),
        )?;
    }
    Ok(())
}

fn check_channels(rig: &Rig) -> Result<()> {
    let mut served = Vec::new();
    for (index, loopback) in rig.loopbacks.iter().enumerate() {
        let key = format!("loopback.{index}.serves");
        rig.require(
            &key,
            index == 0 || !loopback.serves.is_empty(),
            "a further loopback must list the outputs that it `serves`",
        )?;
        served.extend(loopback.serves.iter().map(|output| (*output, key.clone())));
    }
    require_distinct(rig, "input", rig.inputs())?;
    require_distinct(rig, "output", rig.outputs())?;
    require_distinct(rig, "output", rig.earphone_outputs())?;
    require_distinct(rig, "served output", served)
}

/// Fails at the later line if a channel appears twice. Each channel comes with its key in the file.
fn require_distinct(rig: &Rig, what: &str, mut channels: Vec<(Channel, String)>) -> Result<()> {
    channels.sort_by_key(|(_, key)| rig.source.line(key));
    let mut lines = HashMap::new();
    for (channel, key) in channels {
        rig.within(&key, channel.0, 1.0..=HIGHEST_CHANNEL, "")?;
        if let Some(earlier_line) = lines.insert(channel, rig.source.line(&key)) {
            let why = format!("{what} {channel} is used twice, here and on line {earlier_line}");
            return Err(rig.source.error_at(&key, why));
        }
    }
    Ok(())
}
