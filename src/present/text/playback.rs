//! Rendering, playback, panning, tracking and latency as text for people.

use super::Rows;
use crate::audio::live::CpuLoad;
use crate::dsp::amplitude_db;
use crate::files::format_size;
use crate::geometry::Direction;
use crate::playback::chain::BridgeSummary;
use crate::playback::panning::Panned;
use crate::playback::play::{LiveFeed, LiveReport, Played, Switch};
use crate::playback::render::Rendered;
use crate::playback::source_mapping::{ChannelReport, LayoutOrigin, LayoutReport, SpeakerShare};
use crate::tracker::session::{Reading, TrackingSummary};
use crate::verify::{LatencyMethod, Verdict};

/// Further switches are listed only in the JSON result.
const LISTED_SWITCHES: usize = 50;

const LATENCIES_PER_LINE: usize = 10;

pub fn rendered(rows: &mut Rows, rendered: &Rendered) {
    let rate = rendered.sample_rate;
    let seconds = rendered.samples as f64 / f64::from(rate);
    rows.add("Written", rendered.out.display());
    rows.add("Length", format!("{seconds:.3} s at {rate} Hz"));
    rows.add("Peak", format!("{:.1} dBFS", rendered.peak_dbfs));
    rows.add_some("Yaw", rendered.yaw);
    rows.add_some("Layout", rendered.layout.as_ref().map(layout));
}

/// The layout's name and what chose it, and then a line for each channel.
fn layout(report: &LayoutReport) -> String {
    let reason = match report.layout_from {
        LayoutOrigin::Option => "",
        LayoutOrigin::ChannelMask => ", from the file's channel mask",
        LayoutOrigin::TwoChannels => ", since the sound has two channels",
    };
    let mut lines = vec![format!("{}{reason}", report.layout)];
    lines.extend(report.channels.iter().map(channel_line));
    lines.join("\n")
}

fn channel_line(channel: &ChannelReport) -> String {
    let shares: Vec<String> = channel.speakers.iter().map(speaker_share).collect();
    format!(
        "{:2} {:3} on {}",
        channel.channel,
        channel.label,
        shares.join(" and ")
    )
}

fn speaker_share(share: &SpeakerShare) -> String {
    let direction = Direction::new(share.azimuth, share.elevation);
    let mut text = match &share.name {
        Some(name) => format!("{name} ({direction})"),
        None => direction.to_string(),
    };
    if share.gain != 1.0 {
        text += &format!(" at {:.1} dB", amplitude_db(share.gain));
    }
    text
}

pub fn played(rows: &mut Rows, played: &Played) {
    let length = format!(
        "{} s at {} Hz, period {}",
        played.seconds, played.sample_rate, played.period
    );
    rows.add("Played", length);
    if let Some(a) = played.blind_a {
        rows.add("Blind", format!("A was the {a}, and B the {}", a.other()));
    }
    if let Some(live) = &played.live {
        live_sound(rows, live);
    }
    rows.add_some("Layout", played.layout.as_ref().map(layout));
    for (number, report) in (2..).zip(&played.also_sounds) {
        rows.add_some(&format!("Sound {number}"), report.as_ref().map(layout));
    }
    switches(rows, &played.switches);
    if let (Some(direction), Some(_)) = (played.direction, played.moves) {
        rows.add("Moved to", direction);
    }
    let routes = if played.matched {
        "matched"
    } else {
        "not matched"
    };
    rows.add("Routes", routes);
    if played.limited_db > 0.0 {
        rows.add("Limited", format!("by up to {} dB", played.limited_db));
    }
    rows.add("Load", load(&played.load));
    rows.add_some("By CPU clock", played.load.cpu_clock.as_deref().map(load));
    rows.add("Dropouts", played.dropouts);
    if played.disk.count > 0 {
        let disk = &played.disk;
        let lost = format!("{} of them, {} s in all", disk.count, disk.seconds);
        rows.add("Slow disk", lost);
    }
    rows.add_some("Second card", played.bridge.as_ref().map(bridge));
    let precision = if played.compact { ", compact" } else { "" };
    rows.add(
        "Filters",
        format_size(played.filter_bytes as u64) + precision,
    );
    if let Some(tracker) = &played.tracker {
        tracked(rows, tracker);
    }
}

fn load(load: &CpuLoad) -> String {
    format!(
        "{}% of the period; {}% at the 99.9th percentile, {}% at worst",
        load.mean_percent, load.p999_percent, load.worst_percent
    )
}

fn bridge(bridge: &BridgeSummary) -> String {
    let mut lines = vec![
        format!("period {}, clock {:+} ppm", bridge.period, bridge.drift_ppm),
        format!(
            "delay {} ms, {} samples lost",
            bridge.delay_ms, bridge.lost_samples
        ),
    ];
    if let Some(wait) = bridge.speaker_wait_ms {
        lines.push(format!("the loudspeakers wait {wait} ms"));
    }
    if let Some(load) = &bridge.load {
        lines.push(format!(
            "load {}%, {}% at worst",
            load.mean_percent, load.worst_percent
        ));
    }
    lines.join("\n")
}

fn live_sound(rows: &mut Rows, live: &LiveReport) {
    let lines: Vec<String> = live.feeds.iter().map(feed_line).collect();
    rows.add("Live from", lines.join("\n"));
    if live.feedback_mutes > 0 {
        rows.add("Feedback mutes", live.feedback_mutes);
    }
}

fn feed_line(feed: &LiveFeed) -> String {
    let mut text = feed.name();
    if feed.not_finite > 0 {
        text += &format!(", {} samples NaN or infinite", feed.not_finite);
    }
    if feed.too_loud > 0 {
        text += &format!(", {} samples far too loud", feed.too_loud);
    }
    text
}

/// The position and the sound are named only if another than the first has played.
fn switches(rows: &mut Rows, switches: &[Switch]) {
    let names_position = switches.iter().any(|switch| switch.position > 1);
    let names_sound = switches.iter().any(|switch| switch.source > 1);
    for switch in switches.iter().take(LISTED_SWITCHES) {
        let mut text = switch.route.to_string();
        if names_position {
            text += &format!(", position {}", switch.position);
        }
        if names_sound {
            text += &format!(", sound {}", switch.source);
        }
        rows.add(&format!("From {:.2} s", switch.seconds), text);
    }
    let unlisted = switches.len().saturating_sub(LISTED_SWITCHES);
    if unlisted > 0 {
        rows.add("", format!("and {unlisted} more, which --json lists"));
    }
}

pub fn panned(rows: &mut Rows, panned: &Panned) {
    rows.add_some("Order", panned.order);
    let heading = match panned.high_gains {
        Some(_) => "    Low     High",
        None => "   Gain",
    };
    let has_height = panned.elevations.is_some();
    rows.add(if has_height { "Direction" } else { "Azimuth" }, heading);
    for (index, (direction, gain)) in panned.directions().zip(&panned.gains).enumerate() {
        let mut text = format!("{gain:7.4}");
        if let Some(high_gains) = &panned.high_gains {
            text += &format!("  {:7.4}", high_gains[index]);
        }
        rows.add(&direction.to_string(), text);
    }
}

pub fn pose(reading: &Reading) -> String {
    let mut text = format!(
        "yaw {:6.1}  pitch {:5.1}  roll {:6.1}",
        reading.yaw, reading.pitch, reading.roll
    );
    if let Some([x, y, z]) = reading.place {
        text += &format!("  at {x:.3}, {y:.3}, {z:.3} m");
    }
    text
}

/// How often and how regularly a tracker's poses come.
pub fn pose_rate(reading: &Reading) -> String {
    format!(
        "{:.1} Hz, jitter {:.2} ms",
        reading.rate_hz, reading.jitter_ms
    )
}

pub fn tracked(rows: &mut Rows, tracked: &TrackingSummary) {
    let reading = &tracked.reading;
    let poses = format!(
        "{} at {}, longest gap {} ms",
        tracked.poses,
        pose_rate(reading),
        reading.longest_gap_ms
    );
    rows.add("Tracker", &tracked.tracker);
    rows.add("Poses", poses);
    rows.add("Last pose", pose(reading));
    if tracked.losses > 0 {
        rows.add("Losses", tracked.losses);
    }
}

pub fn verdict(rows: &mut Rows, verdict: &Verdict) {
    let method = match verdict.method {
        LatencyMethod::Tap => "tap",
        LatencyMethod::HandsFree => "hands-free",
        LatencyMethod::Software => "software",
    };
    rows.add("Method", method);
    rows.add("Includes", verdict.includes);
    rows.add("Repeats, ms", latency_lines(verdict));
    if verdict.discarded > 0 {
        rows.add("Discarded", verdict.discarded);
    }
    rows.add(
        "Mean",
        format!("{} ± {} ms", verdict.mean_ms, verdict.uncertainty_ms),
    );
    rows.add("Spread", format!("{} ms", verdict.spread_ms));
    if let Some(ms) = verdict.tracker_ms {
        rows.add("Tracker's part", format!("{ms} ms"));
    }
    rows.add("Picture", verdict.plot.display());
    rows.add("Verdict", conclusion(verdict));
}

fn latency_lines(verdict: &Verdict) -> String {
    let latencies: Vec<String> = verdict
        .repeats
        .iter()
        .map(|repeat| format!("{:5.1}", repeat.latency_ms))
        .collect();
    let lines: Vec<String> = latencies
        .chunks(LATENCIES_PER_LINE)
        .map(|line| line.join(" "))
        .collect();
    lines.join("\n")
}

fn conclusion(verdict: &Verdict) -> String {
    let outcome = if verdict.passed {
        "passed: within"
    } else {
        "FAILED: above"
    };
    let mut text = format!("{outcome} {} ms", verdict.limit_ms);
    if (verdict.mean_ms - verdict.limit_ms).abs() < verdict.uncertainty_ms {
        text += ", but by less than the uncertainty";
    }
    text
}
