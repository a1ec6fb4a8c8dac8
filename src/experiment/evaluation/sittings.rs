//! What the report says about the sittings themselves: what they played, and what is known against them.

use serde_json::json;

use crate::experiment::design::Design;
use crate::experiment::differences::{self, CountedPart};
use crate::experiment::journal::{ListenerHistory, SittingPart, SittingStart};
use crate::experiment::procedure;
use crate::experiment::results::{Results, TableRow, number};
use crate::experiment::study::Study;
use crate::experiment::trial::Record;
use crate::finding::{Code, Finding};
use crate::rig::Route;

/// The number of steps that a listener has still to do.
pub fn steps_left(design: &Design, history: &ListenerHistory) -> usize {
    let steps = history.steps.iter().enumerate();
    steps
        .filter(|(index, step)| procedure::next_trial(design, step, history.past(*index)).is_some())
        .count()
}

/// Adds the findings on the sittings whose answers count.
pub fn find_doubts(study: &Study, results: &mut Results) {
    let parts = differences::counted_parts(&study.journals);
    repeat_warnings(&parts, results);
    for Finding { code, message } in differences::among(&parts) {
        results.finding(code, message);
    }
    name_unrecorded(study, &parts, results);
}

/// Each stored warning becomes one finding, which names the listeners that it concerns.
fn repeat_warnings(parts: &[CountedPart], results: &mut Results) {
    let mut repeated = Vec::new();
    for warning in parts.iter().flat_map(|counted| &counted.part.warnings) {
        if repeated.contains(&warning) {
            continue;
        }
        repeated.push(warning);
        let mut concerned = parts.to_vec();
        concerned.retain(|counted| counted.part.warnings.contains(warning));
        let whose = differences::whose(&concerned);
        results.finding(warning.code, format!("for {whose}, {}", warning.message));
    }
}

/// Says what is not known of sittings whose journal has no setup. That is a finding where it puts a
/// result in doubt: if trials set the routes against each other, or if several listeners are pooled.
fn name_unrecorded(study: &Study, parts: &[CountedPart], results: &mut Results) {
    let mut unrecorded = parts.to_vec();
    unrecorded.retain(|counted| counted.part.start.setup.is_none());
    if unrecorded.is_empty() {
        return;
    }
    let whose = differences::whose(&unrecorded);
    results.text(&format!(
        "An earlier aurig held the sittings of {whose}, and did not record their warnings, their equaliser or the match of their routes."
    ));

    let design = &study.design;
    let mut unknown_match = unrecorded.clone();
    unknown_match.retain(|counted| is_matched(design, &counted.part.start).is_none());
    if !unknown_match.is_empty()
        && study
            .records()
            .any(|record| has_both_routes(design, record))
    {
        let message = format!(
            "for {}, it is not known whether the two routes were matched in level and time: an earlier aurig did not record that",
            differences::whose(&unknown_match)
        );
        results.finding(Code::Unchecked, message);
    }

    let has_several_listeners = parts
        .iter()
        .any(|counted| counted.listener != parts[0].listener);
    if has_several_listeners && design.uses(Route::Headphones) {
        let message = format!(
            "it is not known whether all listeners heard the same: for {whose}, an earlier aurig recorded no equaliser, and only one response of each dataset"
        );
        results.finding(Code::Unchecked, message);
    }
}

fn has_both_routes(design: &Design, record: &Record) -> bool {
    let route = |condition: &usize| design.conditions[*condition].route;
    let conditions = &record.step.task.conditions;
    conditions
        .iter()
        .any(|condition| route(condition) != route(&conditions[0]))
}

/// Whether the headphones were matched to the loudspeakers, if they were used and that is known.
fn is_matched(design: &Design, start: &SittingStart) -> Option<bool> {
    match &start.setup {
        Some(setup) => setup.matched,
        // The headphones have a sound level only while the routes are matched.
        None => (design.uses(Route::Headphones) && start.level_db_spl.is_some()).then_some(true),
    }
}

pub fn list(study: &Study, results: &mut Results) {
    let journals = study.journals.iter();
    let rows = journals.map(|journal| row(&study.design, &journal.state));
    results.heading("Sittings");
    results.text(
        "A sitting has a new part each time that it is resumed. The level, the gain, the dataset and the equaliser are those of the last part. \
         Matched says whether the headphones were matched to the loudspeakers in all parts. A dash means that a value is not known or does not apply.",
    );
    results.table("sittings", rows.collect());
}

fn row(design: &Design, history: &ListenerHistory) -> TableRow {
    let began = history.parts.first().map(|part| part.start.time);
    let began = began.map(|time| time.strftime("%Y-%m-%d %H:%M UTC").to_string());
    let is_finished = steps_left(design, history) == 0 && !history.steps.is_empty();

    let mut parts: Vec<&SittingPart> = history.counted_parts().collect();
    let part_count = parts.len();
    if parts.is_empty() {
        parts.extend(history.parts.last());
    }
    let last = parts.last().map(|part| &part.start);
    let level = last.and_then(|start| start.level_db_spl);
    let dataset = last.and_then(SittingStart::dataset_names);
    let fingerprint = last.and_then(SittingStart::fingerprint);
    let equaliser = last.and_then(|start| start.setup.as_ref()?.equaliser.as_ref());
    vec![
        ("listener", json!(history.listener)),
        ("began", json!(began)),
        ("trials", json!(history.records().count())),
        ("finished", json!(is_finished)),
        ("parts", json!(part_count)),
        ("level_dba", number(level.map(f64::from), 1)),
        ("gain_db", number(last.map(SittingStart::mean_gain_db), 1)),
        ("matched", json!(are_all_matched(design, &parts))),
        ("dataset", json!(dataset)),
        ("fingerprint", json!(fingerprint)),
        ("equaliser", json!(equaliser)),
        ("warnings", json!(warning_codes(&parts))),
    ]
}

/// One part that was not matched decides, even if nothing is known of the others.
fn are_all_matched(design: &Design, parts: &[&SittingPart]) -> Option<bool> {
    let mut matches = parts.iter().map(|part| is_matched(design, &part.start));
    if matches.clone().any(|matched| matched == Some(false)) {
        return Some(false);
    }
    let first = matches.next()?;
    first.filter(|_| matches.all(|matched| matched.is_some()))
}

/// The codes of the parts' warnings, each once. `None` if there are none, but some may be unrecorded.
fn warning_codes(parts: &[&SittingPart]) -> Option<String> {
    let warnings = parts.iter().flat_map(|part| &part.warnings);
    let mut codes: Vec<String> = warnings.map(|warning| warning.code.to_string()).collect();
    codes.sort();
    codes.dedup();
    let are_recorded = parts.iter().all(|part| part.start.setup.is_some());
    (are_recorded || !codes.is_empty()).then(|| codes.join(", "))
}
