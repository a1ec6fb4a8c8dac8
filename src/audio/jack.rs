//! The driver for JACK, which gives inputs and outputs in one callback.
//!
//! A card is a JACK client with audio ports. Its channels are those ports, in the order in which
//! JACK lists them. The ports that monitor a card's outputs are not among its inputs.

mod client;
mod feed_ports;
mod feed_status;
mod feedback;
mod graph;
mod sink_links;

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use jack::{AsyncClient, AudioIn, AudioOut, Client, ClientStatus, Control};
use jack::{Port, PortFlags, ProcessScope, Unowned};

pub use feed_ports::FeedPorts;
pub use feed_status::FeedStatus;
pub use sink_links::connect_sink;

use self::client::{connect, connect_with_free_name};
use self::feedback::{FeedbackWatch, OwnClient};
use self::graph::{audio_ports, device_of, monitor_ports};
use super::priority::Priority;
use super::watchdog::{Heartbeat, Watchdog};
use super::{
    Block, Capabilities, Card, CardListing, Channel, ChannelMap, DriverState, LONGEST_BLOCK,
    Processor, Stream,
};
use crate::clock::{POLL_INTERVAL, uptime};
use crate::error::{Error, Result};

/// A card that is a separate client can vanish while the server keeps running. The connections are
/// therefore checked too, once in this many polls of the stream.
pub(super) const POLLS_PER_CONNECTION_CHECK: u64 = 20;

pub struct JackCard {
    client: Client,
    device: String,
    feeds: Option<FeedPorts>,
}

/// The audio ports that can be channels of a card.
fn channel_ports(client: &Client, flags: PortFlags) -> Vec<String> {
    let monitors = monitor_ports(client);
    let mut ports = audio_ports(client, flags);
    ports.retain(|port| !monitors.contains(port));
    ports
}

/// The names of all clients that have audio ports.
fn devices(client: &Client) -> BTreeSet<String> {
    channel_ports(client, PortFlags::empty())
        .iter()
        .map(|port| device_of(port).to_owned())
        .collect()
}

/// The full names of a card's ports.
struct CardPorts {
    inputs: Vec<String>,
    outputs: Vec<String>,
}

impl CardPorts {
    fn of(client: &Client, device: &str) -> Self {
        let ports = |flags| {
            let mut names = channel_ports(client, flags);
            names.retain(|name| device_of(name) == device);
            names
        };
        // A card's inputs are ports that JACK calls outputs, and the other way round.
        Self {
            inputs: ports(PortFlags::IS_OUTPUT),
            outputs: ports(PortFlags::IS_INPUT),
        }
    }
}

fn capabilities(client: &Client, device: &str) -> Capabilities {
    let ports = CardPorts::of(client, device);
    Capabilities {
        inputs: ports.inputs.len(),
        outputs: ports.outputs.len(),
        sample_rates: vec![[client.sample_rate(); 2]],
    }
}

/// Lists every client that has audio ports.
pub fn list() -> Result<Vec<CardListing>> {
    let client = connect()?;
    let listing = |device: String| CardListing {
        capabilities: capabilities(&client, &device),
        description: format!("buffer {}", client.buffer_size()),
        device,
    };
    Ok(devices(&client).into_iter().map(listing).collect())
}

impl JackCard {
    /// The server decides the buffer's size, so `buffer` is only compared with that size.
    pub fn open(device: &str, buffer: u32) -> Result<Self> {
        let client = connect_with_free_name()?;
        let devices = devices(&client);
        if !devices.contains(device) {
            let others: Vec<String> = devices.into_iter().collect();
            return Err(
                Error::audio(format!("JACK has no client `{device}` with audio ports"))
                    .help(format!("it has these: {}", others.join(", "))),
            );
        }
        if client.buffer_size() != buffer {
            tracing::info!(
                "JACK runs with a buffer of {}, not {buffer}",
                client.buffer_size()
            );
        }
        Ok(Self {
            client,
            device: device.to_owned(),
            feeds: None,
        })
    }

    /// Lets the card take live sound, if there are `feeds`.
    pub fn with_feeds(self, feeds: Option<FeedPorts>) -> Self {
        Self { feeds, ..self }
    }
}

impl Card for JackCard {
    fn offer(&self) -> Capabilities {
        capabilities(&self.client, &self.device)
    }

    fn period(&self) -> usize {
        self.client.buffer_size() as usize
    }

    fn start(
        self: Box<Self>,
        channel_map: &ChannelMap,
        processor: Box<dyn Processor>,
    ) -> Result<Box<dyn Stream>> {
        let Self {
            client,
            device,
            feeds,
        } = *self;
        let name = format!("the JACK device `{device}`");
        let fail = |why: jack::Error| Error::audio(format!("cannot start {name}: {why}"));
        let watchdog = Watchdog::new(name.clone());
        let card_ports = CardPorts::of(&client, &device);
        let card_port = |names: &[String], channel: &Channel| {
            let name = names.get(channel.index()).cloned();
            name.ok_or_else(|| watchdog.error("is gone"))
        };

        let mut connections = Vec::new();
        let mut inputs = Vec::new();
        for channel in &channel_map.inputs {
            let port = client
                .register_port(&format!("in_{channel}"), AudioIn::default())
                .map_err(fail)?;
            connections.push(PortConnection {
                our_port: port.clone_unowned(),
                card_port: card_port(&card_ports.inputs, channel)?,
            });
            inputs.push(port);
        }
        let mut outputs = Vec::new();
        for channel in &channel_map.outputs {
            let port = client
                .register_port(&format!("out_{channel}"), AudioOut::default())
                .map_err(fail)?;
            connections.push(PortConnection {
                our_port: port.clone_unowned(),
                card_port: card_port(&card_ports.outputs, channel)?,
            });
            outputs.push(port);
        }

        let mut block = Block::new(channel_map);
        if let Some(feeds) = &feeds {
            inputs.extend(feeds.register(&client).map_err(fail)?);
            block.inputs.resize(inputs.len(), vec![0.0; LONGEST_BLOCK]);
        }

        let our_inputs: Vec<_> = inputs.iter().map(Port::clone_unowned).collect();
        let callback = Callback {
            inputs,
            outputs,
            block,
            processor,
            heartbeat: Arc::clone(&watchdog.heartbeat),
        };
        let feedback = Arc::new(OnceLock::new());
        let notifications = Notifications {
            heartbeat: Arc::clone(&watchdog.heartbeat),
            feedback: Arc::clone(&feedback),
        };
        let active = client
            .activate_async(notifications, callback)
            .map_err(fail)?;

        let own_client = OwnClient::new(active.as_client().name());
        if let Some(feeds) = feeds {
            let watch = feeds
                .into_watch(channel_map, &our_inputs, &device, &card_ports.inputs)
                .map_err(fail)?;
            feedback.get_or_init(|| watch);
        }

        // The outputs are connected first. JACK then runs this client before the card, and closes
        // the loop after the card.
        for connection in connections.iter().rev() {
            connection.connect(active.as_client()).map_err(fail)?;
        }
        Ok(Box::new(JackStream {
            active: Some(active),
            connections,
            feedback,
            _own_client: own_client,
            polls: 0,
            watchdog,
        }))
    }
}

/// One of aurig's ports, and the card's port that it must be connected to.
struct PortConnection {
    our_port: Port<Unowned>,
    card_port: String,
}

impl PortConnection {
    fn connect(&self, client: &Client) -> std::result::Result<(), jack::Error> {
        let our_name = self.our_port.name()?;
        let result = if self.our_port.flags().contains(PortFlags::IS_OUTPUT) {
            client.connect_ports_by_name(&our_name, &self.card_port)
        } else {
            client.connect_ports_by_name(&self.card_port, &our_name)
        };
        match result {
            Err(jack::Error::PortAlreadyConnected(..)) => Ok(()),
            result => result,
        }
    }

    fn is_connected(&self) -> bool {
        self.our_port
            .is_connected_to(&self.card_port)
            .unwrap_or(false)
    }
}

/// What runs on JACK's audio thread.
struct Callback {
    inputs: Vec<Port<AudioIn>>,
    outputs: Vec<Port<AudioOut>>,
    block: Block,
    processor: Box<dyn Processor>,
    heartbeat: Arc<Heartbeat>,
}

impl jack::ProcessHandler for Callback {
    fn process(&mut self, _: &Client, scope: &ProcessScope) -> Control {
        let frames = scope.n_frames() as usize;
        self.block.time = uptime();
        for start in (0..frames).step_by(LONGEST_BLOCK) {
            let part = start..frames.min(start + LONGEST_BLOCK);
            self.block.clear(part.len());
            for (input, port) in self.block.inputs.iter_mut().zip(&self.inputs) {
                input.copy_from_slice(&port.as_slice(scope)[part.clone()]);
            }
            self.processor.process(&mut self.block);
            for (output, port) in self.block.outputs.iter().zip(&mut self.outputs) {
                port.as_mut_slice(scope)[part.clone()].copy_from_slice(output);
            }
        }
        self.heartbeat.note_server_callback(frames);
        Control::Continue
    }
}

struct Notifications {
    heartbeat: Arc<Heartbeat>,
    /// This is set if the card takes live sound.
    feedback: Arc<OnceLock<FeedbackWatch>>,
}

impl jack::NotificationHandler for Notifications {
    /// JACK calls this under the rules of a signal handler. Storing to an atomic is safe there.
    unsafe fn shutdown(&mut self, _: ClientStatus, _: &str) {
        self.heartbeat.note_gone();
    }

    fn graph_reorder(&mut self, client: &Client) -> Control {
        if let Some(feedback) = self.feedback.get() {
            feedback.note_change(client);
        }
        Control::Continue
    }

    fn xrun(&mut self, _: &Client) -> Control {
        self.heartbeat.note_dropout();
        Control::Continue
    }
}

struct JackStream {
    /// This is `None` only while the stream is being dropped.
    active: Option<AsyncClient<Notifications, Callback>>,
    connections: Vec<PortConnection>,
    /// This is set if the card takes live sound.
    feedback: Arc<OnceLock<FeedbackWatch>>,
    _own_client: OwnClient,
    polls: u64,
    watchdog: Watchdog,
}

impl Stream for JackStream {
    fn wait(&mut self) -> Result<()> {
        std::thread::sleep(POLL_INTERVAL);
        self.look()
    }

    fn look(&mut self) -> Result<()> {
        self.watchdog.check()?;
        self.polls += 1;
        let is_check_due = self.polls.is_multiple_of(POLLS_PER_CONNECTION_CHECK);
        if let (Some(feedback), Some(active)) = (self.feedback.get(), &self.active) {
            feedback.look(active.as_client(), is_check_due);
        }
        if !is_check_due {
            return Ok(());
        }
        for connection in &self.connections {
            if !connection.is_connected() {
                let what = format!("is no longer connected at {}", connection.card_port);
                return Err(self.watchdog.error(&what));
            }
        }
        Ok(())
    }

    fn dropouts(&self) -> u64 {
        self.watchdog.heartbeat.dropouts()
    }

    fn driver_state(&self) -> DriverState {
        let mut state = self.watchdog.heartbeat.server_state();
        // Only Linux is asked about the thread itself.
        if !cfg!(target_os = "linux") {
            let client = self.active.as_ref().map(AsyncClient::as_client);
            state.priority = client.map(server_priority);
        }
        state
    }
}

/// The priority that the server means to give to its clients.
fn server_priority(client: &Client) -> Priority {
    // SAFETY: the client is open.
    match unsafe { jack::jack_sys::jack_is_realtime(client.raw()) } {
        0 => Priority::Denied,
        _ => Priority::Granted,
    }
}

impl Drop for JackStream {
    fn drop(&mut self) {
        self.watchdog.close(self.active.take());
    }
}
