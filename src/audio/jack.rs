//! JACK, which is duplex. A card is the client that owns the ports, counted in their own order.

use std::collections::BTreeSet;
use std::sync::Arc;

use jack::{AsyncClient, AudioIn, AudioOut, Client, ClientOptions, ClientStatus, Control};
use jack::{Port, PortFlags, PortSpec, ProcessScope, Unowned};

use super::watchdog::{Heartbeat, Watchdog};
use super::{Block, Capabilities, Card, ChannelMap, LONGEST_BLOCK, Listing, Processor, Stream};
use crate::clock::{GLANCE, uptime};
use crate::error::{Error, Result};

/// A card that is a client of its own can vanish while the server runs on. The connections are
/// therefore looked at once in so many waits.
const WAITS_PER_LOOK: u64 = 20;

pub struct JackCard {
    client: Client,
    device: String,
}

fn connect() -> Result<Client> {
    let fail = |why: &str| Error::audio(format!("cannot reach JACK: {why}"));
    jack::jack_sys::library().map_err(|_| fail("its library is not installed"))?;
    jack::set_logger(jack::LoggerType::None);
    let (client, _) = Client::new("aurig", ClientOptions::NO_START_SERVER)
        .map_err(|_| fail("no server answers").help("start jackd, or set JACK_DEFAULT_SERVER"))?;
    Ok(client)
}

fn all_ports(client: &Client, flags: PortFlags) -> Vec<String> {
    client.ports(None, Some(AudioIn::default().jack_port_type()), flags)
}

/// A card's inputs are ports that JACK calls outputs, and the other way round.
fn ports(client: &Client, device: &str) -> [Vec<String>; 2] {
    [PortFlags::IS_OUTPUT, PortFlags::IS_INPUT].map(|flags| {
        let mut names = all_ports(client, flags);
        names.retain(|name| owner(name) == device);
        names
    })
}

fn owner(port: &str) -> &str {
    port.split_once(':').map_or(port, |(client, _)| client)
}

fn owners(client: &Client) -> BTreeSet<String> {
    all_ports(client, PortFlags::empty())
        .iter()
        .map(|port| owner(port).to_owned())
        .collect()
}

fn offer(client: &Client, device: &str) -> Capabilities {
    let [inputs, outputs] = ports(client, device).map(|names| names.len());
    Capabilities {
        inputs,
        outputs,
        sample_rates: vec![[client.sample_rate(); 2]],
    }
}

/// Every client that has audio ports.
pub fn list() -> Result<Vec<Listing>> {
    let client = connect()?;
    let listing = |device: String| Listing {
        offer: offer(&client, &device),
        description: format!("buffer {}", client.buffer_size()),
        device,
    };
    Ok(owners(&client).into_iter().map(listing).collect())
}

impl JackCard {
    /// The server decides the buffer's size, so `buffer` is only compared with it.
    pub fn open(device: &str, buffer: u32) -> Result<Self> {
        let client = connect()?;
        let owners = owners(&client);
        if !owners.contains(device) {
            let others: Vec<String> = owners.into_iter().collect();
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
        })
    }
}

impl Card for JackCard {
    fn offer(&self) -> Capabilities {
        offer(&self.client, &self.device)
    }

    fn period(&self) -> usize {
        self.client.buffer_size() as usize
    }

    fn start(
        self: Box<Self>,
        patch: &ChannelMap,
        processor: Box<dyn Processor>,
    ) -> Result<Box<dyn Stream>> {
        let Self { client, device } = *self;
        let name = format!("the JACK device `{device}`");
        let fail = |why: jack::Error| Error::audio(format!("cannot start {name}: {why}"));
        let watchdog = Watchdog::new(name.clone());
        let [captures, playbacks] = ports(&client, &device);
        let theirs = |names: &[String], index: usize| {
            names
                .get(index)
                .cloned()
                .ok_or_else(|| watchdog.lost("is gone"))
        };

        let (mut inputs, mut outputs, mut cords) = (Vec::new(), Vec::new(), Vec::new());
        for channel in &patch.inputs {
            let port = client
                .register_port(&format!("in_{channel}"), AudioIn::default())
                .map_err(fail)?;
            cords.push((port.clone_unowned(), theirs(&captures, channel.index())?));
            inputs.push(port);
        }
        for channel in &patch.outputs {
            let port = client
                .register_port(&format!("out_{channel}"), AudioOut::default())
                .map_err(fail)?;
            cords.push((port.clone_unowned(), theirs(&playbacks, channel.index())?));
            outputs.push(port);
        }

        let callback = Callback {
            inputs,
            outputs,
            block: Block::new(patch),
            processor,
            pulse: Arc::clone(&watchdog.pulse),
        };
        let notices = Notices(Arc::clone(&watchdog.pulse));
        let active = client.activate_async(notices, callback).map_err(fail)?;

        // Outputs first: JACK then runs this client before the card, and closes the loop after it.
        for (ours, theirs) in cords.iter().rev() {
            let own = ours.name().map_err(fail)?;
            let [from, to] = if ours.flags().contains(PortFlags::IS_OUTPUT) {
                [&own, theirs]
            } else {
                [theirs, &own]
            };
            match active.as_client().connect_ports_by_name(from, to) {
                Ok(()) | Err(jack::Error::PortAlreadyConnected(..)) => {}
                Err(why) => return Err(fail(why)),
            }
        }
        Ok(Box::new(JackStream {
            active: Some(active),
            cords,
            waits: 0,
            watchdog,
        }))
    }
}

struct Callback {
    inputs: Vec<Port<AudioIn>>,
    outputs: Vec<Port<AudioOut>>,
    block: Block,
    processor: Box<dyn Processor>,
    pulse: Arc<Heartbeat>,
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
        self.pulse.beat();
        Control::Continue
    }
}

struct Notices(Arc<Heartbeat>);

impl jack::NotificationHandler for Notices {
    /// Only stores to an atomic, which is safe where JACK calls this: as if in a signal handler.
    unsafe fn shutdown(&mut self, _: ClientStatus, _: &str) {
        self.0.gone();
    }

    fn xrun(&mut self, _: &Client) -> Control {
        self.0.dropout();
        Control::Continue
    }
}

struct JackStream {
    active: Option<AsyncClient<Notices, Callback>>,
    /// Each of our ports, and the card's port that it belongs on.
    cords: Vec<(Port<Unowned>, String)>,
    waits: u64,
    watchdog: Watchdog,
}

impl Stream for JackStream {
    fn wait(&mut self) -> Result<()> {
        std::thread::sleep(GLANCE);
        self.look()
    }

    fn look(&mut self) -> Result<()> {
        self.watchdog.look()?;
        self.waits += 1;
        if !self.waits.is_multiple_of(WAITS_PER_LOOK) {
            return Ok(());
        }
        let cut = |(ours, theirs): &&(Port<Unowned>, String)| {
            !ours.is_connected_to(theirs).unwrap_or(false)
        };
        match self.cords.iter().find(cut) {
            Some((_, theirs)) => Err(self
                .watchdog
                .lost(&format!("is no longer connected at {theirs}"))),
            None => Ok(()),
        }
    }

    fn dropouts(&self) -> u64 {
        self.watchdog.pulse.dropouts()
    }
}

impl Drop for JackStream {
    fn drop(&mut self) {
        self.watchdog.close(self.active.take());
    }
}
