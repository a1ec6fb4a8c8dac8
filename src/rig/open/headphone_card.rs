//! Opens the headphones' own sound card, behind the same guard, mute switch and checks as the main one.

use std::rc::Rc;

use super::Devices;
use super::card::require_channels;
use crate::audio::bridged::BridgedCard;
use crate::audio::cards::{Cards, SecondCard, of_main_card, of_second_card};
use crate::audio::cpal::CpalCard;
use crate::audio::guarded::Guarded;
use crate::audio::jack::JackCard;
use crate::audio::live::RecordMode;
use crate::audio::{Capabilities, Card, Channel, ChannelMap, Host, jack_server};
use crate::error::Result;
use crate::geometry::Position;
use crate::monitor::CardRole;
use crate::rig::{HeadphoneCard, Rig};
use crate::sim::SimSecondCard;

impl Devices<'_> {
    /// Opens the headphones' own card, if they have one.
    pub fn headphone_card(&self) -> Result<Option<SecondCard>> {
        let Some(settings) = &self.rig.headphone_card else {
            return Ok(None);
        };
        let outputs = self.rig.require_headphones()?.outputs.clone();
        let card = self.checked_headphone_card(settings, &outputs);
        Ok(Some(SecondCard {
            card: card.map_err(of_second_card)?,
            margin: settings.margin,
            record: RecordMode::Nothing,
            outputs,
        }))
    }

    /// Like [`Devices::live_card`], and also opens the headphones' own card if they have one.
    pub fn live_cards(&self, position: Position, channels: &ChannelMap) -> Result<Cards> {
        let mut main = self.live_card(position, channels);
        if self.rig.headphone_card.is_some() {
            main = main.map_err(of_main_card);
        }
        Ok(Cards {
            main: main?,
            headphones: self.headphone_card()?,
        })
    }

    /// Opens both cards for takes of the headphones, if the headphones have a card of their own.
    pub fn bridged_card(&self, position: Position) -> Result<Option<BridgedCard>> {
        let rig = self.rig;
        if rig.headphone_card.is_none() {
            return Ok(None);
        }
        rig.warn_that_sweeps_are_not_limited();
        let channels = ChannelMap {
            inputs: rig.inputs().into_iter().map(|(input, _)| input).collect(),
            outputs: rig
                .outputs()
                .into_iter()
                .map(|(output, _)| output)
                .collect(),
        };
        let Cards { main, headphones } = self.live_cards(position, &channels)?;
        Ok(headphones.map(|second| BridgedCard {
            rate: rig.audio.sample_rate,
            main,
            second,
        }))
    }

    fn checked_headphone_card(
        &self,
        settings: &HeadphoneCard,
        outputs: &[Channel],
    ) -> Result<Box<dyn Card>> {
        let rig = self.rig;
        let card = self.open_headphone_card(settings, outputs)?;
        let card = self.in_real_time(card, settings.host, CardRole::Headphones, true);
        let card = Box::new(Guarded(card));
        let offer = card.offer();
        require_channels(
            rig,
            "output",
            outputs,
            offer.outputs,
            &rig.earphone_outputs(),
        )?;
        check_rate(rig, &offer)?;
        Ok(self.monitored(card, CardRole::Headphones))
    }

    fn open_headphone_card(
        &self,
        settings: &HeadphoneCard,
        outputs: &[Channel],
    ) -> Result<Box<dyn Card>> {
        let rate = self.rig.audio.sample_rate;
        let device = &settings.device;
        let buffer = settings.buffer;
        Ok(match (settings.host, &settings.server) {
            (Host::Sim, _) => Box::new(SimSecondCard {
                world: Rc::clone(&self.world),
                settings: self.rig.sim.clone(),
                buffer: buffer as usize,
                earphones: outputs.to_vec(),
                rate,
            }),
            (Host::Jack, Some(server)) => jack_server::open(server, device)?,
            (Host::Jack, None) => Box::new(JackCard::open(device, buffer)?),
            (host, _) => {
                let card = CpalCard::open(host, device, false, None, rate, buffer)?;
                Box::new(card.with_period_for(outputs))
            }
        })
    }
}

fn check_rate(rig: &Rig, card: &Capabilities) -> Result<()> {
    let rate = rig.audio.sample_rate;
    if card.has_rate(rate) {
        return Ok(());
    }
    let offered = card.describe_rates();
    let message = format!("it does not run at the rig's {rate} Hz: it offers {offered}");
    let error = rig.source.error_at("headphones.device", message);
    Err(error.help("set both cards to the same sample rate"))
}
