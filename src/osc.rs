//! Open Sound Control, as trackers and remote controls send it.

use std::net::{Ipv4Addr, SocketAddr, UdpSocket};

use rosc::{OscMessage, OscPacket, OscType};

/// In bytes. It also bounds how deep bundles and arrays nest.
pub const LONGEST_DATAGRAM: usize = 8192;
const MOST_BUNDLES: usize = 64;

/// The messages of a datagram in their order, with bundles opened. Garbage has none.
pub fn messages(datagram: &[u8]) -> Vec<OscMessage> {
    fn open(packet: OscPacket) -> Vec<OscMessage> {
        match packet {
            OscPacket::Message(message) => vec![message],
            OscPacket::Bundle(bundle) => bundle.content.into_iter().flat_map(open).collect(),
        }
    }
    let bundles = datagram.windows(7).filter(|bytes| bytes == b"#bundle");
    if datagram.len() > LONGEST_DATAGRAM || bundles.count() > MOST_BUNDLES {
        return Vec::new();
    }
    rosc::decoder::decode_udp(datagram).map_or_else(|_| Vec::new(), |(_, packet)| open(packet))
}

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

/// `IP:PORT`, `localhost:PORT`, or a port alone, which means the loopback address.
pub fn listening_address(text: &str) -> Result<SocketAddr, String> {
    let text = text.trim().to_lowercase();
    let port = text.trim_start_matches("localhost").trim_start_matches(':');
    let local = port.parse().map(|port| (Ipv4Addr::LOCALHOST, port).into());
    let address = local.ok().or_else(|| text.parse().ok());
    address
        .filter(|address: &SocketAddr| address.port() != 0)
        .ok_or_else(|| format!("`{text}` is not a port, or an address such as 127.0.0.1:9000"))
}

/// Datagrams beyond the limit arrive cut to one byte more than it, and so still count as too long.
pub fn receive(socket: &UdpSocket) -> std::io::Result<Vec<u8>> {
    let mut bytes = [0; LONGEST_DATAGRAM + 1];
    socket.recv(&mut bytes).map(|count| bytes[..count].to_vec())
}
