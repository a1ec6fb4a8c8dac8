//! Connects the monitor ports of a PipeWire sink to aurig's feeds.

use std::time::{Duration, Instant};

use super::connect;
use super::graph::monitor_names;
use crate::clock::{JobControl, POLL_INTERVAL};
use crate::error::{Error, Result};

/// A new sink gets its ports from PipeWire's session manager, which normally takes a tenth of a second.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

/// Connects the monitor of each of the sink's `positions` to the one of the `feeds` that has its index.
pub fn connect_sink(
    sink: &str,
    positions: &[String],
    feeds: &[String],
    control: &JobControl,
) -> Result<()> {
    let client = connect()?;
    let deadline = Instant::now() + LONGEST_WAIT;
    for (position, feed) in positions.iter().zip(feeds) {
        let names = monitor_names(sink, position);
        let monitor = loop {
            if let Some(name) = names
                .iter()
                .find(|name| client.port_by_name(name).is_some())
            {
                break name;
            }
            control.check()?;
            if Instant::now() > deadline {
                let message =
                    format!("the desktop's output device `{sink}` has not appeared in JACK");
                return Err(Error::audio(message).help(
                    "start aurig with `pw-jack aurig play …`, and check that WirePlumber runs",
                ));
            }
            std::thread::sleep(POLL_INTERVAL);
        };
        client
            .connect_ports_by_name(monitor, feed)
            .map_err(|why| Error::audio(format!("cannot connect {monitor} to {feed}: {why}")))?;
    }
    Ok(())
}
