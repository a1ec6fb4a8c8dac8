//! The report of a dataset: one page that shows whether the dataset is right.

mod charts;
mod facts;
mod maps;
mod quality;

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::html::Page;
use super::labels::{file_name, speaker_title};
use super::{dataset_tables, layout_charts};
use crate::dataset::overview::Overview;
use crate::error::Result;
use crate::finding::Finding;
use crate::formats::sofa::Info;

/// A report that has been written.
#[derive(Debug, Serialize)]
pub struct WrittenReport {
    pub out: PathBuf,
    pub figures: Vec<PathBuf>,
    pub findings: Vec<Finding>,
}

pub fn write(out: &Path, overview: &Overview) -> Result<WrittenReport> {
    let catalogue = &overview.catalogue;
    let reader = &catalogue.reader;
    let title = reader.text("Title").unwrap_or(file_name(reader.path()));

    let mut page = Page::new(&title);
    let info = catalogue.info()?;
    facts::add_summary(&mut page, catalogue, &info);
    facts::add_findings(&mut page, reader, &overview.findings);
    if catalogue.has_directions {
        add_layout(&mut page, overview, &info)?;
    }
    add_responses(&mut page, overview)?;
    if catalogue.receivers() == 2 {
        page.heading("Interaural differences");
        page.text("Positive values point to the left.");
        page.figure("interaural", &charts::interaural(overview))?;
    }
    if let Some(figure) = charts::decay(catalogue, &overview.decays) {
        page.heading("Decay");
        page.figure("decay", &figure)?;
        page.text("Medians over all responses. A dash stands where most decays are too short for a number.");
        if catalogue.has_roles() {
            page.text("A loudspeaker counts only in the bands that it plays.");
        }
        page.table(dataset_tables::octaves(&overview.responses));
    }
    quality::add(&mut page, overview)?;
    facts::add_provenance(&mut page, reader)?;

    Ok(WrittenReport {
        out: out.to_owned(),
        figures: page.write(out)?,
        findings: overview.findings.clone(),
    })
}

fn add_layout(page: &mut Page, overview: &Overview, info: &Info) -> Result<()> {
    let Overview {
        catalogue,
        arranged,
        ..
    } = overview;
    let sources = charts::sources(catalogue, arranged);
    page.heading("Layout");
    page.figure("layout", &charts::layout(catalogue, arranged, &sources))?;
    if let Some(key) = layout_charts::colour_key(&sources) {
        page.text(key);
    }
    if let Some(figure) = layout_charts::directions(&sources) {
        page.figure("directions", &figure)?;
    }
    if !info.loudspeakers.is_empty() {
        page.table(dataset_tables::loudspeakers(&info.loudspeakers));
    }
    if !info.microphones.is_empty() {
        page.table(dataset_tables::microphones(&info.microphones));
    }
    Ok(())
}

/// Adds the maps of each loudspeaker. The frontal one comes first, and the others are folded away.
fn add_responses(page: &mut Page, overview: &Overview) -> Result<()> {
    let shown = overview.arranged.series.len();
    let total = overview.speaker_count;
    page.heading("Responses and spectra");
    if total > shown {
        page.text(&format!(
            "The figures show the first {shown} of {total} loudspeakers."
        ));
    }

    let frontal = overview.frontal;
    let mut order = vec![frontal];
    order.extend((0..shown).filter(|index| *index != frontal));
    for index in order {
        let series = &overview.arranged.series[index];
        let name = format!("responses-{}", index + 1);
        let figure = maps::figure(overview, series);
        match series.speaker.as_ref().map(speaker_title) {
            Some(title) if index == frontal => page.text(&title).figure(&name, &figure)?,
            Some(title) => page.folded(&title, |page| page.figure(&name, &figure))?,
            None => page.figure(&name, &figure)?,
        }
    }
    Ok(())
}
