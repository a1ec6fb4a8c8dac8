//! Divides responses by a reference, which one microphone has measured at the head's centre without
//! the head. That removes the loudspeakers and the time of flight.

use std::collections::HashMap;

use super::options::InversionLimits;
use super::pairing;
use crate::dataset::remarks::Remarks;
use crate::dataset::response_transform::{FilterStage, ResponseTransform, TransformOptions};
use crate::dsp::division::Divider;
use crate::dsp::{energy, onset, peak, samples};
use crate::error::Result;
use crate::finding::Code;
use crate::formats::sofa::Catalogue;
use crate::progress::Progress;
use crate::stats::rounded;
use crate::units::Seconds;

/// The near ear hears a sound before the head's centre would, so the quotients are delayed by at least
/// this time.
const LEAST_DELAY_SECONDS: f64 = 0.002;

/// This much is kept before the earliest onset.
const RISE_SECONDS: f64 = 0.001;

/// A quotient that has more than this share of its energy outside the kept time is not a short
/// response, as that of a head is.
const MOST_LOST_SHARE: f64 = 0.01;

/// Divides the responses of each entry by its reference.
struct Division {
    /// The entry of the reference for each entry of the dataset.
    pairs: HashMap<usize, usize>,
    divisors: HashMap<usize, Divisor>,
    dividers: HashMap<usize, Divider>,
    limits: InversionLimits,
    rate: u32,
    /// The length of the dataset's responses.
    taps: usize,
    /// By how many samples cutting and resampling have made the dataset later than the reference.
    offset: f64,
}

/// One response of the reference.
struct Divisor {
    response: Vec<f32>,
    /// The band that is inverted, in Hz.
    band: [f64; 2],
}

/// The division for the responses that `transform` gives for these `entries`. The reference is cut as
/// `options` cut the dataset.
pub fn stage(
    transform: &mut ResponseTransform,
    entries: &[usize],
    reference: &Catalogue,
    options: &TransformOptions,
    limits: InversionLimits,
    remarks: &Remarks,
    progress: &dyn Progress,
) -> Result<FilterStage> {
    let receivers = reference.receivers();
    if receivers != 1 {
        let error = reference.reader.error(format!("has {receivers} receivers"));
        return Err(error.help("a reference is measured with one microphone, without the head"));
    }
    for doubt in reference.doubts() {
        remarks.doubt(doubt.code, doubt.message);
    }
    let pairs = pairing::pair(transform.catalogue, entries, reference, remarks)?;
    let mut division = Division::new(transform, pairs, reference, options, limits)?;
    let delay = division.survey(transform, entries, remarks, progress)?;

    let name = reference.reader.path().file_name().unwrap_or_default();
    let delay_ms = rounded(1e3 * delay as f64 / f64::from(transform.rate), 3);
    let taps = transform.taps + delay;
    Ok(FilterStage {
        description: format!(
            "divided by the reference {}, {limits}, and delayed by {delay_ms} ms",
            name.display()
        ),
        taps,
        time_zero: Some(format!(
            "{delay_ms} ms before the sound reaches the reference microphone"
        )),
        apply: Box::new(move |entry, response| {
            let (quotient, zero) = division.quotient(entry, response);
            let mut kept = quotient[zero - delay..].to_vec();
            kept.resize(taps, 0.0);
            kept
        }),
    })
}

impl Division {
    /// No more dividers than this are kept, which limits the memory.
    const MOST_DIVIDERS: usize = 256;

    fn new(
        transform: &ResponseTransform,
        pairs: HashMap<usize, usize>,
        reference: &Catalogue,
        options: &TransformOptions,
        limits: InversionLimits,
    ) -> Result<Self> {
        let mut used: Vec<(usize, usize)> = pairs.iter().map(|(a, b)| (*b, *a)).collect();
        used.sort_unstable();
        used.dedup_by_key(|(of_reference, _)| *of_reference);
        let reference_entries: Vec<usize> = used.iter().map(|(entry, _)| *entry).collect();

        let in_reference = |error| {
            reference
                .reader
                .error(format!("is cut like the dataset: {error}"))
        };
        let options = options_for(reference, options, transform.rate);
        let mut cut = ResponseTransform::new(reference, &reference_entries, &options)
            .map_err(in_reference)?;
        let mut divisors = HashMap::new();
        for (of_reference, of_dataset) in used {
            let response = cut.responses(of_reference).map_err(in_reference)?.remove(0);
            if peak(&response) == 0.0 {
                let label = reference.label(of_reference);
                return Err(reference.reader.error(format!("is silent for {label}")));
            }
            let stated = transform.catalogue.description(of_dataset).band;
            let band = common_band(
                limits.band,
                stated.or(reference.description(of_reference).band),
            );
            divisors.insert(of_reference, Divisor { response, band });
        }

        let offset = Seconds::from(transform.shift()).0 - Seconds::from(cut.shift()).0;
        Ok(Self {
            pairs,
            divisors,
            dividers: HashMap::new(),
            limits,
            rate: transform.rate,
            taps: transform.taps,
            offset: offset * f64::from(transform.rate),
        })
    }

    /// The quotient at negative and positive delays, and the index of the delay 0.
    fn quotient(&mut self, entry: usize, response: &[f32]) -> (Vec<f32>, usize) {
        let of_reference = self.pairs[&entry];
        if self.dividers.len() >= Self::MOST_DIVIDERS {
            self.dividers.clear();
        }
        let Divisor {
            response: divisor,
            band,
        } = &self.divisors[&of_reference];
        let divider = self.dividers.entry(of_reference).or_insert_with(|| {
            Divider::new(
                divisor,
                self.rate,
                *band,
                self.limits.max_boost_db,
                self.taps,
            )
        });
        let quotient = divider.quotient(response, self.offset);
        let zero = quotient.len() / 2;
        (quotient, zero)
    }

    /// Finds the delay in samples that makes every quotient causal, and warns of quotients that do
    /// not fit into the responses' length.
    fn survey(
        &mut self,
        transform: &mut ResponseTransform,
        entries: &[usize],
        remarks: &Remarks,
        progress: &dyn Progress,
    ) -> Result<usize> {
        let rise = samples(RISE_SECONDS, self.rate);
        let mut delay = samples(LEAST_DELAY_SECONDS, self.rate);
        let mut worst_loss: f64 = 0.0;
        for (done, entry) in entries.iter().copied().enumerate() {
            progress.advance("dividing", done, entries.len())?;
            for response in transform.responses(entry)? {
                // The slow rise and long ringing of a subwoofer must not set the delay for all.
                if peak(&response) == 0.0 || transform.catalogue.description(entry).is_subwoofer {
                    continue;
                }
                let (quotient, zero) = self.quotient(entry, &response);
                let start = onset(&quotient).saturating_sub(rise).min(zero - delay);
                delay = zero - start;
                let kept = &quotient[start..zero + self.taps];
                worst_loss = worst_loss.max(1.0 - energy(kept) / energy(&quotient));
            }
        }
        if worst_loss > MOST_LOST_SHARE {
            let message = format!(
                "up to {:.0} % of a response's energy is lost in the division, since the reference \
                 has reflections or noise that the dataset lacks; --length or --anechoic cuts them \
                 off both",
                100.0 * worst_loss
            );
            remarks.doubt(Code::ReferenceUnlike, message);
        }
        Ok(delay)
    }
}

/// The dataset's options, for a reference that may be shorter and have another sample rate.
fn options_for(reference: &Catalogue, options: &TransformOptions, rate: u32) -> TransformOptions {
    let whole_ms = 1e3 * reference.taps as f64 / f64::from(reference.rate());
    let rest_ms = whole_ms - options.start.unwrap_or(0.0);
    let mut options = options.clone();
    options.rate = Some(rate);
    options.length = options.length.filter(|ms| *ms < rest_ms);
    options.fade = options.fade.filter(|ms| *ms < rest_ms);
    options
}

/// The part of the `wanted` band that a loudspeaker plays, or its own band if there is no such part.
fn common_band(wanted: [f64; 2], played: Option<[f64; 2]>) -> [f64; 2] {
    let Some(played) = played else {
        return wanted;
    };
    let low = wanted[0].max(played[0]);
    let high = wanted[1].min(played[1]);
    if low < high { [low, high] } else { played }
}
