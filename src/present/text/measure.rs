//! What `measure`, `check` and `deconvolve` print.

use super::{Rows, counted, duration};
use crate::files::size;
use crate::geometry::Yaws;
use crate::measure::check::Report;
use crate::measure::deconvolve::Deconvolved;
use crate::measure::{Estimate, Summary};

pub fn summary(rows: &mut Rows, summary: &Summary) {
    match &summary.dataset {
        Some(path) => rows.add("Dataset", path.display()),
        None => rows.add(
            "Dataset",
            format!("none, since {} has no good take", summary.position),
        ),
    };
    rows.add_some("Report", summary.report.as_ref().map(|own| own.display()))
        .add("Yaws", counted(&summary.yaws))
        .add(
            "Takes now",
            format!("{} accepted, {} refused", summary.accepted, summary.refused),
        )
        .add_some(
            "Lowest SNR",
            summary.lowest_snr_db.map(|snr| format!("{snr:.0} dB")),
        )
        .add_some("Closing check", summary.closing_line());

    for finding in &summary.findings {
        rows.add("STOPPED", format!("{}: {}", finding.code, finding.message));
    }
    if !summary.findings.is_empty() {
        rows.add(
            "",
            "set that right, or add --overrule CODE; the takes that showed it are not used",
        );
    }
    for finding in &summary.overruled {
        rows.add(
            "Overruled",
            format!("{}: {}", finding.code, finding.message),
        );
    }
    for alike in summary
        .missing
        .chunk_by(|a, b| a.finding == b.finding && a.kept == b.kept)
    {
        let yaws: Yaws = alike.iter().map(|missing| missing.yaw).collect();
        let label = if alike[0].kept {
            "NOT REDONE"
        } else {
            "MISSING"
        };
        rows.add(label, format!("yaw {yaws}: {}", alike[0].finding.message));
    }
    if !summary.missing.is_empty() {
        rows.add("", "`aurig measure` tries these again when it resumes");
    }
    if !summary.doubtful.0.is_empty() {
        let yaws = &summary.doubtful;
        rows.add(
            "IN DOUBT",
            format!(
                "yaw {yaws}: a closing check failed; set the rig right, then add --redo {yaws}"
            ),
        );
    }
    for finding in &summary.warnings {
        rows.add("Warning", &finding.message);
    }
}

pub fn checked(rows: &mut Rows, report: &Report) {
    for defect in &report.findings {
        rows.add(
            if defect.spoils { "FAULT" } else { "Note" },
            format!("{}: {}", defect.finding.code, defect.finding.message),
        );
    }
    for finding in &report.warnings {
        rows.add("Warning", &finding.message);
    }
    rows.add("Heard at yaw", Yaws(report.yaws.clone()))
        .add_some(
            "Lowest SNR",
            report.lowest_snr_db.map(|snr| format!("{snr:.0} dB")),
        )
        .add(
            "Verdict",
            if report.passed {
                "ready to measure"
            } else {
                "a run would be spoilt"
            },
        );
}

pub fn estimate(rows: &mut Rows, plan: &Estimate) {
    let mode = format!("{:?}", plan.mode).to_lowercase();
    let free = plan.free_bytes.map(|free| {
        let verdict = if free < plan.disk_bytes {
            "NOT ENOUGH: "
        } else {
            ""
        };
        format!("; {verdict}{} are free", size(free))
    });
    rows.add("Rig", &plan.rig)
        .add("Position", plan.position)
        .add("Yaws", counted(&plan.yaws))
        .add("To measure", counted(&plan.pending))
        .add(
            "Take",
            format!(
                "{:.2} s: {} sweeps, {mode}, {:.3} s apart",
                plan.take_seconds, plan.speakers, plan.spacing_seconds
            ),
        )
        .add(
            "Duration",
            format!("about {} for {} takes", duration(plan.seconds), plan.takes),
        )
        .add(
            "Disk",
            format!(
                "{}, of which the dataset is {}{}",
                size(plan.disk_bytes),
                size(plan.dataset_bytes),
                free.unwrap_or_default()
            ),
        );
}

pub fn deconvolved(rows: &mut Rows, result: &Deconvolved) {
    rows.add(
        "Response",
        format!(
            "{}: {} samples at {} Hz",
            result.out.display(),
            result.samples,
            result.sample_rate
        ),
    )
    .add(
        "Band",
        format!("{:.0} to {:.0} Hz", result.band[0], result.band[1]),
    );
    for (n, peak) in result.peaks.iter().enumerate() {
        let sign = if peak.negative { ", negative" } else { "" };
        rows.add(
            &format!("Channel {}", n + 1),
            format!(
                "peak at sample {}, {:.1} dB{sign}",
                peak.sample, peak.level_db
            ),
        );
    }
}
