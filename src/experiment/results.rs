//! What an evaluation has found, as plain data: texts, tables, findings and the points of figures.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};
use serde_json::Value;

use crate::finding::{Code, Finding};
use crate::geometry::circular;
use crate::stats;
use crate::stats::inference::{self, Interval};

/// The confidence of the intervals in a report, apart from those of equivalence tests.
pub const CONFIDENCE: f64 = 0.95;

/// The sections of a report, in their order.
#[derive(Default)]
pub struct Results {
    pub sections: Vec<Section>,
}

pub enum Section {
    Heading(String),
    Text(String),
    Finding(Finding),
    Table(Table),
    /// `name` becomes the name of the figure's file.
    Figure {
        name: &'static str,
        data: FigureData,
    },
}

impl Results {
    pub fn heading(&mut self, text: &str) {
        self.sections.push(Section::Heading(text.to_owned()));
    }

    pub fn text(&mut self, text: &str) {
        self.sections.push(Section::Text(text.to_owned()));
    }

    pub fn finding(&mut self, code: Code, message: String) {
        self.sections
            .push(Section::Finding(Finding::new(code, message)));
    }

    pub fn table(&mut self, name: &'static str, rows: Vec<TableRow>) {
        self.sections.push(Section::Table(Table { name, rows }));
    }

    pub fn figure(&mut self, name: &'static str, data: FigureData) {
        self.sections.push(Section::Figure { name, data });
    }

    /// Adds a figure that has a single chart of estimates.
    pub fn estimates(&mut self, name: &'static str, chart: Estimates) {
        self.figure(name, FigureData::Estimates(vec![chart]));
    }
}

/// Each cell with the name of its column, which is also its key in JSON.
pub type TableRow = Vec<(&'static str, Value)>;

/// In JSON a table is the list of its rows.
#[derive(Debug)]
pub struct Table {
    pub name: &'static str,
    pub rows: Vec<TableRow>,
}

impl Serialize for Table {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let objects = self
            .rows
            .iter()
            .map(|row| BTreeMap::from_iter(row.iter().cloned()));
        serializer.collect_seq(objects)
    }
}

/// A cell with a rounded number, or an empty cell.
pub fn number(value: impl Into<Option<f64>>, decimals: i32) -> Value {
    value
        .into()
        .map(|value| stats::rounded(value, decimals))
        .into()
}

/// The cells `low` and `high` with the bounds of an interval.
pub fn bounds(interval: Option<Interval>, decimals: i32) -> TableRow {
    vec![
        (
            "low",
            number(interval.map(|interval| interval.low), decimals),
        ),
        (
            "high",
            number(interval.map(|interval| interval.high), decimals),
        ),
    ]
}

/// The cells `listeners_mean`, `listeners_low` and `listeners_high`, for an estimate over listeners.
pub fn over_listeners(estimate: Estimate, decimals: i32) -> TableRow {
    let low = estimate.interval.map(|interval| interval.low);
    let high = estimate.interval.map(|interval| interval.high);
    vec![
        ("listeners_mean", number(estimate.mean, decimals)),
        ("listeners_low", number(low, decimals)),
        ("listeners_high", number(high, decimals)),
    ]
}

/// A mean, with its confidence interval if there are enough values for one.
#[derive(Clone, Copy)]
pub struct Estimate {
    pub mean: f64,
    pub interval: Option<Interval>,
}

impl Estimate {
    /// The mean of independent values, with the interval from Student's t.
    pub fn of(values: &[f64], confidence: f64) -> Self {
        Self {
            mean: stats::mean(values.iter().copied()),
            interval: inference::mean_interval(values, confidence),
        }
    }

    /// The circular mean of independent angles in degrees. The interval from Student's t lies
    /// around that mean, so it may reach beyond ±180°.
    pub fn of_angles(degrees: &[f64], confidence: f64) -> Self {
        let mean = circular::mean(degrees);
        let unwrapped: Vec<f64> = degrees
            .iter()
            .map(|angle| circular::near(*angle, mean))
            .collect();
        let centred = |interval: Interval| {
            let half = (interval.high - interval.low) / 2.0;
            Interval {
                low: mean - half,
                high: mean + half,
            }
        };
        Self {
            mean,
            interval: inference::mean_interval(&unwrapped, confidence).map(centred),
        }
    }

    pub fn in_category(self, category: impl Into<String>) -> CategorisedEstimate {
        CategorisedEstimate {
            category: category.into(),
            estimate: self,
        }
    }

    /// For a chart in which all estimates have one colour.
    pub fn uncategorised(self) -> CategorisedEstimate {
        self.in_category("")
    }
}

pub struct CategorisedEstimate {
    /// Estimates of one category get one colour.
    pub category: String,
    pub estimate: Estimate,
}

/// Pairs of x and y.
pub type Points = Vec<(f64, f64)>;

/// What a figure shows. Each entry of a list is one chart.
pub enum FigureData {
    Estimates(Vec<Estimates>),
    Answers(Vec<Answers>),
    HeadTracks(Vec<HeadTracks>),
    Staircases(Vec<Staircases>),
}

pub struct Estimates {
    pub title: String,
    /// The label of the y axis.
    pub unit: &'static str,
    /// One for each row of the table that follows the figure.
    pub estimates: Vec<CategorisedEstimate>,
    /// The values that get a horizontal line.
    pub guides: Vec<f64>,
}

pub struct Answers {
    pub block: String,
    /// The target and the answer of each trial, in degrees.
    pub points: Points,
}

pub struct HeadTracks {
    pub block: String,
    /// How much time the chart should show.
    pub seconds: f64,
    /// For each trial: the time in seconds, and the yaw relative to the target in degrees.
    pub tracks: Vec<Points>,
}

pub struct Staircases {
    pub condition: String,
    /// For each run: the number of the trial, and the level of the echo in dB.
    pub runs: Vec<Points>,
}
