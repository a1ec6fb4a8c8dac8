//! The driver for the outputs of a card on a JACK server that is named, beside the default server.
//!
//! JACK 2's library keeps the state of one server in global variables. A client for a second server
//! opens without an error, and then runs by the first server's clock. So this driver loads a private
//! copy of the library, which the `jack` crate cannot use. That needs Linux.

#[cfg(target_os = "linux")]
mod card;
#[cfg(target_os = "linux")]
mod library;

use super::Card;
use crate::error::Result;

/// Opens the client `device` of the JACK server with the name `server`. The card has no inputs.
#[cfg(target_os = "linux")]
pub fn open(server: &str, device: &str) -> Result<Box<dyn Card>> {
    Ok(Box::new(card::ServerCard::open(server, device)?))
}

#[cfg(not(target_os = "linux"))]
pub fn open(server: &str, _device: &str) -> Result<Box<dyn Card>> {
    let message = format!("the JACK server `{server}` can be named only on Linux");
    Err(crate::error::Error::input(message).help("use the system's own host for this card"))
}
