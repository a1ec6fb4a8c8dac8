//! The overview of a folder of positions: one page that shows them side by side, and links to the
//! report of each.

mod charts;

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::html::{self, Page};
use super::labels::file_name;
use super::{dataset_page, dataset_tables, folder_tables, layout_charts};
use crate::dataset::analyse::{self, KeyFigures};
use crate::dataset::folder::FolderResult;
use crate::dataset::folder_analysis::at_position;
use crate::dataset::overview::Overview;
use crate::error::Result;
use crate::files::{self, FileAccess};
use crate::finding::Finding;
use crate::formats::sofa::Info;

/// The name of the overview in its folder, unless the user names another file.
pub const OVERVIEW: &str = "index.html";

/// Where the overview and the reports of the positions go.
pub struct FolderPages {
    overview: PathBuf,
    /// The folder of the positions' reports, or `None` if each lies beside its dataset.
    reports: Option<PathBuf>,
}

/// What the overview keeps of a position whose report has been written.
#[derive(Serialize)]
pub struct ReportedPosition {
    pub report: PathBuf,
    key_figures: KeyFigures,
    findings: Vec<Finding>,
    /// The median T30 in seconds: broadband, and then in each octave.
    #[serde(skip)]
    decay_times: Vec<Option<f64>>,
}

#[derive(Serialize)]
pub struct WrittenOverview {
    pub out: PathBuf,
    figures: Vec<PathBuf>,
    /// The findings of all positions.
    pub findings: Vec<Finding>,
    #[serde(flatten)]
    pub folder: FolderResult<ReportedPosition>,
}

impl ReportedPosition {
    pub fn write(page: &Path, overview: &Overview) -> Result<Self> {
        let written = dataset_page::write(page, overview)?;
        Ok(Self {
            report: written.out,
            key_figures: KeyFigures::of(&overview.responses),
            findings: written.findings,
            decay_times: analyse::median_t30(&overview.responses),
        })
    }
}

impl FolderPages {
    /// With `out`, the reports go to a folder beside it, and nothing is written among the datasets.
    pub fn new(folder: &Path, out: Option<&Path>) -> Self {
        Self {
            overview: out.map_or(folder.join(OVERVIEW), Path::to_owned),
            reports: out.map(|out| out.with_extension("positions")),
        }
    }

    pub fn page_of(&self, dataset: &Path) -> PathBuf {
        let beside = dataset.with_extension("html");
        match &self.reports {
            Some(folder) => folder.join(file_name(&beside)),
            None => beside,
        }
    }

    /// Makes the folder for the reports, and fails now if a page could not be written later.
    pub fn prepare<'a>(
        &self,
        datasets: impl Iterator<Item = &'a PathBuf>,
        access: &FileAccess,
    ) -> Result<()> {
        let check = |page: &Path| {
            access.check(page)?;
            access.check(&html::figure_folder(page))?;
            html::require_replaceable(page)
        };
        check(&self.overview)?;
        if let Some(folder) = &self.reports {
            access.check(folder)?;
            files::create_folder(folder)?;
        }
        for dataset in datasets {
            check(&self.page_of(dataset))?;
        }
        Ok(())
    }

    pub fn write_overview(
        &self,
        folder: FolderResult<ReportedPosition>,
    ) -> Result<WrittenOverview> {
        let findings: Vec<Finding> = folder
            .results()
            .flat_map(|(position, result)| at_position(position, &result.findings))
            .collect();

        let name = file_name(&files::resolved(&folder.folder));
        let mut page = Page::new(&format!("{name}: listening positions"));
        if let Some(info) = folder.central_info() {
            add_summary(&mut page, info, folder.positions.len());
        }
        page.heading("Positions");
        let links: Vec<Option<String>> = folder
            .positions
            .iter()
            .map(|position| Some(self.link_to(&position.result.as_ref()?.report)))
            .collect();
        page.linked_table(folder_tables::positions(&folder), &links);
        add_findings(&mut page, &folder, &findings);
        add_key_figures(&mut page, &folder)?;
        add_layout(&mut page, &folder)?;

        Ok(WrittenOverview {
            out: self.overview.clone(),
            figures: page.write(&self.overview)?,
            findings,
            folder,
        })
    }

    /// The path from the overview to a position's report.
    fn link_to(&self, report: &Path) -> String {
        match &self.reports {
            Some(folder) => format!("{}/{}", file_name(folder), file_name(report)),
            None => file_name(report),
        }
    }
}

fn add_summary(page: &mut Page, info: &Info, positions: usize) {
    let responses = format!(
        "{} loudspeakers at {} receivers, {} samples at {} Hz",
        info.emitters, info.receivers, info.samples, info.sample_rate
    );
    let mut facts = vec![
        ("Positions", positions.to_string()),
        ("Responses", responses),
    ];
    facts.extend(info.credits.clone());
    facts.extend(dataset_tables::room_facts(info));
    page.facts(facts);
}

fn add_findings(page: &mut Page, folder: &FolderResult<ReportedPosition>, findings: &[Finding]) {
    let remarks = folder.positions.iter().flat_map(|result| &result.remarks);
    let mut alerts: Vec<String> = remarks
        .chain(findings)
        .map(|Finding { code, message }| format!("{code}: {message}"))
        .collect();
    let warnings = folder_tables::stored_warnings(folder);
    alerts.extend(
        warnings
            .iter()
            .map(|warning| format!("Warning at {warning}")),
    );

    page.heading("Findings");
    for alert in &alerts {
        page.alert(alert);
    }
    if alerts.is_empty() {
        page.text("Nothing is missing or in doubt, and the analysis finds no outlier.");
    }
}

fn add_key_figures(page: &mut Page, folder: &FolderResult<ReportedPosition>) -> Result<()> {
    page.heading("Key figures");
    page.text(
        "Medians over the yaws and the broadband loudspeakers. A spread is the difference between the loudest and the \
         quietest loudspeaker, or between the last and the first to arrive.",
    );
    let results = folder.results();
    let figures = results.map(|(position, result)| (position, &result.key_figures));
    page.table(folder_tables::key_figures(figures));

    let results = folder.results();
    let times = results.map(|(position, result)| (position, &result.decay_times[..]));
    match charts::decay_times(times) {
        Some(figure) => page.figure("decay-times", &figure),
        None => Ok(()),
    }
}

fn add_layout(page: &mut Page, folder: &FolderResult<ReportedPosition>) -> Result<()> {
    let speakers = folder
        .central_info()
        .map_or(&[][..], |info| &info.loudspeakers);
    page.heading("Floor plan");
    page.figure(
        "floor-plan",
        &charts::floor_plan(speakers, &folder.positions),
    )?;
    page.text("Positions are black, or red where something is missing or in doubt.");
    if let Some(key) = layout_charts::colour_key(speakers) {
        page.text(key);
    }
    if let Some(figure) = layout_charts::directions(speakers) {
        page.figure("directions", &figure)?;
    }
    if !speakers.is_empty() {
        page.table(dataset_tables::loudspeakers(speakers));
    }
    Ok(())
}
