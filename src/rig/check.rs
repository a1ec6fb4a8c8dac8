//! Everything about a rig that can be checked without a device. Each error points at its line.

mod simulator;

use std::collections::HashMap;
use std::ops::RangeInclusive;

use super::Rig;
use crate::analysis::schedule::Mode;
use crate::audio::{Channel, Host};
use crate::dsp::sweep::Law;
use crate::error::Result;
use crate::files;
use crate::turntable::Kind;

const MOST_SPEAKERS: usize = 256;
const MOST_MICROPHONES: usize = 64;
const HIGHEST_CHANNEL: f64 = crate::monitor::MOST_CHANNELS as f64;

/// In bytes. SOFA readers refuse attributes of more than 4000.
const LONGEST_NAME: usize = 200;
const LONGEST_CREDIT: usize = 2000;

/// A take is held in memory several times over. These are 11 minutes at 48 kHz, and 1 GiB.
const LONGEST_TAKE: usize = 1 << 25;
const LARGEST_RECORDING: usize = 1 << 28;

pub fn check(rig: &Rig) -> Result<()> {
    // The TOML reader drops what a list has too many.
    for (key, count) in [("sweep.band", 2), ("turntable.limits", 2), ("sim.room", 3)] {
        let message = format!(
            "this list takes {count} numbers: commas separate them, so write decimals with a point"
        );
        rig.require(key, !rig.source.has(&format!("{key}.{count}")), message)?;
    }
    audio(rig)?;
    speakers(rig)?;
    channels(rig)?;
    sweep(rig)?;
    turntable(rig)?;
    simulator::check(rig)?;
    texts(rig)?;

    rig.within("quality.retries", rig.quality.retries, 0.0..=20.0, "")?;
    rig.within("quality.min_snr", rig.quality.min_snr, 0.0..=150.0, " dB")?;
    rig.within(
        "quality.max_drift",
        rig.quality.max_drift,
        -100.0..=20.0,
        " dB",
    )?;
    playback(rig)
}

/// The rest of `[tracker]` is checked when it is opened.
fn playback(rig: &Rig) -> Result<()> {
    let limits = &rig.playback;
    rig.within(
        "playback.speaker_limit",
        limits.speaker_limit,
        -100.0..=0.0,
        " dBFS",
    )?;
    rig.within(
        "playback.headphone_limit",
        limits.headphone_limit,
        -100.0..=0.0,
        " dBFS",
    )?;
    rig.within("playback.max_spl", limits.max_spl, 40.0..=130.0, " dB SPL")?;

    let tracker = rig.tracker.clone().unwrap_or_default();
    rig.within_if_set("tracker.delay", tracker.delay, 0.0..=1.0, " s")?;
    rig.within_if_set("tracker.rate", tracker.rate, 5.0..=2000.0, " Hz")?;
    for (key, input) in [
        ("tracker.accelerometer", tracker.accelerometer),
        ("tracker.microphone", tracker.microphone),
    ] {
        rig.within_if_set(key, input.map(|own| own.0), 1.0..=HIGHEST_CHANNEL, "")?;
    }
    Ok(())
}

impl Rig {
    fn require(&self, key: &str, holds: bool, otherwise: impl std::fmt::Display) -> Result<()> {
        if holds {
            Ok(())
        } else {
            Err(self.source.blame(key, otherwise))
        }
    }

    fn within(
        &self,
        key: &str,
        value: impl Into<f64>,
        range: RangeInclusive<f64>,
        unit: &str,
    ) -> Result<()> {
        self.source.within(key, value, range, unit)
    }

    fn within_if_set(
        &self,
        key: &str,
        value: Option<impl Into<f64>>,
        range: RangeInclusive<f64>,
        unit: &str,
    ) -> Result<()> {
        value.map_or(Ok(()), |value| self.within(key, value, range, unit))
    }
}

fn audio(rig: &Rig) -> Result<()> {
    let audio = &rig.audio;
    let [lowest, highest] = crate::dsp::SAMPLE_RATES.map(f64::from);
    rig.within(
        "audio.sample_rate",
        audio.sample_rate,
        lowest..=highest,
        " Hz",
    )?;
    rig.within("audio.buffer", audio.buffer, 16.0..=16384.0, " samples")?;
    rig.within_if_set("audio.max_latency", audio.max_latency, 0.01..=10.0, " s")?;
    let apart = audio.input_device.is_none() || ![Host::Jack, Host::Asio].contains(&audio.host);
    rig.require(
        "audio.input_device",
        apart,
        format!("{} has one device for both directions", audio.host),
    )?;

    let named =
        audio.host == Host::Sim || audio.device.as_ref().is_some_and(|name| !name.is_empty());
    rig.require("audio.device", named, "`device` is missing")
        .map_err(|error| error.help("`aurig devices` lists the cards"))
}

fn speakers(rig: &Rig) -> Result<()> {
    let (speakers, microphones) = (rig.speakers.len(), rig.receiver.inputs.len());
    rig.require(
        "speaker",
        (1..=MOST_SPEAKERS).contains(&speakers),
        format!("a rig has 1 to {MOST_SPEAKERS} loudspeakers"),
    )?;
    rig.require(
        "receiver.inputs",
        (1..=MOST_MICROPHONES).contains(&microphones),
        format!("a receiver has 1 to {MOST_MICROPHONES} inputs"),
    )?;
    let (curves, ears) = (
        rig.receiver.corrections.len(),
        !rig.is_binaural() || microphones == 2,
    );
    rig.require(
        "receiver.corrections",
        curves <= 1 || curves == microphones,
        "give one curve for each input, or one for all",
    )?;
    rig.require(
        "receiver.binaural",
        ears,
        "a binaural receiver has two inputs",
    )?;
    rig.within_if_set(
        "headphones.level",
        rig.headphones.as_ref().and_then(|own| own.level),
        -100.0..=0.0,
        " dBFS",
    )?;
    let pair = rig
        .headphones
        .as_ref()
        .is_none_or(|headphones| headphones.outputs.len() == 2);
    rig.require(
        "headphones.outputs",
        pair,
        "headphones have two outputs: left, right",
    )?;

    for (n, speaker) in rig.speakers.iter().enumerate() {
        let key = |name: &str| format!("speaker.{n}.{name}");
        rig.within(&key("azimuth"), speaker.azimuth, -360.0..=360.0, "°")?;
        rig.within(&key("elevation"), speaker.elevation, -90.0..=90.0, "°")?;
        rig.within(&key("distance"), speaker.distance, 0.1..=50.0, " m")?;
        let unique = rig.speakers[..n]
            .iter()
            .all(|other| other.name != speaker.name);
        rig.require(
            &key("name"),
            unique,
            format!("two loudspeakers are named `{}`", speaker.name),
        )?;
    }
    Ok(())
}

fn channels(rig: &Rig) -> Result<()> {
    let mut served = Vec::new();
    for (n, wire) in rig.loopbacks.iter().enumerate() {
        let key = format!("loopback.{n}.serves");
        rig.require(
            &key,
            n == 0 || !wire.serves.is_empty(),
            "a further loopback must list the outputs that it `serves`",
        )?;
        served.extend(wire.serves.iter().map(|output| (*output, key.clone())));
    }
    distinct(rig, "input", rig.inputs())?;
    distinct(rig, "output", rig.outputs())?;
    distinct(rig, "served output", served)
}

fn distinct(rig: &Rig, what: &str, mut channels: Vec<(Channel, String)>) -> Result<()> {
    channels.sort_by_key(|(_, key)| rig.source.line(key));
    let mut seen = HashMap::new();
    for (channel, key) in channels {
        rig.within(&key, channel.0, 1.0..=HIGHEST_CHANNEL, "")?;
        if let Some(line) = seen.insert(channel, rig.source.line(&key)) {
            return Err(rig.source.blame(
                &key,
                format!("{what} {channel} is used twice, here and on line {line}"),
            ));
        }
    }
    Ok(())
}

fn sweep(rig: &Rig) -> Result<()> {
    let sweep = &rig.sweep;
    rig.within("sweep.seconds", sweep.seconds, 0.1..=120.0, " s")?;
    rig.within("sweep.level", sweep.level, -100.0..=0.0, " dBFS")?;
    rig.within("sweep.response", sweep.response, 0.01..=20.0, " s")?;
    rig.within("sweep.averages", sweep.averages, 1.0..=256.0, "")?;
    let apart = sweep.kind != Law::Linear || sweep.mode == Mode::Sequential;
    rig.require(
        "sweep.mode",
        apart,
        "linear sweeps cannot overlap, since their harmonics do not keep apart",
    )?;
    rig.within("sweep.harmonics", sweep.harmonics, 1.0..=50.0, "")?;

    let ([low, high], nyquist) = (rig.band(), f64::from(rig.audio.sample_rate) / 2.0);
    rig.within(
        "sweep.band",
        low,
        1.0..=nyquist,
        " Hz (Nyquist, half the sample rate)",
    )?;
    rig.within(
        "sweep.band",
        high,
        1.0..=nyquist,
        " Hz (Nyquist, half the sample rate)",
    )?;
    rig.require(
        "sweep.band",
        high >= 2.0 * low,
        "`band` must rise by an octave or more",
    )?;

    let schedule = rig.schedule();
    let length = schedule.end() + rig.max_latency();
    let longest = LONGEST_TAKE.min(LARGEST_RECORDING / rig.inputs().len());
    let message = format!(
        "a take would last {:.0} s and fill {}; this rig's limit is {:.0} s",
        schedule.seconds(length),
        files::size((4 * length * rig.inputs().len()) as u64),
        schedule.seconds(longest)
    );
    rig.require("sweep.seconds", length <= longest, message)
        .map_err(|error| error.help("shorten `seconds` or `response`"))
}

fn turntable(rig: &Rig) -> Result<()> {
    let table = &rig.turntable;
    let stated = rig.source.has("turntable.kind") || !rig.source.has("turntable");
    rig.require("turntable", stated, "missing key `kind`")?;
    let has_port =
        !table.kind.is_serial() || table.port.as_ref().is_some_and(|port| !port.is_empty());
    rig.require(
        "turntable.port",
        has_port,
        format!("a {} turntable needs a `port`", table.kind),
    )?;
    rig.require(
        "turntable.home",
        !table.home || table.kind.can_home(),
        format!("a {} turntable cannot home", table.kind),
    )?;

    rig.within(
        "turntable.limits",
        table.limits[0],
        -720.0..=0.0,
        "° at its lower end",
    )?;
    rig.within(
        "turntable.limits",
        table.limits[1],
        0.0..=720.0,
        "° at its upper end",
    )?;
    rig.within("turntable.settle", table.settle, 0.0..=600.0, " s")?;
    rig.within("turntable.timeout", table.timeout, 0.5..=600.0, " s")?;
    rig.within("turntable.tolerance", table.tolerance, 0.001..=2.0, "°")?;
    let addressed = table.kind != Kind::Et250 || table.socket_address().is_some();
    rig.require(
        "turntable.address",
        addressed,
        "an et250 turntable needs an `address` of the form IP:PORT",
    )?;
    let blind = !table.timed_wait || table.kind == Kind::Bk9640;
    rig.require(
        "turntable.timed_wait",
        blind,
        format!(
            "a {} turntable confirms its arrival, so it takes no `timed_wait`",
            table.kind
        ),
    )?;
    rig.within("turntable.gpib_address", table.gpib_address, 0.0..=30.0, "")?;
    rig.within_if_set(
        "turntable.position_port",
        table.position_port,
        1.0..=65535.0,
        "",
    )?;
    rig.within_if_set("turntable.speed", table.speed, 0.1..=360.0, "°/s")?;
    rig.within_if_set("turntable.baud", table.baud, 300.0..=4e6, "")
}

fn texts(rig: &Rig) -> Result<()> {
    let text = |key: &str, text: &str, longest: usize| {
        rig.require(
            key,
            text.len() <= longest,
            format!("this text is longer than {longest} bytes"),
        )?;
        rig.require(
            key,
            !text.contains(char::is_control),
            "this text holds a control character or a line break",
        )
        .map_err(|error| error.help("put text with a backslash in single quotes"))
    };
    let credits = &rig.dataset;
    for (key, value) in [
        ("name", Some(&rig.name)),
        ("receiver.name", Some(&rig.receiver.name)),
        ("audio.device", rig.audio.device.as_ref()),
        ("audio.input_device", rig.audio.input_device.as_ref()),
        ("turntable.port", rig.turntable.port.as_ref()),
        ("calibration.folder", Some(&rig.calibration.folder)),
        ("dataset.author", Some(&credits.author)),
        ("dataset.organization", Some(&credits.organization)),
        ("dataset.license", credits.license.as_ref()),
        ("dataset.room", credits.room.as_ref()),
    ] {
        text(key, value.map_or("", String::as_str), LONGEST_CREDIT)?;
    }
    for name in &rig.receiver.corrections {
        text("receiver.corrections", name, LONGEST_CREDIT)?;
    }
    let mut names = rig.speakers.iter().enumerate();
    names.try_for_each(|(n, speaker)| {
        text(&format!("speaker.{n}.name"), &speaker.name, LONGEST_NAME)
    })
}
