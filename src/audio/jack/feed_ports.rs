//! The ports at which other JACK clients send live sound.

use std::sync::Arc;

use jack::{AudioIn, Client, Port, Unowned};

use super::feed_status::FeedStatus;
use super::feedback::FeedbackWatch;
use crate::audio::{Channel, ChannelMap};

/// How live sound comes in. In a block's inputs, the ports follow the channels of the card.
pub struct FeedPorts {
    /// The number of ports to offer.
    pub count: usize,
    /// The card's inputs that carry live sound, in place of such ports.
    pub card_inputs: Vec<Channel>,
    /// The card's inputs that hear its outputs, through a microphone or a cable.
    pub hearing_inputs: Vec<Channel>,
    pub status: Arc<FeedStatus>,
}

impl FeedPorts {
    pub(super) fn register(&self, client: &Client) -> Result<Vec<Port<AudioIn>>, jack::Error> {
        let register = |number| client.register_port(&format!("feed_{number}"), AudioIn::default());
        (1..=self.count).map(register).collect()
    }

    /// Publishes the ports' names, and returns the watch over all ports that carry live sound.
    /// `our_inputs` are the ports of a block's inputs, and `capture_ports` are those of the `device`.
    pub(super) fn into_watch(
        self,
        channel_map: &ChannelMap,
        our_inputs: &[Port<Unowned>],
        device: &str,
        capture_ports: &[String],
    ) -> Result<FeedbackWatch, jack::Error> {
        let (from_card, offered) = our_inputs.split_at(channel_map.inputs.len());
        let mut feeds: Vec<String> = offered.iter().map(Port::name).collect::<Result<_, _>>()?;
        self.status.set_port_names(feeds.clone());
        for (channel, port) in channel_map.inputs.iter().zip(from_card) {
            if self.card_inputs.contains(channel) {
                feeds.push(port.name()?);
            }
        }
        let capture_port = |channel: &Channel| capture_ports.get(channel.index()).cloned();
        let hearing_ports = self
            .hearing_inputs
            .iter()
            .filter_map(capture_port)
            .collect();
        Ok(FeedbackWatch::new(
            feeds,
            device,
            hearing_ports,
            self.status,
        ))
    }
}
