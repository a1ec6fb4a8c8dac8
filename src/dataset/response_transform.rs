//! What `derive` and `export` do to each response, in this order: remove the room, cut, fade out,
//! resample, and filter. All responses of a file get the same cut and the same delay.

use std::ops::{Range, RangeInclusive};

use super::{doubt_note, remarks};
use crate::analysis::anechoic;
use crate::dsp::resample::Resampler;
use crate::dsp::{SAMPLE_RATES, onset, peak, rise, samples};
use crate::error::{Error, Result};
use crate::formats::sofa::{Attributes, Catalogue, provenance};
use crate::formats::sound;
use crate::range::in_range;
use crate::stats::rounded;
use crate::units::{Milliseconds, Seconds};

/// How long a resampled pulse rings before its peak, in samples at the lower of the two rates.
const PRE_RINGING: usize = 32;

/// A response has begun once it exceeds this share of the first entry's peak.
const BEGUN_SHARE: f32 = 0.1;

/// By default, a cut end fades out over this time, but over no more than this share of the response.
const DEFAULT_FADE: Milliseconds = Milliseconds(5.0);
const DEFAULT_FADE_SHARE: f64 = 0.1;

#[derive(Clone, Debug, Default, clap::Args)]
pub struct TransformOptions {
    /// Keep only the direct sound, by the anechoic approximation of Satongar (2016)
    #[arg(long)]
    pub anechoic: bool,

    /// Cut this many milliseconds off the start of every response
    #[arg(long, value_name = "MS", allow_hyphen_values = true)]
    pub start: Option<f64>,

    /// Keep this many milliseconds
    #[arg(long, value_name = "MS", allow_hyphen_values = true)]
    pub length: Option<f64>,

    /// Fade out over this many milliseconds [default: 5, where --length cuts]
    #[arg(long, value_name = "MS", allow_hyphen_values = true)]
    pub fade: Option<f64>,

    /// Resample to this rate, and keep the frequency response
    #[arg(long, value_name = "HZ")]
    pub rate: Option<u32>,
}

/// Reads the responses of one file, and transforms them.
pub struct ResponseTransform<'a> {
    pub catalogue: &'a Catalogue,
    /// The sample rate of the transformed responses.
    pub rate: u32,
    /// The length of the transformed responses, in samples.
    pub taps: usize,
    anechoic: bool,
    cut: Cut,
    resampler: Resampler,
    /// Samples at the new rate that are added at each end, to hold the resampler's ringing.
    margin: usize,
    stages: Vec<FilterStage>,
    /// Lines that are added to the attributes of these names.
    pub remarks: Attributes,
}

/// Filters one response of an entry.
type ResponseFilter = Box<dyn FnMut(usize, &[f32]) -> Vec<f32>>;

/// A filter for responses that have been cut and resampled.
pub struct FilterStage {
    /// What the filter does, for the new file's history.
    pub description: String,
    /// The length of the filtered responses.
    pub taps: usize,
    /// What sample 0 means afterwards, if the filter changes that.
    pub time_zero: Option<String>,
    pub apply: ResponseFilter,
}

/// The part of each response that is kept, in samples at the file's rate.
struct Cut {
    kept: Range<usize>,
    /// The length of the fade at the end.
    fade: usize,
}

impl<'a> ResponseTransform<'a> {
    /// Checks the options, and prepares to transform these `entries`.
    pub fn new(
        catalogue: &'a Catalogue,
        entries: &[usize],
        options: &TransformOptions,
    ) -> Result<Self> {
        let file_rate = catalogue.rate();
        let rate = options.rate.unwrap_or(file_rate);
        // This also refuses a file whose sample rate is out of range.
        let mut resampler = sound::resampler(catalogue.reader.path(), file_rate.into(), file_rate)?;
        if rate != file_rate {
            let [lowest, highest] = SAMPLE_RATES;
            in_range("--rate", rate.into(), lowest.into()..=highest.into())?;
            resampler = Resampler::new(file_rate, rate);
        }
        let cut = Cut::new(catalogue, options)?;
        let margin = ringing_margin(catalogue, entries, cut.kept.start, rate)?;
        Ok(Self {
            catalogue,
            rate,
            taps: resampler.length(cut.kept.len()) + 2 * margin,
            anechoic: options.anechoic,
            cut,
            resampler,
            margin,
            stages: Vec::new(),
            remarks: Attributes::new(),
        })
    }

    /// Adds a filter after all that is done so far.
    pub fn add_stage(&mut self, stage: FilterStage) {
        self.taps = stage.taps;
        self.stages.push(stage);
    }

    /// What each filter does.
    pub fn stage_descriptions(&self) -> Vec<String> {
        self.stages
            .iter()
            .map(|stage| stage.description.clone())
            .collect()
    }

    /// The entry's transformed response at each receiver. Fails rather than cut off a direct sound.
    pub fn responses(&mut self, entry: usize) -> Result<Vec<Vec<f32>>> {
        let mut transformed = Vec::new();
        for mut response in self.catalogue.response(entry, usize::MAX)? {
            self.require_onset_kept(entry, &response)?;
            if self.anechoic {
                response = anechoic::approximate(&response, self.catalogue.rate());
            }
            let kept = self.cut.apply(&response);
            let mut response = self.resampler.response(kept, self.margin);
            for stage in &mut self.stages {
                response = (stage.apply)(entry, &response);
            }
            transformed.push(response);
        }
        Ok(transformed)
    }

    fn require_onset_kept(&self, entry: usize, response: &[f32]) -> Result<()> {
        let kept = &self.cut.kept;
        let is_cut = kept.len() < response.len();
        if is_cut && peak(response) > 0.0 && !kept.contains(&onset(response)) {
            let arrival_ms = 1e3 * onset(response) as f64 / self.catalogue.reader.rate;
            let message = format!(
                "the sound of {} arrives at {arrival_ms:.2} ms, which would be cut off",
                self.catalogue.label(entry)
            );
            return Err(Error::input(message).help("change --start or --length"));
        }
        Ok(())
    }

    /// How much later the transformed responses are than the file says. A cut start makes it negative.
    pub fn shift(&self) -> Milliseconds {
        let samples_added = self.catalogue.lead as f64 - self.cut.kept.start as f64;
        let before_resampling = samples_added / self.catalogue.reader.rate;
        let margin = self.margin as f64 / f64::from(self.rate);
        let shift = Milliseconds::from(Seconds(before_resampling + margin));
        Milliseconds(rounded(shift.0, 4))
    }

    /// The attributes for a new file: those of the original, with its doubts, and with the transform
    /// in their history. `first_step` is what the caller has done besides, such as selecting
    /// responses.
    pub fn attributes(&self, first_step: &str) -> Attributes {
        let reader = &self.catalogue.reader;
        let mut attributes = provenance::inherited(reader, &self.history(first_step));
        for (name, text) in doubt_note::attributes(self.catalogue) {
            replace(&mut attributes, name, text);
        }
        let shift = self.shift();
        if shift != Milliseconds(0.0) {
            let original = reader
                .text("TimeZero")
                .unwrap_or("that of the original".into());
            let time_zero = format!("{original}; then all responses were moved by {shift:+} ms");
            replace(&mut attributes, "TimeZero", time_zero);
        }
        for time_zero in self
            .stages
            .iter()
            .filter_map(|stage| stage.time_zero.clone())
        {
            replace(&mut attributes, "TimeZero", time_zero);
        }
        remarks::append(&mut attributes, &self.remarks);
        attributes
    }

    fn history(&self, first_step: &str) -> String {
        let Cut { kept, fade } = &self.cut;
        let file_rate = self.catalogue.rate();
        let mut steps = vec![first_step.to_owned()];
        if self.anechoic {
            steps.push("anechoic approximation".into());
        }
        if kept.len() < self.catalogue.taps {
            steps.push(format!("samples {} to {}", kept.start, kept.end - 1));
        }
        if *fade > 0 {
            steps.push(format!("faded out over {fade} samples"));
        }
        if self.rate != file_rate {
            steps.push(format!("resampled from {file_rate} Hz"));
        }
        steps.extend(self.stage_descriptions());
        steps.join("; ")
    }
}

impl Cut {
    fn new(catalogue: &Catalogue, options: &TransformOptions) -> Result<Self> {
        let rate = catalogue.rate();
        let start = match options.start {
            Some(ms) => checked_samples("--start", ms, 0..=catalogue.taps - 1, rate)?,
            None => 0,
        };
        let rest = catalogue.taps - start;
        let length = match options.length {
            Some(ms) => checked_samples("--length", ms, 1..=rest, rate)?,
            None => rest,
        };
        let fade = match options.fade {
            Some(ms) => checked_samples("--fade", ms, 0..=length, rate)?,
            None if length < rest => {
                let longest = (DEFAULT_FADE_SHARE * length as f64) as usize;
                samples(Seconds::from(DEFAULT_FADE).0, rate).min(longest)
            }
            None => 0,
        };
        Ok(Self {
            kept: start..start + length,
            fade,
        })
    }

    fn apply(&self, response: &[f32]) -> Vec<f32> {
        let mut kept = response[self.kept.clone()].to_vec();
        for (from_end, sample) in kept.iter_mut().rev().take(self.fade).enumerate() {
            *sample *= rise((from_end + 1) as f64 / (self.fade + 1) as f64) as f32;
        }
        kept
    }
}

fn replace(attributes: &mut Attributes, name: &'static str, text: String) {
    attributes.retain(|(other, _)| *other != name);
    attributes.push((name, text));
}

/// Converts an option's milliseconds to samples. Fails unless the samples are `allowed`.
fn checked_samples(
    option: &str,
    ms: f64,
    allowed: RangeInclusive<usize>,
    rate: u32,
) -> Result<usize> {
    let (least, most) = allowed.into_inner();
    let to_ms = |count: usize| rounded(1e3 * count as f64 / f64::from(rate), 3);
    let time = Milliseconds(in_range(option, ms, to_ms(least)..=to_ms(most))?);
    Ok(samples(Seconds::from(time).0, rate).clamp(least, most))
}

/// The margin for resampling to `rate`. It is 0, so that the responses keep their timing, unless one
/// of them begins so soon after the sample `start` that its pre-ringing would be cut off.
fn ringing_margin(
    catalogue: &Catalogue,
    entries: &[usize],
    start: usize,
    rate: u32,
) -> Result<usize> {
    let file_rate = catalogue.rate();
    if rate == file_rate {
        return Ok(0);
    }
    let first_peak = peak(&catalogue.response(entries[0], usize::MAX)?.concat());
    let ringing_end = start + PRE_RINGING * file_rate.div_ceil(rate) as usize;
    for entry in entries {
        for beginning in catalogue.response(*entry, ringing_end)? {
            if peak(&beginning[start..]) > BEGUN_SHARE * first_peak {
                return Ok(PRE_RINGING * rate.div_ceil(file_rate) as usize);
            }
        }
    }
    Ok(0)
}
