//! `aurig devices`: the audio hosts, sound cards, serial ports and MIDI ports.

use super::Outcome;
use crate::error::Result;
use crate::present::text;
use crate::rig::discovery;

pub fn run() -> Result<Outcome> {
    Outcome::new(&discovery::list_devices(), text::devices::devices)
}
