//! What the papers' models expect a listener to hear.

pub mod cues;
pub mod field;
pub mod localisation;

use std::path::{Path, PathBuf};

use crate::dataset::page;
use crate::dataset::picture::{Axis, Chart, GREY, Line};
use crate::error::Result;
use crate::files;
use crate::geometry::Point;

#[derive(Clone, Debug, clap::Subcommand)]
pub enum Subject {
    /// Where a real or a panned source is heard, at each position
    #[command(alias = "localization")]
    Localisation(localisation::Request),
    /// The interaural differences of a panned source beside a real one, in all directions
    Cues(cues::Request),
    /// The sound field and the comb filtering across the listening area
    Field(field::Request),
}

/// Fails now if the page could not be written at the end.
fn require_page<'a>(
    out: Option<&Path>,
    inputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<()> {
    out.map_or(Ok(()), |own| {
        files::refuse_overwriting(own, inputs).and_then(|()| page::require_place(own))
    })
}

/// Plans have the front at the top.
fn on_plan(Point([x, y, _]): Point) -> (f64, f64) {
    (-y, x)
}

const ACROSS: &str = "Metres to the right";
const ALONG: &str = "Metres forward";

/// An empty plan with the loudspeakers on it, which reaches so many metres to each side.
fn plan(title: &str, speakers: &[Point], reach: f64) -> Chart {
    let mut chart = Chart::new(
        title,
        Axis::new(ACROSS, -reach..reach),
        Axis::new(ALONG, -reach..reach),
        Vec::new(),
    );
    chart
        .dots
        .push(Line::plain(GREY, speakers.iter().copied().map(on_plan)));
    chart
}
