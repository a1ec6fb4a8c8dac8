//! How one dataset differs from another, direction by direction: the headphone transparency study of
//! Satongar (2016). Every difference is B less A, and a time difference is positive to the left.
//!
//! ```text
//! ratio = B_B − B_A        ΔILD = ratio_left − ratio_right        B: the level in an auditory band
//! ```

use crate::finding::Code;
use crate::present::comparison_page as page;
use crate::progress::Progress;

use std::collections::{HashMap, VecDeque};
use std::path::PathBuf;

use serde::Serialize;

use super::analyse;
use super::selection::{self, Selection};
use crate::analysis::interaural::arrival;
use crate::dsp::auditory::{self, Auditory};
use crate::dsp::fft::Fft;
use crate::dsp::{energy, energy_db, onset};
use crate::error::{Error, Result};
use crate::files;
use crate::formats::csv::{self, number};
use crate::formats::sofa::{Catalogue, Label};
use crate::job::Context;
use crate::stats::{self, rounded};

/// In Hz, and on the scale of ERB numbers.
const BAND: [f64; 2] = [100.0, 20000.0];
const BAND_STEP: f64 = 0.1;

/// No band lies higher than this share of the lower sample rate.
const HIGHEST_SHARE: f64 = 0.46;

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "compare")]
pub struct Request {
    /// The reference, such as the manikin without headphones
    #[arg(value_name = "A")]
    pub first: PathBuf,

    /// What is compared with it
    #[arg(value_name = "B")]
    pub second: PathBuf,

    #[command(flatten)]
    pub selection: Selection,

    /// The frequencies to compare, in Hz [default: 100,20000]
    #[arg(long, value_name = "LOW,HIGH", value_delimiter = ',')]
    pub band: Vec<f64>,

    /// The page with the plots
    #[arg(long, value_name = "FILE", default_value = "comparison.html")]
    pub out: PathBuf,

    /// Also write a table with one row for each direction, receiver and band
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
}

#[derive(Debug, Serialize)]
pub struct Compared {
    pub out: PathBuf,
    pub figures: Vec<PathBuf>,
    pub csv: Option<PathBuf>,
    /// Over all directions and bands.
    pub ratio_db: Option<Spread>,
    pub ild_change_db: Option<Spread>,
    pub itd_change_us: Option<Spread>,
    pub bands_hz: Vec<f64>,
    /// Per receiver and band, over the directions.
    pub mean_ratio_db: Vec<Vec<f64>>,
    pub directions: Vec<Direction>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Spread {
    pub rms: f64,
    /// The largest magnitude.
    pub max: f64,
}

#[derive(Debug, Serialize)]
pub struct Direction {
    #[serde(flatten)]
    pub label: Label,
    /// Over the bands.
    pub ratio_db: Option<Spread>,
    pub ild_change_db: Option<Spread>,
    pub broadband_ild_change_db: Option<f64>,
    pub itd_change_us: Option<f64>,
    /// In A.
    #[serde(skip)]
    pub entry: usize,
    /// Per receiver and band.
    #[serde(skip)]
    pub ratios: Vec<Vec<f32>>,
}

impl Spread {
    fn of(values: impl Iterator<Item = f64> + Clone) -> Option<Self> {
        let max = values.clone().map(f64::abs).max_by(f64::total_cmp)?;
        Some(Self {
            rms: rounded(stats::rms(values), 2),
            max: rounded(max, 2),
        })
    }
}

/// One response, as far as it is compared.
struct Cues {
    levels: Vec<Vec<f32>>,
    ild_db: Option<f64>,
    itd: Option<f64>,
}

fn cues(
    catalogue: &Catalogue,
    entries: &[usize],
    bands: &[f64],
    context: &Context,
) -> Result<Vec<Cues>> {
    let rate = catalogue.rate();
    let auditory = Auditory::new(bands, catalogue.taps, rate);
    let work = |fft: &mut Fft, _, responses: &[Vec<f32>]| {
        let ears = <&[Vec<f32>; 2]>::try_from(responses).ok();
        let itd = |[left, right]: &[Vec<f32>; 2]| {
            let first = onset(left).min(onset(right));
            Some(arrival(right, first, rate)? - arrival(left, first, rate)?)
        };
        Cues {
            levels: responses
                .iter()
                .map(|own| auditory.levels(own, fft))
                .collect(),
            ild_db: ears.map(|[left, right]| energy_db(energy(left)) - energy_db(energy(right))),
            itd: ears.and_then(itd),
        }
    };
    selection::each((catalogue, entries), context, || auditory.transform(), work)
}

impl Direction {
    fn new(catalogue: &Catalogue, entry: usize, a: Cues, mut b: Cues) -> Self {
        for (ratio, level) in b.levels.iter_mut().flatten().zip(a.levels.iter().flatten()) {
            *ratio -= level;
        }
        let mut own = Self {
            label: catalogue.label(entry),
            ratio_db: None,
            ild_change_db: None,
            broadband_ild_change_db: b.ild_db.zip(a.ild_db).map(|(b, a)| rounded(b - a, 2)),
            itd_change_us: b.itd.zip(a.itd).map(|(b, a)| rounded(1e6 * (b - a), 1)),
            ratios: b.levels,
            entry,
        };
        (own.ratio_db, own.ild_change_db) =
            (Spread::of(own.all_ratios()), Spread::of(own.ild_changes()));
        own
    }

    fn all_ratios(&self) -> impl Iterator<Item = f64> + Clone {
        self.ratios.iter().flatten().map(|own| f64::from(*own))
    }

    /// Per band. There are none without two ears.
    pub fn ild_changes(&self) -> impl Iterator<Item = f64> + Clone {
        let ears = <&[Vec<f32>; 2]>::try_from(&self.ratios[..]).into_iter();
        ears.flat_map(|[left, right]| {
            left.iter()
                .zip(right)
                .map(|(left, right)| f64::from(left - right))
        })
    }

    fn cells<'a>(&'a self, bands: &'a [f64]) -> impl Iterator<Item = Vec<String>> + 'a {
        let (label, ilds): (_, Vec<f64>) = (self.label, self.ild_changes().collect());
        (0..self.ratios.len() * bands.len()).map(move |n| {
            let (receiver, band) = (n / bands.len(), n % bands.len());
            let [ratio, ild] = [
                Some(self.ratios[receiver][band].into()),
                ilds.get(band).copied(),
            ]
            .map(|own| Some(rounded(own?, 3)));
            let which = [
                Some(label.yaw),
                label.azimuth,
                label.elevation,
                Some(receiver as f64 + 1.0),
                Some(bands[band]),
            ];
            which
                .into_iter()
                .chain([ratio, ild, self.itd_change_us])
                .map(number)
                .collect()
        })
    }
}

/// The entries that have the same angles in both, to a tenth of a degree. Repeats pair in their order.
fn pairs(
    [a, b]: &[Catalogue; 2],
    selection: &Selection,
    context: &Context,
) -> Result<[Vec<usize>; 2]> {
    let key = |own: Label| {
        [Some(own.yaw), own.azimuth, own.elevation]
            .map(|own| Some(((10.0 * own?).round() as i64).rem_euclid(3600)))
    };
    let mut others: HashMap<_, VecDeque<usize>> = HashMap::new();
    (0..b.entries.len())
        .for_each(|own| others.entry(key(b.label(own))).or_default().push_back(own));
    let selected = selection.entries(a)?;
    let partner = |own: &usize| Some((*own, others.get_mut(&key(a.label(*own)))?.pop_front()?));
    let (first, second): (Vec<usize>, Vec<usize>) = selected.iter().filter_map(partner).unzip();

    let names = [a, b].map(|own| own.reader.path().display());
    if first.is_empty() {
        let error = Error::input(format!(
            "{} and {} have no direction in common",
            names[0], names[1]
        ));
        return Err(error.help(format!(
            "the first of each: {}; {}",
            a.label(selected[0]),
            b.label(0)
        )));
    }
    let counts = [
        selected.len(),
        if selection.is_all() {
            b.entries.len()
        } else {
            0
        },
    ];
    for (name, count) in names.iter().zip(counts).filter(|own| own.1 > first.len()) {
        context.warn(
            Code::LeftOut,
            format!(
                "{} responses of {name} have no partner",
                count - first.len()
            ),
        );
    }
    Ok([first, second])
}

pub fn run(request: &Request, context: &Context) -> Result<Compared> {
    let both = [
        analyse::open(&request.first)?,
        analyse::open(&request.second)?,
    ];
    let [a, b] = &both;
    if a.receivers() != b.receivers() {
        return Err(a.reader.refusal(format!(
            "has {} receivers, and the other file {}",
            a.receivers(),
            b.receivers()
        )));
    }
    let highest = HIGHEST_SHARE * f64::from(a.rate().min(b.rate()));
    let [low, high] = match request.band[..] {
        [] => BAND,
        [low, high] if 20.0 <= low && low < high.min(highest) => [low, high],
        _ => {
            return Err(Error::input(format!(
                "--band must be LOW,HIGH in Hz, from 20 to {highest}"
            )));
        }
    };
    crate::present::html::require_place(&request.out)?;
    context
        .file_access
        .check(&request.out.with_extension("figures"))?;
    if let Some(csv) = &request.csv {
        files::refuse_overwriting(csv, [&request.first, &request.second])?;
        files::require_apart(csv, &request.out).and_then(|()| files::require_writable(csv))?;
    }

    let bands: Vec<f64> = auditory::centres([low, high.min(highest)], BAND_STEP)
        .iter()
        .map(|own| rounded(*own, 1))
        .collect();
    let [first, second] = pairs(&both, &request.selection, context)?;
    let all = cues(a, &first, &bands, context)?
        .into_iter()
        .zip(cues(b, &second, &bands, context)?);
    let directions: Vec<Direction> = first
        .iter()
        .zip(all)
        .map(|(entry, (own, other))| Direction::new(a, *entry, own, other))
        .collect();

    let mean = |receiver: usize, band: usize| {
        rounded(
            stats::mean(
                directions
                    .iter()
                    .map(|own| own.ratios[receiver][band].into()),
            ),
            2,
        )
    };
    let mut compared = Compared {
        out: request.out.clone(),
        figures: Vec::new(),
        csv: request.csv.clone(),
        ratio_db: Spread::of(directions.iter().flat_map(Direction::all_ratios)),
        ild_change_db: Spread::of(directions.iter().flat_map(Direction::ild_changes)),
        itd_change_us: Spread::of(directions.iter().filter_map(|own| own.itd_change_us)),
        mean_ratio_db: (0..a.receivers())
            .map(|own| (0..bands.len()).map(|band| mean(own, band)).collect())
            .collect(),
        bands_hz: bands,
        directions,
    };
    if let Some(csv) = &request.csv {
        let columns = [
            "yaw",
            "azimuth",
            "elevation",
            "receiver",
            "band_hz",
            "ratio_db",
            "ild_change_db",
            "itd_change_us",
        ];
        csv::write(
            csv,
            &columns,
            compared
                .directions
                .iter()
                .flat_map(|own| own.cells(&compared.bands_hz)),
        )?;
    }
    compared.figures = page::page(&compared, &both)?.write(&request.out)?;
    Ok(compared)
}

impl Compared {
    /// The first row names the columns.
    pub fn summary(&self) -> Vec<Vec<String>> {
        let all = [
            ("Spectral ratio (dB)", self.ratio_db),
            ("Change of ILD (dB)", self.ild_change_db),
            ("Change of ITD (µs)", self.itd_change_us),
        ];
        let row = |(name, own): (&str, Option<Spread>)| {
            Some(vec![
                name.into(),
                stats::fixed(own?.rms, 2),
                stats::fixed(own?.max, 2),
            ])
        };
        [["B less A", "RMS", "Largest"].map(String::from).to_vec()]
            .into_iter()
            .chain(all.into_iter().filter_map(row))
            .collect()
    }

    /// The same.
    pub fn table(&self) -> Vec<Vec<String>> {
        let head = [
            "Yaw",
            "Azimuth",
            "Elevation",
            "Ratio RMS",
            "largest (dB)",
            "ΔILD RMS",
            "largest (dB)",
            "ΔITD (µs)",
        ];
        let row = |own: &Direction| {
            let spreads = [own.ratio_db, own.ild_change_db]
                .into_iter()
                .flat_map(|own| [own.map(|own| own.rms), own.map(|own| own.max)]);
            own.label
                .cells()
                .into_iter()
                .chain(spreads.map(|own| stats::fixed(own, 2)))
                .chain([stats::fixed(own.itd_change_us, 0)])
                .collect()
        };
        [head.map(String::from).to_vec()]
            .into_iter()
            .chain(self.directions.iter().map(row))
            .collect()
    }
}
