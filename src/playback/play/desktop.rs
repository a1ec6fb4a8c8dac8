//! `play --live --desktop`: makes the feeds an output device of a PipeWire desktop.

use crate::audio::jack::connect_sink;
use crate::audio::pipewire::Sink;
use crate::error::Result;
use crate::progress::Progress;

/// PipeWire's name for each channel of a layout, and for the channels of a panned or binaural sound.
const POSITIONS: [(&str, &str); 19] = [
    ("L", "FL"),
    ("R", "FR"),
    ("C", "FC"),
    ("LFE", "LFE"),
    ("Lb", "RL"),
    ("Rb", "RR"),
    ("Ls", "SL"),
    ("Rs", "SR"),
    ("Lw", "FLW"),
    ("Rw", "FRW"),
    ("Ltf", "TFL"),
    ("Rtf", "TFR"),
    ("Ltm", "TSL"),
    ("Rtm", "TSR"),
    ("Ltb", "TRL"),
    ("Rtb", "TRR"),
    ("mono", "MONO"),
    ("left ear", "FL"),
    ("right ear", "FR"),
];

/// Creates the device, connects it to the feeds' `ports`, and makes it the desktop's output. There is
/// a label for each port.
pub fn open(ports: &[String], labels: &[String], progress: &dyn Progress) -> Result<Sink> {
    let positions: Vec<String> = labels
        .iter()
        .enumerate()
        .map(|(channel, label)| position(channel, label))
        .collect();
    // No two clients have one name, so a second aurig gets a device of its own.
    let client = ports.first().and_then(|port| port.split_once(':'));
    let name = format!("{} room", client.map_or("aurig", |(client, _)| client));

    let sink = Sink::create(&name, &positions)?;
    connect_sink(&name, &positions, ports, progress.control())?;
    sink.choose()?;
    progress.instruct(format!("The desktop's sound now plays through `{name}`"));
    Ok(sink)
}

/// A channel of B-format has no position, so PipeWire passes it on by its number.
fn position(channel: usize, label: &str) -> String {
    match POSITIONS.iter().find(|(known, _)| *known == label) {
        Some((_, position)) => (*position).to_owned(),
        None => format!("AUX{channel}"),
    }
}
