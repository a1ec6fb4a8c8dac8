//! Checks the keys of `[headphones]` that name a second sound card.

use super::BUFFER_SIZES;
use crate::audio::Host;
use crate::error::Result;
use crate::rig::{HeadphoneCard, Headphones, Rig};

/// A longer margin than this many milliseconds would be heard as an echo of live sound.
const LONGEST_MARGIN_MS: f64 = 200.0;

pub fn check(rig: &Rig) -> Result<()> {
    let Some(keys) = &rig.headphones else {
        return Ok(());
    };
    rig.within_if_set("headphones.buffer", keys.buffer, BUFFER_SIZES, " samples")?;
    let margins = 0.0..=LONGEST_MARGIN_MS;
    rig.within_if_set("headphones.margin", keys.margin, margins, " ms")?;
    match &rig.headphone_card {
        Some(card) => check_card(rig, card),
        None => refuse_idle_keys(rig, keys),
    }
}

fn check_card(rig: &Rig, card: &HeadphoneCard) -> Result<()> {
    let main_host = rig.audio.host;
    if (card.host == Host::Sim) != (main_host == Host::Sim) {
        let why = format!(
            "a simulated card and a real one cannot play together: `host` is {main_host} in [audio], and {} in [headphones]",
            card.host
        );
        let error = rig.source.error_at("headphones.host", why);
        return Err(error.help("write host = \"sim\" in both, or in neither"));
    }
    if card.host != Host::Sim && card.device.is_empty() {
        let why = "`device` is missing in [headphones]";
        let error = rig.source.error_at("headphones.device", why);
        return Err(error.help("`aurig devices` lists the cards"));
    }
    if card.host == Host::Asio && main_host == Host::Asio {
        let why = "a program can use only one asio device at a time";
        let error = rig.source.error_at("headphones.device", why);
        return Err(error.help("give the headphones host = \"wasapi\""));
    }
    rig.require(
        "headphones.server",
        card.server.is_none() || [Host::Jack, Host::Sim].contains(&card.host),
        format!("`server` is for jack, and the host is {}", card.host),
    )?;
    rig.require(
        "headphones.server",
        card.server.as_deref() != Some(""),
        "`server` is empty: give the name that follows `jackd -n`",
    )
}

/// Fails if the file has a key that would have no effect on the main card.
fn refuse_idle_keys(rig: &Rig, keys: &Headphones) -> Result<()> {
    let has_own_buffer = keys.buffer.is_some_and(|size| size != rig.audio.buffer);
    for (name, is_idle) in [
        ("buffer", has_own_buffer),
        ("margin", keys.margin.is_some()),
    ] {
        if is_idle {
            let why = format!("`{name}` is only for headphones on a card of their own");
            let error = rig.source.error_at(&format!("headphones.{name}"), why);
            return Err(error.help("name that card with `host` and `device`, or delete this line"));
        }
    }
    Ok(())
}
