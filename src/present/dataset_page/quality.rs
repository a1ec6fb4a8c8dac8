//! The section of a report on the quality of the takes.

use crate::dataset::overview::{Overview, TAKE_COLUMNS, TakeQuality};
use crate::error::Result;
use crate::formats::sofa::provenance;
use crate::present::html::Page;
use crate::present::plot::Figure;
use crate::present::series_chart::SeriesChart;
use crate::stats::fixed;

pub fn add(page: &mut Page, overview: &Overview) -> Result<()> {
    let quality = &overview.quality;
    let snr = SeriesChart {
        title: match quality.takes {
            Some(_) => "Signal-to-noise ratio, as judged in each take",
            None => "Signal-to-noise ratio, as estimated from the responses",
        },
        y_label: "SNR (dB)",
        least_y_span: 10.0,
    };
    let chart = snr.draw(&overview.arranged, |entry| quality.snr_db[entry]);
    page.heading("Quality");
    page.figure("quality", &Figure::stack([chart]))?;

    if let Some(takes) = &quality.takes {
        page.folded("Each take", |page| {
            page.table(take_table(takes));
            Ok(())
        })?;
    }
    Ok(())
}

fn take_table(takes: &[TakeQuality]) -> Vec<Vec<String>> {
    let mut headings = vec!["Yaw".to_owned(), "Time (UTC)".to_owned()];
    headings.extend(TAKE_COLUMNS.map(|column| column.heading.to_owned()));

    let mut table = vec![headings];
    for take in takes {
        let time = take.time.map(provenance::date).unwrap_or_default();
        let mut row = vec![take.yaw.to_string(), time];
        for (column, worst) in TAKE_COLUMNS.iter().zip(&take.worst) {
            row.push(fixed(*worst, column.decimals));
        }
        table.push(row);
    }
    table
}
