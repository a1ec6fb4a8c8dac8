//! Lists JACK's ports, and follows their connections upstream to find out whose sound arrives at a port.

use jack::{AudioIn, Client, PortFlags, PortSpec};

/// A sink's monitor port repeats what its playback port of the same suffix gets.
const MONITOR_PREFIX: &str = "monitor_";
const PLAYBACK_PREFIX: &str = "playback_";

/// PipeWire may show a sink's monitor ports as a client of their own, with this after the sink's name.
const MONITOR_CLIENT_SUFFIX: &str = " Monitor";

pub fn audio_ports(client: &Client, flags: PortFlags) -> Vec<String> {
    client.ports(None, Some(AudioIn::default().jack_port_type()), flags)
}

/// The ports that repeat what a sink is playing. A card's output may have such a name too, if it is
/// meant for monitor loudspeakers.
pub fn monitor_ports(client: &Client) -> Vec<String> {
    let mut ports = audio_ports(client, PortFlags::IS_OUTPUT);
    ports.retain(|port| monitored_port(port).is_some());
    ports
}

/// A port's full name is `CLIENT:PORT`.
pub fn device_of(port: &str) -> &str {
    port.split_once(':').map_or(port, |(client, _)| client)
}

/// The ports and connections of a server. All names are full names.
pub trait Graph {
    /// The ports that are connected to the input `port`, or `None` if there is no such port.
    fn sources_of(&self, port: &str) -> Option<Vec<String>>;

    /// The ports at which a `client` takes sound that it may pass on. Hardware has none.
    fn inputs_of(&self, client: &str) -> Vec<String>;
}

impl Graph for Client {
    fn sources_of(&self, port: &str) -> Option<Vec<String>> {
        Some(self.port_by_name(port)?.get_connections())
    }

    fn inputs_of(&self, client: &str) -> Vec<String> {
        let hardware = audio_ports(self, PortFlags::IS_INPUT | PortFlags::IS_PHYSICAL);
        let mut inputs = audio_ports(self, PortFlags::IS_INPUT);
        inputs.retain(|port| device_of(port) == client && !hardware.contains(port));
        inputs
    }
}

/// The names that the monitor of a sink's channel may have. `suffix` is such as `FL`.
pub fn monitor_names(sink: &str, suffix: &str) -> [String; 2] {
    ["", MONITOR_CLIENT_SUFFIX].map(|ending| format!("{sink}{ending}:{MONITOR_PREFIX}{suffix}"))
}

/// The playback port whose sound `port` repeats, if `port` is a monitor.
pub fn monitored_port(port: &str) -> Option<String> {
    let (client, name) = port.rsplit_once(':')?;
    let suffix = name.strip_prefix(MONITOR_PREFIX)?;
    let sink = client.strip_suffix(MONITOR_CLIENT_SUFFIX).unwrap_or(client);
    Some(format!("{sink}:{PLAYBACK_PREFIX}{suffix}"))
}

/// A way from some port to one of the ports at which a search began.
#[derive(Debug, PartialEq, Eq)]
pub struct Way {
    pub from: String,
    /// The output ports that pass the sound on, in its direction.
    pub through: Vec<String>,
    pub to: String,
}

impl Way {
    /// The way as a clause.
    pub fn describe(&self) -> String {
        let Self { from, through, to } = self;
        if through.is_empty() {
            format!("{from} is connected to {to}")
        } else {
            format!("{from} reaches {to} through {}", through.join(" and "))
        }
    }
}

/// Finds a way to one of the `targets` from a port that `is_origin` accepts. `upstream_of` gives the
/// input ports whose sound an output port passes on.
pub fn find_way(
    graph: &dyn Graph,
    targets: &[String],
    is_origin: &dyn Fn(&str) -> bool,
    upstream_of: &dyn Fn(&str) -> Vec<String>,
) -> Option<Way> {
    let mut visited = Vec::new();
    for target in targets {
        // Each entry is an input port, with the output ports between it and the target.
        let mut open = vec![(target.clone(), Vec::new())];
        while let Some((input, through)) = open.pop() {
            for source in graph.sources_of(&input).unwrap_or_default() {
                if is_origin(&source) {
                    return Some(Way {
                        from: source,
                        through,
                        to: target.clone(),
                    });
                }
                if visited.contains(&source) {
                    continue;
                }
                let longer = [std::slice::from_ref(&source), &through].concat();
                let inputs = upstream_of(&source).into_iter();
                open.extend(inputs.map(|input| (input, longer.clone())));
                visited.push(source);
            }
        }
    }
    None
}
