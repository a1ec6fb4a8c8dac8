//! Opens the rig's sound card, and checks that it has the channels and the sample rate that are
//! needed. Every card passes through here when it is opened for sound, so every card gets the guard.

use std::rc::Rc;

use super::Devices;
use crate::audio::cpal::CpalCard;
use crate::audio::guarded::Guarded;
use crate::audio::jack::{FeedPorts, JackCard};
use crate::audio::monitored::Monitored;
use crate::audio::{Capabilities, Card, Channel, ChannelMap, Host};
use crate::error::{Error, Result};
use crate::geometry::Position;
use crate::monitor::CardRole;
use crate::rig::Rig;
use crate::sim::{self, SimCard};

impl Devices<'_> {
    /// Opens the card for takes, which need all of the rig's channels. `position` tells a simulated
    /// card where the listener is.
    pub fn card(&self, position: Position) -> Result<Box<dyn Card>> {
        self.rig.warn_that_sweeps_are_not_limited();
        self.quiet_card(position)
    }

    /// Like [`Devices::card`], for a procedure that plays nothing on a loudspeaker or an earphone.
    pub fn quiet_card(&self, position: Position) -> Result<Box<dyn Card>> {
        self.checked_card(position, None, None)
    }

    /// Opens the card for a stream that runs on while the head moves, and needs only `channels`.
    pub fn live_card(&self, position: Position, channels: &ChannelMap) -> Result<Box<dyn Card>> {
        self.live_card_with_feeds(position, channels, None)
    }

    /// Like [`Devices::live_card`]. A JACK card also offers the ports of `feeds` for live sound.
    pub fn live_card_with_feeds(
        &self,
        position: Position,
        channels: &ChannelMap,
        feeds: Option<FeedPorts>,
    ) -> Result<Box<dyn Card>> {
        self.checked_card(position, Some(channels), feeds)
    }

    /// `live` holds the channels of a live stream, and is `None` for takes.
    fn checked_card(
        &self,
        position: Position,
        live: Option<&ChannelMap>,
        feeds: Option<FeedPorts>,
    ) -> Result<Box<dyn Card>> {
        let card = self.open_card(position, live, feeds)?;
        let card = self.in_real_time(card, self.rig.audio.host, CardRole::Main, live.is_some());
        let card = Box::new(Guarded(card));
        let capabilities = card.offer();
        check_channels(self.rig, live, &capabilities)?;
        check_rate(self.rig, &capabilities)?;
        Ok(self.monitored(card, CardRole::Main))
    }

    /// Puts a guarded card behind the daemon's mute switch and meters, if the daemon runs the job.
    pub(super) fn monitored(&self, card: Box<Guarded>, role: CardRole) -> Box<dyn Card> {
        match self.monitor.clone() {
            Some(monitor) => Box::new(Monitored {
                card,
                monitor,
                role,
            }),
            None => card,
        }
    }

    /// The simulated room. Takes never reach a second card, so their room has no earphones then.
    fn simulated_room(&self, position: Position, is_live: bool) -> Result<sim::SimLayout> {
        let mut layout = self.rig.simulated_layout(position);
        layout.head = Some(self.rig.simulated_head()?);
        if layout.has_second_card && !is_live {
            layout.has_second_card = false;
            layout.headphones.clear();
        }
        Ok(layout)
    }

    fn open_card(
        &self,
        position: Position,
        live: Option<&ChannelMap>,
        feeds: Option<FeedPorts>,
    ) -> Result<Box<dyn Card>> {
        let rig = self.rig;
        let audio = &rig.audio;
        let device = audio.device.as_deref().unwrap_or_default();
        let needs_inputs = live.is_none_or(|channels| !channels.inputs.is_empty());
        Ok(match audio.host {
            Host::Sim => Box::new(SimCard {
                world: Rc::clone(&self.world),
                layout: self.simulated_room(position, live.is_some())?,
                settings: rig.sim.clone(),
                live: live.is_some(),
            }),
            Host::Jack => Box::new(JackCard::open(device, audio.buffer)?.with_feeds(feeds)),
            host => {
                let card = CpalCard::open(
                    host,
                    device,
                    needs_inputs,
                    audio.input_device.as_deref(),
                    audio.sample_rate,
                    audio.buffer,
                )?;
                Box::new(card.with_period_for(&needed_outputs(rig, live)))
            }
        })
    }
}

fn needed_outputs(rig: &Rig, live: Option<&ChannelMap>) -> Vec<Channel> {
    match live {
        Some(channels) => channels.outputs.clone(),
        None => rig.outputs().iter().map(|(output, _)| *output).collect(),
    }
}

fn check_channels(rig: &Rig, live: Option<&ChannelMap>, card: &Capabilities) -> Result<()> {
    let inputs = rig.inputs();
    let outputs = rig.outputs();
    let without_keys =
        |keyed: &[(Channel, String)]| keyed.iter().map(|(channel, _)| *channel).collect();
    let needed_inputs = live.map_or_else(|| without_keys(&inputs), |map| map.inputs.clone());
    let needed_outputs = needed_outputs(rig, live);
    require_channels(rig, "input", &needed_inputs, card.inputs, &inputs)?;
    require_channels(rig, "output", &needed_outputs, card.outputs, &outputs)
}

/// Fails if a `needed` channel is beyond the card's `count`. If the channel is among those that the
/// rig file names, which are `keyed`, the error points at its line.
pub(super) fn require_channels(
    rig: &Rig,
    direction: &str,
    needed: &[Channel],
    count: usize,
    keyed: &[(Channel, String)],
) -> Result<()> {
    let Some(missing) = needed.iter().find(|channel| channel.index() >= count) else {
        return Ok(());
    };
    let message = format!("the card has no {direction} {missing}: it has {count} {direction}s");
    match keyed.iter().find(|(channel, _)| channel == missing) {
        Some((_, key)) => Err(rig.source.error_at(key, message)),
        None => Err(Error::input(message)),
    }
}

fn check_rate(rig: &Rig, card: &Capabilities) -> Result<()> {
    let rate = rig.audio.sample_rate;
    if !card.has_rate(rate) {
        let offered = card.describe_rates();
        let message = format!("the card does not run at {rate} Hz: it offers {offered}");
        return Err(rig.source.error_at("audio.sample_rate", message));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::{Sender, channel};

    use super::*;
    use crate::audio::{Block, Processor};
    use crate::testing::lab::{Lab, RIG};

    /// Plays NaN, and reports every sample of its input.
    struct NotANumber(Sender<f32>);

    impl Processor for NotANumber {
        fn process(&mut self, block: &mut Block) {
            block.outputs[0].fill(f32::NAN);
            for sample in &block.inputs[0] {
                self.0.send(*sample).unwrap();
            }
        }
    }

    #[test]
    fn nan_does_not_leave_a_card_that_is_opened_without_the_daemon() {
        let lab = Lab::new();
        let rig = lab.rig(RIG);
        let loopback = ChannelMap {
            inputs: vec![rig.loopbacks[0].input],
            outputs: vec![rig.loopbacks[0].output],
        };
        let card = lab.context().devices(&rig).card(Position::default());
        let (sender, returned) = channel();
        let processor = Box::new(NotANumber(sender));
        let mut stream = card.unwrap().start(&loopback, processor).unwrap();
        for _ in 0..10 {
            stream.wait().unwrap();
        }

        let returned: Vec<f32> = returned.try_iter().collect();
        assert!(returned.len() > 8000);
        assert!(returned.iter().all(|sample| sample.abs() < 1e-3));
    }
}
