//! Rendering, playback, panning, tracking and latency as text for people.

use super::Rows;
use crate::files::size;
use crate::playback::panning::Panned;
use crate::playback::play::Played;
use crate::playback::render::Rendered;
use crate::tracker::session::{Reading, Tracked};
use crate::verify::{Method, Verdict};

/// More changes are left to the JSON.
const LISTED_SWITCHES: usize = 50;

pub fn rendered(rows: &mut Rows, rendered: &Rendered) {
    let seconds = rendered.samples as f64 / f64::from(rendered.sample_rate);
    rows.add("Written", rendered.out.display())
        .add(
            "Length",
            format!("{seconds:.3} s at {} Hz", rendered.sample_rate),
        )
        .add("Peak", format!("{:.1} dBFS", rendered.peak_dbfs))
        .add_some("Yaw", rendered.yaw);
}

pub fn played(rows: &mut Rows, played: &Played) {
    let load = &played.load;
    let moved = played.switches.iter().any(|own| own.position > 1);
    let changed = played.switches.iter().any(|own| own.source > 1);
    rows.add(
        "Played",
        format!(
            "{} s at {} Hz, period {}",
            played.seconds, played.sample_rate, played.period
        ),
    )
    .add_some(
        "Blind",
        played
            .blind_a
            .map(|a| format!("A was the {a}, and B the {}", a.other())),
    );
    for switch in played.switches.iter().take(LISTED_SWITCHES) {
        let position = moved.then(|| format!(", position {}", switch.position));
        let source = changed.then(|| format!(", sound {}", switch.source));
        let rest: String = position.into_iter().chain(source).collect();
        rows.add(
            &format!("From {:.2} s", switch.seconds),
            format!("{}{rest}", switch.route),
        );
    }
    let more = played.switches.len().saturating_sub(LISTED_SWITCHES);
    rows.add_some(
        "",
        (more > 0).then(|| format!("and {more} more, which --json lists")),
    )
    .add(
        "Routes",
        if played.matched {
            "matched"
        } else {
            "not matched"
        },
    )
    .add_some(
        "Limited",
        (played.limited_db > 0.0).then(|| format!("by up to {} dB", played.limited_db)),
    )
    .add(
        "Load",
        format!(
            "{}% of the period; {}% at the 99.9th percentile, {}% at worst",
            load.mean_percent, load.p999_percent, load.worst_percent
        ),
    )
    .add("Dropouts", played.dropouts)
    .add(
        "Filters",
        size(played.filter_bytes as u64) + if played.compact { ", compact" } else { "" },
    );
    played.tracker.iter().for_each(|own| tracked(rows, own));
}

pub fn panned(rows: &mut Rows, panned: &Panned) {
    rows.add_some("Order", panned.order);
    match &panned.high_gains {
        Some(_) => rows.add("Azimuth", "    Low     High"),
        None => rows.add("Azimuth", "   Gain"),
    };
    for (n, (azimuth, gain)) in panned.speakers.iter().zip(&panned.gains).enumerate() {
        let high = panned
            .high_gains
            .as_ref()
            .map(|own| format!("  {:7.4}", own[n]));
        rows.add(
            &azimuth.to_string(),
            format!("{gain:7.4}{}", high.unwrap_or_default()),
        );
    }
}

pub fn pose(reading: &Reading) -> String {
    let Reading {
        yaw, pitch, roll, ..
    } = reading;
    let place = reading
        .place
        .map(|[x, y, z]| format!("  at {x:.3}, {y:.3}, {z:.3} m"));
    format!(
        "yaw {yaw:6.1}  pitch {pitch:5.1}  roll {roll:6.1}{}",
        place.unwrap_or_default()
    )
}

pub fn pace(reading: &Reading) -> String {
    format!(
        "{:.1} Hz, jitter {:.2} ms",
        reading.rate_hz, reading.jitter_ms
    )
}

pub fn tracked(rows: &mut Rows, tracked: &Tracked) {
    let reading = &tracked.reading;
    rows.add("Tracker", &tracked.tracker)
        .add(
            "Poses",
            format!(
                "{} at {}, longest gap {} ms",
                tracked.poses,
                pace(reading),
                reading.longest_gap_ms
            ),
        )
        .add("Last pose", pose(reading))
        .add_some("Losses", (tracked.losses > 0).then_some(tracked.losses));
}

pub fn verdict(rows: &mut Rows, verdict: &Verdict) {
    let method = match verdict.method {
        Method::Tap => "tap",
        Method::HandsFree => "hands-free",
        Method::Software => "software",
    };
    let each: Vec<String> = verdict
        .repeats
        .iter()
        .map(|own| format!("{:5.1}", own.latency_ms))
        .collect();
    let lines: Vec<String> = each.chunks(10).map(|line| line.join(" ")).collect();
    let outcome = if verdict.passed {
        "passed: within"
    } else {
        "FAILED: above"
    };
    let is_close = (verdict.mean_ms - verdict.limit_ms).abs() < verdict.uncertainty_ms;
    let doubt = if is_close {
        ", but by less than the uncertainty"
    } else {
        ""
    };
    rows.add("Method", method)
        .add("Includes", verdict.includes)
        .add("Repeats, ms", lines.join("\n"))
        .add_some(
            "Discarded",
            (verdict.discarded > 0).then_some(verdict.discarded),
        )
        .add(
            "Mean",
            format!("{} ± {} ms", verdict.mean_ms, verdict.uncertainty_ms),
        )
        .add("Spread", format!("{} ms", verdict.spread_ms))
        .add_some(
            "Tracker's part",
            verdict.tracker_ms.map(|ms| format!("{ms} ms")),
        )
        .add("Picture", verdict.plot.display())
        .add(
            "Verdict",
            format!("{outcome} {} ms{doubt}", verdict.limit_ms),
        );
}
