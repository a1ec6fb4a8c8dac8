//! The warnings about priority, locked memory and the period, each with its remedy.
//!
//! Streams are polled far from any `Progress`, so the warnings go to the job on this thread.

use super::{Purpose, Watch};
use crate::audio::Host;
use crate::audio::priority::{self, Priority};
use crate::files::format_size;
use crate::finding::Code;
use crate::input_warnings::warn;
use crate::memory_lock::{self, MemoryStatus};
use crate::monitor::CardRole;
use crate::render::PartitionPlan;

fn card_name(watch: &Watch) -> &'static str {
    match (watch.role, watch.purpose) {
        (CardRole::Headphones, _) => "the headphones' card",
        (CardRole::Main, Purpose::TwoCards) => "the main card",
        (CardRole::Main, _) => "the card",
    }
}

/// Warns that an audio thread lacks real-time priority.
pub fn priority(watch: &Watch, priority: Priority) {
    let card = card_name(watch);
    if priority == Priority::Withdrawn {
        let message = format!(
            "the audio thread of {card} never rested, so it has given up its real-time priority \
             to keep the computer usable: raise `buffer`, or use a device that has a clock"
        );
        return warn(Code::PriorityWithdrawn, message);
    }
    let mut remedy = priority::REMEDY.to_owned();
    if watch.host == Host::Jack {
        let server = "run the JACK server in real-time mode (`jackd -R`)";
        remedy = if cfg!(target_os = "linux") {
            format!("{server}, and {remedy}")
        } else {
            server.to_owned()
        };
    }
    let message = format!(
        "the audio thread of {card} has no real-time priority, so other programs can cause \
         dropouts: {remedy}"
    );
    warn(Code::PriorityDenied, message);
}

/// Warns that some of the audio thread's memory is not locked.
pub fn memory(status: MemoryStatus) {
    let needed = format_size(status.needed_bytes as u64);
    let limit = match memory_lock::limit_bytes() {
        Some(bytes) => format!(" under a limit of {}", format_size(bytes)),
        None => String::new(),
    };
    let message = format!(
        "the audio thread's {needed} of filters and buffers cannot be locked in RAM{limit}, so \
         swapping can cause dropouts: {}",
        memory_lock::REMEDY
    );
    warn(Code::MemoryNotLocked, message);
}

/// Warns of a new `period` on a stream that was `planned` for another, unless it does no harm.
pub fn period(watch: &Watch, planned: usize, period: usize) {
    if let Some(harm) = harm_of_period(watch.purpose, planned, period, watch.rate) {
        let card = card_name(watch);
        let message =
            format!("the period of {card} has changed from {planned} to {period} frames: {harm}");
        warn(Code::PeriodChanged, message);
    }
}

fn harm_of_period(purpose: Purpose, planned: usize, period: usize, rate: u32) -> Option<String> {
    if period == planned {
        return None;
    }
    match purpose {
        Purpose::Takes => Some(
            "the round trip has changed with it, so a take that was being recorded is spoiled"
                .to_owned(),
        ),
        Purpose::TwoCards => Some(
            "the delay between the cards was set for the old period, so the routes are no longer \
             matched in time and sound may drop out; start again"
                .to_owned(),
        ),
        Purpose::Playback if !PartitionPlan::suits(planned, period) => Some(
            "the sound stays right, but the filters were partitioned for longer blocks, which \
             raises the CPU load; start again to partition them anew"
                .to_owned(),
        ),
        Purpose::Playback if period > planned => {
            let added_ms = 1e3 * (period - planned) as f64 / f64::from(rate);
            Some(format!(
                "the sound stays right, but follows the head at least {added_ms:.1} ms later"
            ))
        }
        Purpose::Playback => None,
    }
}
