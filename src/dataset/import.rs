//! A dataset from sound files: the BRS files of SSR, or one file for each loudspeaker and yaw.

mod search;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use jiff::Timestamp;

use self::search::Found;
use super::analyse;
use super::derive::Made;
use crate::dsp::Responses;
use crate::error::{Error, Result};
use crate::files;
use crate::finding::Code;
use crate::formats::naming::Pattern;
use crate::formats::sofa::provenance;
use crate::formats::sofa::{Attributes, Dataset, FreeField};
use crate::formats::sound::Sound;
use crate::formats::spool::{Slot, Spool};
use crate::geometry::{Point, Position, Yaw};
use crate::job::Context;
use crate::progress::Progress;

/// A file of so many channels or more, with no yaw in its name, has a pair of ears for each yaw.
const FEWEST_BRS_CHANNELS: usize = 24;

/// More directions around a head that stays are a free-field set, and no loudspeakers.
const MOST_SPEAKERS: usize = 64;

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "import")]
pub struct Request {
    /// An SSR scene (.asd), sound files, or folders of them
    #[arg(required = true, value_name = "PATH")]
    pub files: Vec<PathBuf>,

    /// The SOFA file to write
    #[arg(long, value_name = "FILE")]
    pub out: PathBuf,

    /// How the files are named, such as 'brir{yaw}.wav'. Also {azimuth}, {elevation} and *;
    /// {-yaw} counts clockwise [default: by words, as in LS30_yaw-40.wav]
    #[arg(long, allow_hyphen_values = true)]
    pub pattern: Option<Pattern>,

    /// The loudspeakers' azimuths, where the names number them or do not say
    #[arg(
        long,
        value_name = "DEGREES",
        value_delimiter = ',',
        allow_hyphen_values = true,
        alias = "azimuth"
    )]
    pub speakers: Vec<f64>,

    /// The loudspeakers' distance from the centre [default: that in the scene, else 2]
    #[arg(long, value_name = "METRES", allow_hyphen_values = true)]
    pub distance: Option<f64>,

    /// Where the head stood [default: as the names say, else 0,0]
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true)]
    pub position: Option<Position>,

    /// The dataset's title
    #[arg(long)]
    pub title: Option<String>,

    /// Who made the responses
    #[arg(long)]
    pub author: Option<String>,

    /// Under which terms they may be used
    #[arg(long, alias = "licence")]
    pub license: Option<String>,
}

/// The responses that have been read.
struct Stock<'a> {
    shelf: Spool,
    speakers: Vec<Point>,
    /// By yaw and loudspeaker: the file, and each receiver.
    rows: BTreeMap<Yaw, BTreeMap<usize, (&'a Path, Vec<Slot>)>>,
    /// The first file, with its rate and its receivers.
    first: Option<(&'a Path, u32, usize)>,
}

pub fn run(request: &Request, context: &Context) -> Result<Made> {
    let (found, position) = search::find(request, context)?;
    files::refuse_overwriting(
        &request.out,
        found.iter().map(|own| &own.path).chain(&request.files),
    )?;
    files::require_writable(&request.out)?;

    let shelf = Spool::new(files::folder_of(&request.out))?;
    let mut stock = Stock {
        shelf,
        speakers: Vec::new(),
        rows: BTreeMap::new(),
        first: None,
    };
    for (done, own) in found.iter().enumerate() {
        context.advance("reading", done, found.len())?;
        stock.add(own)?;
    }
    stock.require_whole()?;
    stock.write(&request.out, position, attributes(request, &found), context)?;

    // Names do not say which way their angles count, and the responses do.
    let catalogue = analyse::open(&request.out)?;
    let rows = analyse::rows(
        &catalogue,
        &(0..catalogue.entries.len()).collect::<Vec<_>>(),
        None,
        context,
    )?;
    Made::read(&request.out, analyse::findings(&catalogue, &rows))
}

fn attributes(request: &Request, found: &[Found]) -> Attributes {
    let (now, first) = (
        provenance::date(Timestamp::now()),
        found[0].path.file_name().unwrap_or_default().display(),
    );
    let given = [
        ("Title", &request.title),
        ("AuthorContact", &request.author),
        ("License", &request.license),
    ];
    let own = [
        (
            "History",
            format!(
                "{now}: imported from {} sound files, the first being {first}",
                found.len()
            ),
        ),
        ("TimeZero", "unverified: that of the imported files".into()),
        ("DateCreated", now.clone()),
        ("DateModified", now),
    ];
    given
        .into_iter()
        .filter_map(|(name, text)| Some((name, text.clone()?)))
        .chain(own)
        .collect()
}

impl<'a> Stock<'a> {
    fn add(&mut self, found: &'a Found) -> Result<()> {
        let (path, name) = (found.path.as_path(), found.path.display());
        let Sound { rate, channels } = Sound::read(path)?;
        let is_brs = found.is_brs || (found.yaw.is_none() && channels.len() >= FEWEST_BRS_CHANNELS);
        if is_brs && channels.len() % 2 == 1 {
            return Err(Error::input(format!(
                "{name} has {} channels, and a BRS file has two for each yaw",
                channels.len()
            )));
        }
        let receivers = if is_brs { 2 } else { channels.len() };
        let (first, first_rate, first_receivers) =
            *self.first.get_or_insert((path, rate, receivers));
        if (rate, receivers) != (first_rate, first_receivers) {
            let first = first.display();
            return Err(Error::input(format!(
                "{name} has {receivers} receivers at {rate} Hz, and {first} has {first_receivers} at {first_rate} Hz"
            )));
        }

        let known = self
            .speakers
            .iter()
            .position(|own| (*own - found.place).length() < 1e-6);
        let speaker = known.unwrap_or(self.speakers.len());
        self.speakers.extend(known.is_none().then_some(found.place));
        for (n, ears) in channels.chunks(receivers).enumerate() {
            let yaw = Yaw::from(
                found
                    .yaw
                    .unwrap_or(360.0 * (n * receivers) as f64 / channels.len() as f64),
            );
            let slots = ears
                .iter()
                .map(|own| self.shelf.put(own))
                .collect::<Result<_>>()?;
            if let Some((other, _)) = self
                .rows
                .entry(yaw)
                .or_default()
                .insert(speaker, (path, slots))
            {
                let (other, azimuth) = (other.display(), Yaw::from(found.place.azimuth()));
                let error = Error::input(format!(
                    "{other} and {name} are both azimuth {azimuth} at yaw {yaw}"
                ));
                return Err(error.help(
                    "say what their names mean with --pattern, or where they stood with --speakers",
                ));
            }
        }
        Ok(())
    }

    fn require_whole(&self) -> Result<()> {
        for (yaw, row) in &self.rows {
            if let Some(lacking) = (0..self.speakers.len()).find(|own| !row.contains_key(own)) {
                let azimuth = Yaw::from(self.speakers[lacking].azimuth());
                let error = Error::input(format!("no file has azimuth {azimuth} at yaw {yaw}"));
                return Err(error.help("a dataset has every loudspeaker at every yaw"));
            }
        }
        Ok(())
    }

    fn write(
        &self,
        out: &Path,
        position: Position,
        attributes: Attributes,
        context: &Context,
    ) -> Result<()> {
        let (_, rate, receivers) = self
            .first
            .ok_or_else(|| Error::input("there is nothing to import"))?;
        let rows: Vec<_> = self.rows.values().collect();
        let lengths = || {
            rows.iter()
                .flat_map(|own| own.values())
                .map(|own| own.1[0].length)
        };
        let samples = lengths().max().unwrap_or(0);
        if let Some(shortest) = lengths().min().filter(|own| *own < samples) {
            context.warn(Code::Padded, format!("the files have {shortest} to {samples} samples, and zeros fill the shorter ones"));
        }
        let response = |row: usize, speaker: usize| {
            rows[row][&speaker]
                .1
                .iter()
                .map(|own| self.shelf.get(*own, 0..samples))
                .collect()
        };
        let yaws: Vec<Yaw> = self.rows.keys().copied().collect();

        if self.speakers.len() > MOST_SPEAKERS && yaws.len() == 1 && receivers == 2 {
            let sources = self
                .speakers
                .iter()
                .map(|own| own.seen_at(yaws[0].degrees()))
                .collect();
            return FreeField {
                rate,
                samples,
                sources,
                attributes,
            }
            .write(out, |own| response(0, own));
        }
        let dataset = Dataset {
            listener: position.point(),
            emitters: self.speakers.iter().map(|own| own.spherical()).collect(),
            binaural: receivers == 2,
            columns: Vec::new(),
            rate,
            samples,
            yaws,
            receivers,
            attributes,
        };
        dataset.write(out, |row| {
            context.advance("writing", row, rows.len())?;
            let responses: Vec<_> = (0..self.speakers.len())
                .map(|own| response(row, own))
                .collect::<Result<_>>()?;
            Ok(Responses::from_speakers(&responses, dataset.rate))
        })
    }
}
