//! What the papers' models expect a listener to hear.

pub mod cues;
pub mod field;
pub mod localisation;

use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::files;
use crate::geometry::Point;
use crate::present::html;
use crate::present::plot::{Axis, Chart, GREY, Line};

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
        files::refuse_overwriting(own, inputs).and_then(|()| html::require_place(own))
    })
}

/// Plans have the front at the top.
pub fn on_plan(Point([x, y, _]): Point) -> (f64, f64) {
    (-y, x)
}

pub const ACROSS: &str = "Metres to the right";
pub const ALONG: &str = "Metres forward";

/// An empty plan with the loudspeakers on it, which reaches so many metres to each side.
pub fn plan(title: &str, speakers: &[Point], reach: f64) -> Chart {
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
