//! Finds the audio hosts, cards, serial ports and MIDI ports. It makes no sound and opens no port.

use serde::Serialize;

use crate::audio::{self, Capabilities, CardListing, Host};
use crate::error::Result;
use crate::sim;

#[derive(Debug, Serialize)]
pub struct DeviceList {
    pub hosts: Vec<HostListing>,
    pub serial_ports: Vec<String>,
    pub midi_ports: Vec<String>,
}

#[derive(Debug, Serialize)]
pub struct HostListing {
    pub host: Host,
    pub cards: Vec<CardListing>,
    /// Why the host's cards cannot be listed.
    pub problem: Option<String>,
}

pub fn list_devices() -> DeviceList {
    let native_hosts = audio::cpal::hosts();
    let mut hosts = vec![
        host_listing(Host::Sim, Ok(vec![simulated_card()])),
        host_listing(Host::Jack, audio::jack::list()),
    ];
    let serial = serialport::available_ports().unwrap_or_default();
    for host in native_hosts {
        hosts.push(host_listing(host, audio::cpal::list(host)));
    }
    DeviceList {
        hosts,
        serial_ports: serial.into_iter().map(|port| port.port_name).collect(),
        midi_ports: midi_ports().unwrap_or_default(),
    }
}

fn host_listing(host: Host, cards: Result<Vec<CardListing>>) -> HostListing {
    HostListing {
        host,
        problem: cards.as_ref().err().map(ToString::to_string),
        cards: cards.unwrap_or_default(),
    }
}

fn simulated_card() -> CardListing {
    let settings = sim::Settings::default();
    CardListing {
        device: "sim".into(),
        description: "a simulated room".into(),
        capabilities: Capabilities {
            inputs: settings.inputs.into(),
            outputs: settings.outputs.into(),
            sample_rates: vec![crate::dsp::SAMPLE_RATES],
        },
    }
}

fn midi_ports() -> Option<Vec<String>> {
    audio::cpal::silence_alsa_errors();
    let midi = midir::MidiInput::new("aurig").ok()?;
    let ports = midi.ports();
    let names = ports.iter().filter_map(|port| midi.port_name(port).ok());
    Some(names.collect())
}
