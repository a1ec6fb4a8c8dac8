//! What `derive` and `export` do to each response on its way: take the room out, cut, resample.

use crate::analysis::anechoic;
use crate::dsp::resample::Resampler;
use crate::dsp::{SAMPLE_RATES, onset, peak, rise, samples};
use crate::error::{Error, Result};
use crate::formats::sofa::provenance;
use crate::formats::sofa::{Attributes, Catalogue};
use crate::formats::sound::resampler;
use crate::range::in_range;
use crate::stats::rounded;

/// In samples at the lower rate. A resampled pulse rings for so long before it comes.
const RINGING: usize = 32;

/// A cut end fades over so many milliseconds, or this share of the response if that is less.
const FADE: (f64, f64) = (5.0, 0.1);

#[derive(Clone, Debug, Default, clap::Args)]
pub struct TransformOptions {
    /// Keep only the direct sound, by the anechoic approximation of Satongar (2016)
    #[arg(long)]
    pub anechoic: bool,

    /// Cut so many milliseconds off the start of every response
    #[arg(long, value_name = "MS", allow_hyphen_values = true)]
    pub start: Option<f64>,

    /// Keep so many milliseconds
    #[arg(long, value_name = "MS", allow_hyphen_values = true)]
    pub length: Option<f64>,

    /// Fade out over so many milliseconds [default: 5, where --length cuts]
    #[arg(long, value_name = "MS", allow_hyphen_values = true)]
    pub fade: Option<f64>,

    /// Resample, with the frequency response kept
    #[arg(long, value_name = "HZ")]
    pub rate: Option<u32>,
}

pub struct ResponseTransform<'a> {
    pub catalogue: &'a Catalogue,
    /// Of the results.
    pub rate: u32,
    pub taps: usize,
    anechoic: bool,
    /// In the file's samples.
    kept: std::ops::Range<usize>,
    fade: usize,
    resampler: Resampler,
    margin: usize,
}

impl<'a> ResponseTransform<'a> {
    /// For these `entries`.
    pub fn new(
        catalogue: &'a Catalogue,
        entries: &[usize],
        shaping: &TransformOptions,
    ) -> Result<Self> {
        let (from, rate) = (catalogue.rate(), shaping.rate.unwrap_or(catalogue.rate()));
        let mut resampler = resampler(catalogue.reader.path(), from.into(), from)?;
        if rate != from {
            in_range(
                "--rate",
                rate.into(),
                SAMPLE_RATES[0].into()..=SAMPLE_RATES[1].into(),
            )?;
            resampler = Resampler::new(from, rate);
        }
        let ms = |taps: usize| rounded(1e3 * taps as f64 / f64::from(from), 3);
        let taps = |name: &str, value: Option<f64>, [least, most]: [usize; 2]| {
            let checked = value
                .map(|own| in_range(name, own, ms(least)..=ms(most)))
                .transpose()?;
            Ok(checked.map(|own| samples(own / 1e3, from).clamp(least, most)))
        };
        let start = taps("--start", shaping.start, [0, catalogue.taps - 1])?.unwrap_or(0);
        let rest = catalogue.taps - start;
        let length = taps("--length", shaping.length, [1, rest])?.unwrap_or(rest);
        let usual = samples(FADE.0 / 1e3, from).min((FADE.1 * length as f64) as usize);
        let fade = taps("--fade", shaping.fade, [0, length])?.unwrap_or(if length < rest {
            usual
        } else {
            0
        });

        // Responses keep their timing, unless one begins too early to leave room for the ringing.
        let mut margin = 0;
        if rate != from {
            let loudest = peak(&catalogue.response(entries[0], usize::MAX)?.concat());
            let room = start + RINGING * from.div_ceil(rate) as usize;
            for entry in entries {
                if catalogue
                    .response(*entry, room)?
                    .iter()
                    .any(|own| peak(&own[start..]) > 0.1 * loudest)
                {
                    margin = RINGING * rate.div_ceil(from) as usize;
                    break;
                }
            }
        }
        Ok(Self {
            taps: resampler.length(length) + 2 * margin,
            anechoic: shaping.anechoic,
            kept: start..start + length,
            catalogue,
            rate,
            fade,
            resampler,
            margin,
        })
    }

    /// Fails rather than cut a direct sound off.
    pub fn responses(&mut self, entry: usize) -> Result<Vec<Vec<f32>>> {
        let (catalogue, kept) = (self.catalogue, self.kept.clone());
        let shape = |mut response: Vec<f32>| {
            if kept.len() < response.len()
                && peak(&response) > 0.0
                && !kept.contains(&onset(&response))
            {
                let ms = 1e3 * onset(&response) as f64 / catalogue.reader.rate;
                let message = format!(
                    "the sound of {} arrives at {ms:.2} ms, which would be cut off",
                    catalogue.label(entry)
                );
                return Err(Error::input(message).help("change --start or --length"));
            }
            if self.anechoic {
                response = anechoic::approximate(&response, catalogue.rate());
            }
            let mut response = response[kept.clone()].to_vec();
            for (n, x) in response.iter_mut().rev().take(self.fade).enumerate() {
                *x *= rise((n + 1) as f64 / (self.fade + 1) as f64) as f32;
            }
            Ok(self.resampler.response(response, self.margin))
        };
        catalogue
            .response(entry, usize::MAX)?
            .into_iter()
            .map(shape)
            .collect()
    }

    /// By how much the results are later than the file says.
    pub fn shift_ms(&self) -> f64 {
        let own =
            (self.catalogue.lead as f64 - self.kept.start as f64) / self.catalogue.reader.rate;
        rounded(1e3 * (own + self.margin as f64 / f64::from(self.rate)), 4)
    }

    /// Those of the file, with what has been done to it. `deed` is what else has.
    pub fn attributes(&self, deed: &str) -> Attributes {
        let (kept, from) = (&self.kept, self.catalogue.rate());
        let steps = [
            Some(deed.to_owned()),
            self.anechoic.then(|| "anechoic approximation".into()),
            (kept.len() < self.catalogue.taps)
                .then(|| format!("samples {} to {}", kept.start, kept.end - 1)),
            (self.fade > 0).then(|| format!("faded out over {} samples", self.fade)),
            (self.rate != from).then(|| format!("resampled from {from} Hz")),
        ];
        let steps: Vec<String> = steps.into_iter().flatten().collect();
        let mut attributes = provenance::inherited(&self.catalogue.reader, &steps.join("; "));
        if self.shift_ms() != 0.0 {
            let before = self
                .catalogue
                .reader
                .text("TimeZero")
                .unwrap_or("that of the original".into());
            attributes.retain(|own| own.0 != "TimeZero");
            attributes.push((
                "TimeZero",
                format!(
                    "{before}; then all responses were moved by {:+} ms",
                    self.shift_ms()
                ),
            ));
        }
        attributes
    }
}
