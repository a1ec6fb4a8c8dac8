//! Measures the motion-to-sound latency by one of three methods, and compares it with a limit.
//!
//! Every method plays a test signal through the [`probe`], which is the playback chain with a gate
//! in place of a dataset. The methods differ in how the head is turned, and in how the moment is
//! found at which the gate opens or closes.

mod hands_free;
mod method;
mod probe;
mod series;
mod session;
mod software;
mod tap;
#[cfg(test)]
mod tests;
mod verdict;

pub use method::{LatencyMethod, MethodOptions};
pub use series::{Evidence, Series};
pub use tap::from_recording;
pub use verdict::{FEWEST_REPEATS, Verdict, judge};

use crate::error::{Error, Result};
use crate::finding::Code;
use crate::progress::Progress;
use crate::rig::{Devices, Rig};

/// Measures on the rig, by the method that the `options` name or else by the best that it allows.
pub fn measure(
    rig: &Rig,
    devices: &Devices,
    options: &MethodOptions,
    progress: &dyn Progress,
) -> Result<Series> {
    let method = options.method_for(rig);
    if options.speaker.is_some() && method != LatencyMethod::HandsFree {
        return Err(Error::input("only --method hands-free uses --speaker"));
    }
    let measure_by_method = match method {
        LatencyMethod::Tap => tap::measure,
        LatencyMethod::HandsFree => hands_free::measure,
        LatencyMethod::Software => software::measure,
    };
    let series = measure_by_method(rig, devices, options, progress)?;
    if method == LatencyMethod::Software && options.method.is_none() {
        let message = "this is only aurig's own share: the whole needs a tracker, headphones, and an accelerometer or a turntable";
        progress.warn(Code::SoftwareOnly, message.to_owned());
    }
    Ok(series)
}
