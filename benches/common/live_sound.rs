//! JACK clients that feed a renderer with live sound, and that check that it makes some.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use jack::contrib::ClosureProcessHandler;
use jack::{AudioIn, AudioOut, Client, Control};

use crate::programs::{connect_to_jack, wait_for};

/// A renderer's output counts as sound above this magnitude, which is −60 dBFS.
const QUIETEST_SOUND: f32 = 0.001;

/// A client that sends independent noise to each of some ports, until it is dropped.
pub struct NoiseSource {
    _client: Box<dyn Any>,
}

impl NoiseSource {
    pub fn feed(inputs: &[String]) -> Self {
        let client = connect_to_jack();
        let mut ports = Vec::new();
        let mut names = Vec::new();
        for number in 1..=inputs.len() {
            let port = client
                .register_port(&format!("noise_{number}"), AudioOut::default())
                .expect("JACK gives a port");
            names.push(port.name().expect("the port has a name"));
            ports.push(port);
        }
        let mut random = fastrand::Rng::with_seed(0);
        let play_noise = ClosureProcessHandler::new(move |_, scope| {
            for port in &mut ports {
                let samples = port.as_mut_slice(scope);
                samples.fill_with(|| 0.1 * (random.f32() - 0.5));
            }
            Control::Continue
        });
        let active = client
            .activate_async((), play_noise)
            .expect("the client starts");
        for (name, input) in names.iter().zip(inputs) {
            connect(active.as_client(), name, input);
        }
        Self {
            _client: Box::new(active),
        }
    }
}

/// Waits until sound comes from the port `output`.
pub fn wait_for_sound(output: &str) {
    let client = connect_to_jack();
    let port = client
        .register_port("ear", AudioIn::default())
        .expect("JACK gives a port");
    let name = port.name().expect("the port has a name");
    let heard = Arc::new(AtomicBool::new(false));
    let heard_in_callback = Arc::clone(&heard);
    let listen = ClosureProcessHandler::new(move |_, scope| {
        let is_loud = |sample: &f32| sample.abs() > QUIETEST_SOUND;
        let has_sound = port.as_slice(scope).iter().any(is_loud);
        heard_in_callback.fetch_or(has_sound, Ordering::Relaxed);
        Control::Continue
    });
    let active = client
        .activate_async((), listen)
        .expect("the client starts");
    connect(active.as_client(), output, &name);
    wait_for(&format!("sound at {output}"), || {
        heard.load(Ordering::Relaxed).then_some(())
    });
}

/// JACK refuses to connect a port until its client is active, so this keeps trying.
fn connect(client: &Client, output: &str, input: &str) {
    wait_for(&format!("a connection from {output} to {input}"), || {
        client.connect_ports_by_name(output, input).ok()
    });
}
