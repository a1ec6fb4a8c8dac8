//! Opens the sound card, the port for remote controls and the head tracker.

use super::live_input::LiveInput;
use super::material::Material;
use super::{PlayEnvironment, PlaySettings};
use crate::audio::cards::{Cards, SecondCard, of_main_card};
use crate::audio::{Card, Channel, ChannelMap};
use crate::error::Result;
use crate::finding::Code;
use crate::operator::OscControls;
use crate::tracker::SharedPose;
use crate::tracker::session::TrackerSession;

pub struct Equipment {
    /// The card has not been started yet.
    pub card: Box<dyn Card>,
    pub channel_map: ChannelMap,
    /// The headphones' own card, until the chain's builder joins it to `card`.
    pub second_card: Option<SecondCard>,
    pub remote: Option<OscControls>,
    pub tracker: Option<TrackerSession>,
    /// The tracker's pose, or a fixed one if there is no tracker.
    pub pose: SharedPose,
}

impl Equipment {
    pub fn open(
        outputs: Vec<Channel>,
        material: &Material,
        settings: &PlaySettings,
        environment: &PlayEnvironment,
    ) -> Result<Self> {
        let mut inputs = settings.recorded_inputs(environment.rig)?;
        inputs.extend(settings.feed.card_inputs());
        let mut channel_map = ChannelMap { inputs, outputs };
        let cards = open_cards(&mut channel_map, material, environment)?;
        let remote = settings.osc_address.map(OscControls::listen).transpose()?;
        let tracker = open_tracker(settings, environment)?;
        let pose = match &tracker {
            Some(session) => session.tracker.input.shared_pose.clone(),
            None => SharedPose::default(),
        };
        if let Some(yaw) = settings.live.yaw {
            pose.set_yaw(yaw);
        }
        Ok(Self {
            card: cards.main,
            channel_map,
            second_card: cards.headphones,
            remote,
            tracker,
            pose,
        })
    }

    /// The period of the card in whose callback the headphones are rendered.
    pub fn headphone_period(&self) -> usize {
        let second_card = self.second_card.as_ref();
        second_card
            .map_or(&self.card, |second| &second.card)
            .period()
    }
}

/// If the main card would have nothing to do, the headphones' own card takes its place, and the
/// `channel_map` becomes that card's. No sound then needs to cross between two clocks.
fn open_cards(
    channel_map: &mut ChannelMap,
    material: &Material,
    environment: &PlayEnvironment,
) -> Result<Cards> {
    let PlayEnvironment { rig, devices, .. } = *environment;
    let feed_ports = material.live_input.as_ref().map(LiveInput::ports);
    let has_channels = !channel_map.inputs.is_empty() || !channel_map.outputs.is_empty();
    if !has_channels
        && feed_ports.is_none()
        && let Some(second) = devices.headphone_card()?
    {
        channel_map.outputs = second.outputs;
        return Ok(Cards {
            main: second.card,
            headphones: None,
        });
    }

    let position = material.datasets[0].position;
    let mut main = devices.live_card_with_feeds(position, channel_map, feed_ports);
    if rig.headphone_card.is_some() {
        main = main.map_err(of_main_card);
    }
    Ok(Cards {
        main: main?,
        headphones: devices.headphone_card()?,
    })
}

/// The tracker stays closed if the yaw is fixed or nothing is rendered, unless an option needs it.
fn open_tracker(
    settings: &PlaySettings,
    environment: &PlayEnvironment,
) -> Result<Option<TrackerSession>> {
    let PlayEnvironment { rig, devices, .. } = *environment;
    let live = settings.live;
    let is_demanded = live.zero || live.record_track.is_some();
    if !is_demanded {
        if live.yaw.is_some() || rig.headphones.is_none() {
            return Ok(None);
        }
        if rig.tracker.is_none() {
            let message = "the rig has no tracker, so the head counts as facing yaw 0";
            environment
                .progress
                .warn(Code::NoTracker, message.to_owned());
            return Ok(None);
        }
    }
    let tracker = devices.require_tracker()?;
    if live.zero {
        tracker.input.zero();
    }
    TrackerSession::new(tracker, live.record_track.as_deref(), devices.monitor()).map(Some)
}
