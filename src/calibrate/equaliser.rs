//! A headphone equaliser from stored responses, with a picture of before and after.

use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::analysis::equaliser::{self, Design, Levels, Method};
use crate::dsp::peak;
use crate::error::{Error, Result};
use crate::files;
use crate::finding::Code;
use crate::formats::sofa::{self, Reader};
use crate::formats::sound::Sound;
use crate::present::plot::{self, Axis, Line, Panel};
use crate::progress::Progress;
use crate::range::in_range;
use crate::stats::{self, rounded};

/// In Hz, as Satongar (2016) leaves them open.
const BAND: [f64; 2] = [50.0, 16000.0];

/// At 48 kHz and below; higher rates get as many more.
const TAPS: usize = 2048;

/// No working pair of earphones and microphones differs by this much.
const MOST_IMBALANCE_DB: f64 = 20.0;

const MOST_SEATINGS: usize = 500;
const LONGEST_RESPONSE: usize = 1 << 19;

/// The picture shows so many seatings at most, each with so many points.
const DRAWN_SEATINGS: usize = 20;
const DRAWN_POINTS: u32 = 400;

#[derive(Clone, Debug, clap::Args)]
#[group(id = "hpeq")]
pub struct Request {
    /// Headphone responses: SOFA files, or sound files with one seating each
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,

    /// The WAV file to write, with one filter per ear
    #[arg(long, value_name = "FILE")]
    pub out: PathBuf,

    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    pub method: Method,

    /// The band in Hz that is equalised; beyond it the gain is held [default: 50,16000]
    #[arg(
        long,
        value_name = "LOW,HIGH",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    pub band: Vec<f64>,

    /// The most that it may raise any frequency
    #[arg(
        long,
        value_name = "DB",
        default_value_t = 12.0,
        allow_hyphen_values = true
    )]
    pub max_boost: f64,

    /// The filter's length [default: 2048, and more above 48 kHz]
    #[arg(long, value_parser = clap::value_parser!(u32).range(64..=65536))]
    pub taps: Option<u32>,

    /// The SVG picture of before and after [default: beside the WAV file]
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
}

#[derive(Debug, Serialize)]
pub struct Equaliser {
    pub out: PathBuf,
    pub plot: PathBuf,
    pub method: Method,
    pub seatings: usize,
    pub sample_rate: u32,
    pub taps: usize,
    pub band: [f64; 2],
    /// The filter's largest gain: the headroom that it needs.
    pub boost_db: f64,
    /// How far the seatings' mean level strays from flat, in third octaves within the band.
    pub before_db: f64,
    pub after_db: f64,
}

/// Indexed by seating, then ear, then sample.
type Seatings = Vec<Vec<Vec<f32>>>;

pub fn run(request: &Request, progress: &dyn Progress) -> Result<Equaliser> {
    let plot = request
        .plot
        .clone()
        .unwrap_or_else(|| request.out.with_extension("svg"));
    files::refuse_overwriting(&request.out, &request.files)?;
    files::refuse_overwriting(&plot, &request.files)?;
    files::require_apart(&request.out, &plot)?;
    let (rate, seatings) = read_all(&request.files, progress)?;
    let design = design(request, rate)?;
    if seatings.len() == 1 {
        progress.warn(
            Code::OneSeating,
            "one seating has notches that the next will not have, and the equaliser fills them"
                .to_owned(),
        );
    }

    let ears: Vec<Vec<&[f32]>> = (0..seatings[0].len())
        .map(|ear| seatings.iter().map(|own| &own[ear][..]).collect())
        .collect();
    let sound = Sound {
        rate,
        channels: equaliser::design(&ears, &design),
    };
    let level = |responses: &[&[f32]]| Levels::of(responses, Method::LogMean, rate);
    let means: Vec<Levels> = ears.iter().map(|responses| level(responses)).collect();
    let gains: Vec<Levels> = sound
        .channels
        .iter()
        .map(|filter| level(&[filter]))
        .collect();
    let reference = equaliser::reference_db(&means);
    let imbalance = 2.0 * (equaliser::reference_db(&means[..1]) - reference).abs();
    if imbalance > MOST_IMBALANCE_DB {
        return Err(Error::input(format!(
            "the two ears of these responses are {imbalance:.0} dB apart, so one is dead"
        )));
    }

    let panel = |(ear, responses): (usize, &Vec<&[f32]>)| {
        let name = if ears.len() == 2 {
            ["Left ear", "Right ear"][ear]
        } else {
            "The ear"
        };
        let each: Vec<Levels> = responses
            .iter()
            .take(DRAWN_SEATINGS)
            .map(|response| level(&[response]))
            .collect();
        panel(name, &each, &means[ear], &gains[ear], reference, rate)
    };
    plot::write(
        &plot,
        &ears.iter().enumerate().map(panel).collect::<Vec<_>>(),
    )?;
    sound.write(&request.out)?;

    let thirds = || {
        (0..)
            .map(|n| design.band[0] * (f64::from(n) / 3.0).exp2())
            .map(|low| [low, low * 2f64.cbrt()])
            .take_while(|third| third[1] <= design.band[1])
    };
    let strays = |share: f64| {
        let levels = means.iter().zip(&gains).flat_map(|(mean, gain)| {
            thirds().map(move |third| mean.mean(third) + share * gain.mean(third))
        });
        rounded(stats::max(levels.map(|level| (level - reference).abs())), 2)
    };
    Ok(Equaliser {
        out: request.out.clone(),
        method: design.method,
        seatings: seatings.len(),
        sample_rate: rate,
        taps: design.taps,
        band: design.band,
        boost_db: rounded(stats::max(gains.iter().map(Levels::highest)), 1),
        before_db: strays(0.0),
        after_db: strays(1.0),
        plot,
    })
}

fn design(request: &Request, rate: u32) -> Result<Design> {
    let nyquist = f64::from(rate) / 2.0;
    let band = match request.band[..] {
        [] => [BAND[0], BAND[1].min(0.8 * nyquist)],
        [low, high] if low >= 1.0 && 2.0 * low <= high && high <= nyquist => [low, high],
        _ => {
            return Err(Error::input(format!(
                "--band needs LOW,HIGH: an octave or more between 1 and {nyquist} Hz"
            )));
        }
    };
    Ok(Design {
        method: request.method,
        band,
        max_boost_db: in_range("--max-boost", request.max_boost, 0.0..=40.0)?,
        taps: request
            .taps
            .map_or(TAPS * rate.div_ceil(48000) as usize, |taps| taps as usize),
        rate,
    })
}

fn read_all(paths: &[PathBuf], progress: &dyn Progress) -> Result<(u32, Seatings)> {
    let (mut all, mut form): (Seatings, Option<(u32, usize, &Path)>) = (Vec::new(), None);
    for path in paths {
        progress.control().check()?;
        let (rate, seatings) = read(path)?;
        let refuse = |why: String| Err(Error::input(format!("{} {why}", path.display())));
        let ears = seatings.first().map_or(0, Vec::len);
        let (first_rate, first_ears, first) = *form.get_or_insert((rate, ears, path));

        if !(1..=2).contains(&ears) {
            return refuse(format!(
                "has {ears} channels, and headphones have one or two"
            ));
        } else if (rate, ears) != (first_rate, first_ears) {
            return refuse(format!(
                "has {ears} channels at {rate} Hz, but {} has {first_ears} at {first_rate} Hz",
                first.display()
            ));
        } else if rate < crate::dsp::SAMPLE_RATES[0] {
            return refuse(format!("is at {rate} Hz, which is too low for headphones"));
        } else if seatings
            .iter()
            .flatten()
            .any(|response| response.len() > LONGEST_RESPONSE)
        {
            return refuse(format!(
                "is longer than the limit of {LONGEST_RESPONSE} samples; if it is a recording, deconvolve it first"
            ));
        } else if seatings
            .iter()
            .flatten()
            .any(|response| peak(response) == 0.0 || !response.iter().all(|x| x.abs() < 1e10))
        {
            return refuse(
                "has a response that is silent, or holds samples that are not numbers".into(),
            );
        } else if all.len() + seatings.len() > MOST_SEATINGS {
            return refuse(format!(
                "brings the seatings above the limit of {MOST_SEATINGS}"
            ));
        }
        all.extend(seatings);
    }
    form.map(|(rate, ..)| (rate, all))
        .ok_or_else(|| Error::input("no responses are given"))
}

fn read(path: &Path) -> Result<(u32, Seatings)> {
    if !sofa::is_sofa(path) {
        let sound = Sound::read(path)?;
        return Ok((sound.rate, vec![sound.channels]));
    }
    let reader = Reader::open(path)?;
    let convention = reader.convention();
    if !["SimpleHeadphoneIR", "GeneralFIR"].contains(&convention.as_str()) {
        return Err(Error::input(format!(
            "{} is {convention}, which does not hold headphone responses",
            path.display()
        )));
    }
    let seating = |index: usize| {
        let responses = reader.measurement(index)?;
        Ok(match responses.speakers() {
            0 => Vec::new(),
            _ => responses.to_channels(0),
        })
    };
    let count = reader.length("M").min(MOST_SEATINGS + 1);
    Ok((
        reader.rate.round() as u32,
        (0..count).map(seating).collect::<Result<_>>()?,
    ))
}

fn panel(
    title: &str,
    seatings: &[Levels],
    mean: &Levels,
    gain: &Levels,
    reference: f64,
    rate: u32,
) -> Panel {
    let (band, range) = (20.0..(f64::from(rate) / 2.0).min(22000.0), -25.0..20.0);
    let line = |label: Option<&str>, colour, level: &dyn Fn(f64) -> f64| {
        let hertz = |n: u32| {
            band.start * (band.end / band.start).powf(f64::from(n) / f64::from(DRAWN_POINTS))
        };
        let points = (0..DRAWN_POINTS)
            .map(hertz)
            .map(|hertz| (hertz, level(hertz).clamp(range.start, range.end)));
        Line {
            label: label.map(str::to_owned),
            colour,
            points: points.collect(),
        }
    };

    let before = seatings
        .iter()
        .map(|own| line(None, plot::PALE_BLUE, &|hertz| own.at(hertz) - reference));
    let after = seatings.iter().map(|own| {
        line(None, plot::PALE_RED, &|hertz| {
            own.at(hertz) + gain.at(hertz) - reference
        })
    });
    let means = [
        line(Some("before"), plot::BLUE, &|hertz| {
            mean.at(hertz) - reference
        }),
        line(Some("equaliser"), plot::GREEN, &|hertz| gain.at(hertz)),
        line(Some("after"), plot::RED, &|hertz| {
            mean.at(hertz) + gain.at(hertz) - reference
        }),
    ];
    Panel {
        title: format!("{title}: each seating, and their mean"),
        lines: before.chain(after).chain(means).collect(),
        logarithmic: true,
        x: Axis {
            label: "Frequency (Hz)",
            range: band,
        },
        y: Axis {
            label: "Level (dB)",
            range,
        },
    }
}
