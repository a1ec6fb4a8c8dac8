//! What an export does to each response: all that `derive` does, and then the headphone equaliser.
//!
//! The equaliser comes last and is convolved in full, so that the export sounds as `render` does
//! with that equaliser. The exported files record it among their doubts.

use std::path::Path;

use super::Export;
use crate::dataset::doubt_note;
use crate::dataset::response_transform::ResponseTransform;
use crate::dsp::convolve::convolve;
use crate::dsp::peak_index;
use crate::error::Result;
use crate::finding::Code;
use crate::formats::equaliser::Equaliser;
use crate::formats::sofa::{Attributes, BAKED_EQUALISERS, Catalogue, already_equalised};
use crate::progress::Progress;
use crate::stats::rounded;
use crate::units::Milliseconds;

/// A filter of minimum phase peaks sooner than this. A later peak is a delay that is worth a warning.
const LATEST_USUAL_PEAK: Milliseconds = Milliseconds(1.0);

pub struct ExportTransform<'a> {
    /// The sample rate of the exported responses.
    pub rate: u32,
    /// The length of the exported responses, in samples.
    pub taps: usize,
    /// How many of the `taps` the equaliser adds.
    pub added_taps: usize,
    transform: ResponseTransform<'a>,
    equaliser: Option<Equaliser>,
    equaliser_path: Option<&'a Path>,
}

impl<'a> ExportTransform<'a> {
    /// Checks the options, and prepares to transform these `entries`. Warns of any delay that this
    /// adds, since not every format can record that.
    pub fn new(
        catalogue: &'a Catalogue,
        entries: &[usize],
        export: &Export<'a>,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let transform = ResponseTransform::new(catalogue, entries, export.transform)?;
        let shift = transform.shift();
        if shift > Milliseconds(0.0) {
            progress.warn(
                Code::Delayed,
                format!("all responses are {shift} ms later, which leaves room for their ringing"),
            );
        }
        let equaliser = export
            .equaliser
            .map(|path| read_equaliser(path, catalogue, transform.rate, progress))
            .transpose()?;
        let added_taps = equaliser.as_ref().map_or(0, |ears| ears.0[0].len() - 1);
        Ok(Self {
            rate: transform.rate,
            taps: transform.taps + added_taps,
            added_taps,
            transform,
            equaliser,
            equaliser_path: export.equaliser,
        })
    }

    /// The entry's exported response at each receiver.
    pub fn responses(&mut self, entry: usize) -> Result<Vec<Vec<f32>>> {
        let mut responses = self.transform.responses(entry)?;
        if let Some(Equaliser(filters)) = &self.equaliser {
            for (response, filter) in responses.iter_mut().zip(filters) {
                *response = convolve(response, filter);
            }
        }
        Ok(responses)
    }

    /// The attributes for an exported SOFA file. `first_step` says how its responses were chosen.
    pub fn attributes(&self, first_step: &str) -> Attributes {
        let mut attributes = self.transform.attributes(first_step);
        let Some(path) = self.equaliser_path else {
            return attributes;
        };
        if let Some((_, history)) = attributes.iter_mut().find(|(name, _)| *name == "History") {
            *history += &format!("; equalised for headphones with {}", file_name(path));
        }
        record_equaliser(&mut attributes, path);
        attributes
    }
}

/// The comment for the exported sound files. It is empty if nothing is known against them.
pub fn note(catalogue: &Catalogue, export: &Export) -> String {
    let mut doubts = catalogue.doubts();
    let mut attributes = doubt_note::attributes(catalogue);
    if let Some(path) = export.equaliser {
        doubts.push(already_equalised("each response", &file_name(path)));
        record_equaliser(&mut attributes, path);
    }
    doubt_note::write(&doubts, &attributes)
}

fn read_equaliser(
    path: &Path,
    catalogue: &Catalogue,
    rate: u32,
    progress: &dyn Progress,
) -> Result<Equaliser> {
    catalogue
        .require_ears()
        .map_err(|error| error.help("--equaliser is for headphones: leave it out"))?;
    let equaliser = Equaliser::read(path, rate)?;
    if let Some(earlier) = catalogue.reader.text(BAKED_EQUALISERS) {
        let message = format!(
            "the export is equalised twice: {} has {} baked in, and now gets {}",
            catalogue.reader.path().display(),
            earlier.replace('\n', " and "),
            path.display()
        );
        progress.warn(Code::EqualisedTwice, message);
    }
    let peak_ms = 1e3 * peak_index(&equaliser.0[0]) as f64 / f64::from(rate);
    if Milliseconds(peak_ms) > LATEST_USUAL_PEAK {
        let message = format!(
            "{} delays all responses by {} ms",
            path.display(),
            rounded(peak_ms, 1)
        );
        progress.warn(Code::Delayed, message);
    }
    Ok(equaliser)
}

/// Adds the equaliser to those that the attributes list.
fn record_equaliser(attributes: &mut Attributes, path: &Path) {
    let listed = attributes
        .iter_mut()
        .find(|(name, _)| *name == BAKED_EQUALISERS);
    match listed {
        Some((_, earlier)) => *earlier += &format!("\n{}", file_name(path)),
        None => attributes.push((BAKED_EQUALISERS, file_name(path))),
    }
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().display().to_string()
}
