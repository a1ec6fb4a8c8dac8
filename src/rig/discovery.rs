//! Finds the audio hosts, cards, serial ports and MIDI ports. It makes no sound and opens no port.

use serde::Serialize;

use crate::audio::{self, Capabilities, Host, Listing};
use crate::error::Result;
use crate::sim;

#[derive(Debug, Serialize)]
pub struct Found {
    pub hosts: Vec<HostListing>,
    pub serial_ports: Vec<String>,
    pub midi_ports: Vec<String>,
}

#[derive(Debug, Serialize)]
pub struct HostListing {
    pub host: Host,
    pub cards: Vec<Listing>,
    /// Why the host cannot be asked.
    pub problem: Option<String>,
}

pub fn run() -> Found {
    let native = audio::cpal::hosts()
        .into_iter()
        .map(|host| listing(host, audio::cpal::list(host)));
    let hosts = [
        listing(Host::Sim, Ok(vec![simulated()])),
        listing(Host::Jack, audio::jack::list()),
    ];
    let serial = serialport::available_ports().unwrap_or_default();
    Found {
        hosts: hosts.into_iter().chain(native).collect(),
        serial_ports: serial.into_iter().map(|port| port.port_name).collect(),
        midi_ports: midi_ports().unwrap_or_default(),
    }
}

fn listing(host: Host, cards: Result<Vec<Listing>>) -> HostListing {
    HostListing {
        host,
        problem: cards.as_ref().err().map(ToString::to_string),
        cards: cards.unwrap_or_default(),
    }
}

fn simulated() -> Listing {
    let settings = sim::Settings::default();
    Listing {
        device: "sim".into(),
        description: "a simulated room".into(),
        offer: Capabilities {
            inputs: settings.inputs.into(),
            outputs: settings.outputs.into(),
            sample_rates: vec![crate::dsp::SAMPLE_RATES],
        },
    }
}

fn midi_ports() -> Option<Vec<String>> {
    audio::cpal::hush();
    let midi = midir::MidiInput::new("aurig").ok()?;
    Some(
        midi.ports()
            .iter()
            .filter_map(|port| midi.port_name(port).ok())
            .collect(),
    )
}
