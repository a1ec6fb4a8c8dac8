//! What `measure`, `assemble`, `check`, `turn` and `deconvolve` print.

use super::{Rows, count_and_yaws, duration};
use crate::files::format_size;
use crate::finding::Finding;
use crate::geometry::Yaws;
use crate::measure::check::CheckReport;
use crate::measure::deconvolve::Deconvolved;
use crate::measure::turn::Turned;
use crate::measure::{Estimate, RunSummary};

pub fn summary(rows: &mut Rows, summary: &RunSummary) {
    let dataset = match &summary.dataset {
        Some(path) => path.display().to_string(),
        None => format!("none, since {} has no good take", summary.position),
    };
    let takes = format!("{} accepted, {} refused", summary.accepted, summary.refused);
    rows.add("Dataset", dataset);
    if let Some(report) = &summary.report {
        rows.add("Report", report.display());
    }
    rows.add("Yaws", count_and_yaws(&summary.yaws));
    rows.add("Takes now", takes);
    lowest_snr(rows, summary.lowest_snr_db);
    rows.add_some("Closing check", summary.describe_closing_check());

    wiring_faults(rows, summary);
    yaws_to_measure_again(rows, summary);
    warnings(rows, &summary.warnings);
}

fn wiring_faults(rows: &mut Rows, summary: &RunSummary) {
    for finding in &summary.findings {
        rows.add("STOPPED", with_code(finding));
    }
    if !summary.findings.is_empty() {
        let advice = "set that right, or add --overrule CODE (CODE:NAME for one loudspeaker); the takes that showed it are not used";
        rows.add("", advice);
    }
    for finding in &summary.overruled {
        rows.add("Overruled", with_code(finding));
    }
}

fn yaws_to_measure_again(rows: &mut Rows, summary: &RunSummary) {
    // Neighbours that are missing for the same reason share a row.
    let groups = summary
        .missing
        .chunk_by(|one, next| one.finding == next.finding && one.kept == next.kept);
    for group in groups {
        let yaws: Yaws = group.iter().map(|missing| missing.yaw).collect();
        let first = &group[0];
        let label = if first.kept { "NOT REDONE" } else { "MISSING" };
        rows.add(label, format!("yaw {yaws}: {}", first.finding.message));
    }
    if !summary.missing.is_empty() {
        rows.add("", "`aurig measure` tries these again when it resumes");
    }
    if !summary.doubtful.0.is_empty() {
        let yaws = &summary.doubtful;
        let advice = format!(
            "yaw {yaws}: a closing check failed; set the rig right, then add --redo {yaws}"
        );
        rows.add("IN DOUBT", advice);
    }
}

pub fn check_report(rows: &mut Rows, report: &CheckReport) {
    for defect in &report.findings {
        let label = if defect.spoils { "FAULT" } else { "Note" };
        rows.add(label, with_code(&defect.finding));
    }
    warnings(rows, &report.warnings);
    rows.add("Heard at yaw", Yaws(report.yaws.clone()));
    lowest_snr(rows, report.lowest_snr_db);
    let verdict = if report.passed {
        "ready to measure"
    } else {
        "a run would be spoilt"
    };
    rows.add("Verdict", verdict);
}

pub fn estimate(rows: &mut Rows, estimate: &Estimate) {
    let mode = format!("{:?}", estimate.mode).to_lowercase();
    let take = format!(
        "{:.2} s: {} sweeps, {mode}, {:.3} s apart",
        estimate.take_seconds, estimate.speakers, estimate.spacing_seconds
    );
    let time = duration(estimate.seconds);
    let mut disk = format!(
        "{}, of which the dataset is {}",
        format_size(estimate.disk_bytes),
        format_size(estimate.dataset_bytes)
    );
    if let Some(free) = estimate.free_bytes {
        let is_too_full = free < estimate.disk_bytes;
        let verdict = if is_too_full { "NOT ENOUGH: " } else { "" };
        disk += &format!("; {verdict}{} are free", format_size(free));
    }

    rows.add("Rig", &estimate.rig);
    rows.add("Position", estimate.position);
    rows.add("Yaws", count_and_yaws(&estimate.yaws));
    rows.add("To measure", count_and_yaws(&estimate.pending));
    rows.add("Take", take);
    rows.add(
        "Duration",
        format!("about {time} for {} takes", estimate.takes),
    );
    rows.add("Disk", disk);
}

pub fn turned(rows: &mut Rows, turned: &Turned) {
    if turned.confirmed {
        rows.add("Yaw", turned.yaw);
    } else {
        rows.add("Yaw", format!("{}, unconfirmed", turned.yaw));
    }
}

pub fn deconvolved(rows: &mut Rows, result: &Deconvolved) {
    let response = format!(
        "{}: {} samples at {} Hz",
        result.out.display(),
        result.samples,
        result.sample_rate
    );
    let [low, high] = result.band;
    rows.add("Response", response);
    rows.add("Band", format!("{low:.0} to {high:.0} Hz"));
    for (index, peak) in result.peaks.iter().enumerate() {
        let sign = if peak.negative { ", negative" } else { "" };
        let text = format!(
            "peak at sample {}, {:.1} dB{sign}",
            peak.sample, peak.level_db
        );
        rows.add(&format!("Channel {}", index + 1), text);
    }
}

fn lowest_snr(rows: &mut Rows, snr_db: Option<f64>) {
    rows.add_some("Lowest SNR", snr_db.map(|snr| format!("{snr:.0} dB")));
}

fn warnings(rows: &mut Rows, warnings: &[Finding]) {
    for warning in warnings {
        rows.add("Warning", &warning.message);
    }
}

fn with_code(finding: &Finding) -> String {
    format!("{}: {}", finding.code, finding.message)
}
