//! Receives and decodes Open Sound Control (OSC), as trackers and remote controls send it.
//!
//! A datagram that is malformed or too large holds no messages. It is never an error.

use std::net::{Ipv4Addr, SocketAddr, UdpSocket};

use rosc::{OscMessage, OscPacket, OscType};

/// The largest datagram that is decoded, in bytes. This also bounds how deep arrays nest.
const LONGEST_DATAGRAM: usize = 8192;

/// The most bundles in one datagram. The decoder recurses into each nested bundle.
const MOST_BUNDLES: usize = 64;

const BUNDLE_TAG: &[u8] = b"#bundle";

/// The messages of a datagram in their order, including those inside bundles.
pub fn messages(datagram: &[u8]) -> Vec<OscMessage> {
    let bundles = datagram
        .windows(BUNDLE_TAG.len())
        .filter(|bytes| *bytes == BUNDLE_TAG);
    if datagram.len() > LONGEST_DATAGRAM || bundles.count() > MOST_BUNDLES {
        return Vec::new();
    }
    match rosc::decoder::decode_udp(datagram) {
        Ok((_, packet)) => unbundle(packet),
        Err(_) => Vec::new(),
    }
}

fn unbundle(packet: OscPacket) -> Vec<OscMessage> {
    match packet {
        OscPacket::Message(message) => vec![message],
        OscPacket::Bundle(bundle) => bundle.content.into_iter().flat_map(unbundle).collect(),
    }
}

/// The value of an argument of any numeric type. A boolean counts as 0 or 1.
pub fn number(argument: &OscType) -> Option<f64> {
    match *argument {
        OscType::Float(value) => Some(value.into()),
        OscType::Double(value) => Some(value),
        OscType::Int(value) => Some(value.into()),
        OscType::Long(value) => Some(value as f64),
        OscType::Bool(value) => Some(value.into()),
        _ => None,
    }
}

/// Parses `IP:PORT`, `localhost:PORT`, or a port alone, which means the loopback address.
pub fn listening_address(text: &str) -> Result<SocketAddr, String> {
    let text = text.trim().to_lowercase();
    let port = text.trim_start_matches("localhost").trim_start_matches(':');
    let address = match port.parse::<u16>() {
        Ok(port) => Some(SocketAddr::from((Ipv4Addr::LOCALHOST, port))),
        Err(_) => text.parse().ok(),
    };
    address
        .filter(|address| address.port() != 0)
        .ok_or_else(|| format!("`{text}` is not a port, or an address such as 127.0.0.1:9000"))
}

/// Receives one datagram. An oversized datagram is cut to one byte more than the limit, so that
/// [`messages`] still sees that it is too long.
pub fn receive(socket: &UdpSocket) -> std::io::Result<Vec<u8>> {
    let mut bytes = [0; LONGEST_DATAGRAM + 1];
    let count = socket.recv(&mut bytes)?;
    Ok(bytes[..count].to_vec())
}
