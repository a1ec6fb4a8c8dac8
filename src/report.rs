//! Outcomes and errors as text for people.

mod calibration;
mod dataset;
mod ending;
mod experiment;
mod playback;
mod prediction;

use std::fmt::Display;

pub use ending::Ending;
pub use experiment::screen;
pub use playback::{pace, pose};

use crate::dataset::sofa::Info;
use crate::error::Error;
use crate::files::size;
use crate::geometry::Yaws;
use crate::job::Outcome;
use crate::job::check::Report;
use crate::job::deconvolve::Deconvolved;
use crate::job::devices::Found;
use crate::job::measure::{Estimate, Summary};

/// Characters shown of a line of a file.
const LONGEST_QUOTE: usize = 160;

/// Lines of a label and a value.
#[derive(Default)]
pub struct Rows(pub String);

impl Rows {
    pub fn add(&mut self, label: &str, value: impl Display) -> &mut Self {
        self.0 += &format!(
            "{label:<15} {}\n",
            value.to_string().replace('\n', &format!("\n{:16}", ""))
        );
        self
    }

    pub fn add_some(&mut self, label: &str, value: Option<impl Display>) -> &mut Self {
        if let Some(value) = value {
            self.add(label, value);
        }
        self
    }

    /// Columns that line up, and an empty line. Names stand to the left, and numbers to the right.
    fn table(&mut self, rows: Vec<Vec<String>>) -> &mut Self {
        let width = |column: usize| {
            rows.iter()
                .map(|own| own[column].chars().count())
                .max()
                .unwrap_or(0)
        };
        let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
        let has_names = rows
            .last()
            .is_some_and(|own| own[0].parse::<f64>().is_err());
        for row in &rows {
            let cell = |(n, (text, width)): (usize, (&String, &usize))| match n {
                0 if has_names => format!("{text:<width$}"),
                _ => format!("{text:>width$}"),
            };
            self.0 += &(row
                .iter()
                .zip(&widths)
                .enumerate()
                .map(cell)
                .collect::<Vec<_>>()
                .join("  ")
                + "\n");
        }
        self.0 += "\n";
        self
    }
}

fn outcome(outcome: &Outcome) -> String {
    let mut rows = Rows::default();
    match outcome {
        Outcome::Init(written) => match &written.file {
            Some(file) => drop(rows.add("Rig file", file.display())),
            None => return written.text.to_owned(),
        },
        Outcome::Demo(demo) => {
            summary(&mut rows, &demo.summary);
            rows.add("Picture", demo.picture.display())
                .add("For headphones", demo.sound.display());
        }
        Outcome::Devices(found) => devices(&mut rows, found),
        Outcome::Estimate(plan) => estimate(&mut rows, plan),
        Outcome::Measured(measured) => summary(&mut rows, measured),
        Outcome::Assembled { positions } => positions
            .iter()
            .for_each(|position| summary(&mut rows, position)),
        Outcome::Deconvolved(result) => deconvolved(&mut rows, result),
        Outcome::Checked(report) => checked(&mut rows, report),
        Outcome::Calibrated(calibrated) => calibration::calibrated(&mut rows, calibrated),
        Outcome::Equaliser(equaliser) => calibration::equaliser(&mut rows, equaliser),
        Outcome::Turned(turned) => drop(rows.add(
            "Yaw",
            format!(
                "{}{}",
                turned.yaw,
                if turned.confirmed {
                    ""
                } else {
                    ", unconfirmed"
                }
            ),
        )),
        Outcome::Rendered(rendered) => playback::rendered(&mut rows, rendered),
        Outcome::Played(played) => playback::played(&mut rows, played),
        Outcome::Panned(panned) => playback::panned(&mut rows, panned),
        Outcome::Tracked(tracked) => playback::tracked(&mut rows, tracked),
        Outcome::Latency(verdict) => playback::verdict(&mut rows, verdict),
        Outcome::Sat(sat) => experiment::sat(&mut rows, sat),
        Outcome::Evaluated(evaluated) => experiment::evaluated(&mut rows, evaluated),
        Outcome::Synthesised(own) => prediction::synthesised(&mut rows, own),
        Outcome::Localised(own) => prediction::localised(&mut rows, own),
        Outcome::Cues(own) => prediction::cues(&mut rows, own),
        Outcome::Field(own) => prediction::field(&mut rows, own),
        Outcome::Info(found) => info(&mut rows, found),
        Outcome::Analysed(analysed) => dataset::analysed(&mut rows, analysed),
        Outcome::Reported(reported) => dataset::reported(&mut rows, reported),
        Outcome::Compared(compared) => dataset::compared(&mut rows, compared),
        Outcome::Made(made) => dataset::made(&mut rows, made),
        Outcome::Exported(exported) => dataset::exported(&mut rows, exported),
    }
    rows.0
}

pub fn error(error: &Error) -> String {
    let mut text = match &error.place {
        Some(place) => {
            let quote: String = place.text.chars().take(LONGEST_QUOTE).collect();
            format!(
                "error: {}:{}: {error}\n{:>5} | {quote}",
                place.file.display(),
                place.line,
                place.line
            )
        }
        None => format!("error: {error}"),
    };
    if let Some(help) = &error.help {
        text += &format!("\nhelp: {help}");
    }
    text
}

pub fn duration(seconds: f64) -> String {
    match seconds.round() as u64 {
        seconds @ ..60 => format!("{seconds} s"),
        seconds @ ..3600 => format!("{} min {} s", seconds / 60, seconds % 60),
        seconds => format!("{} h {} min", seconds / 3600, seconds / 60 % 60),
    }
}

fn counted(yaws: &Yaws) -> String {
    match yaws.0.len() {
        0 => "none".into(),
        count => format!("{count} ({yaws})"),
    }
}

fn summary(rows: &mut Rows, summary: &Summary) {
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

fn checked(rows: &mut Rows, report: &Report) {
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

fn estimate(rows: &mut Rows, plan: &Estimate) {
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

fn devices(rows: &mut Rows, found: &Found) {
    let list = |lines: &[String]| {
        if lines.is_empty() {
            "none".into()
        } else {
            lines.join("\n")
        }
    };
    for host in &found.hosts {
        let cards = host.cards.iter().map(|card| {
            let (offer, about) = (&card.offer, card.description.replace('\n', " "));
            format!(
                "{:?}: {} in, {} out, {} ({about})",
                card.device,
                offer.inputs,
                offer.outputs,
                offer.describe_rates()
            )
        });
        rows.add(
            &format!("Host {}", host.host),
            list(&cards.chain(host.problem.clone()).collect::<Vec<_>>()),
        );
    }
    rows.add("Serial ports", list(&found.serial_ports))
        .add("MIDI ports", list(&found.midi_ports));
}

fn deconvolved(rows: &mut Rows, result: &Deconvolved) {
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

fn info(rows: &mut Rows, info: &Info) {
    rows.add("Convention", &info.convention)
        .add_some("Title", info.title.as_ref())
        .add_some("Created", info.created.as_ref())
        .add("Sample rate", format!("{} Hz", info.sample_rate))
        .add("Measurements", info.measurements)
        .add("Receivers", info.receivers)
        .add("Emitters", info.emitters)
        .add("Samples", info.samples)
        .add("Yaws", counted(&info.yaws))
        .add_some("Time zero", info.time_zero.as_ref())
        .add_some(
            "Lowest SNR",
            info.lowest_snr_db.map(|snr| format!("{snr:.0} dB")),
        )
        .add_some("Closing check", info.closing_check.as_ref())
        .add_some("Missing yaws", info.missing_yaws.as_ref())
        .add_some("Yaws in doubt", info.doubtful_yaws.as_ref())
        .add_some("Unconfirmed", info.unconfirmed_yaws.as_ref())
        .add_some("Overruled", info.overruled.as_ref())
        .add_some(
            "Calibration",
            info.calibration.as_ref().map(|records| {
                records
                    .lines()
                    .map(|record| record.split(": {").next().unwrap_or(record))
                    .collect::<Vec<_>>()
                    .join("\n")
            }),
        )
        .add_some("Warnings", info.warnings.as_ref());
}
