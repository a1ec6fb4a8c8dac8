//! An experiment file that has been checked, with its lists multiplied out into conditions.

mod limits;

use std::fmt::Display;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

pub use limits::MOST_OPTIONS;

use super::file::{File, Role, Row, Several};
use super::procedure::Procedure;
use crate::error::{Error, Result};
use crate::files;
use crate::geometry::{Point, Position, wrap};
use crate::rig::{Route, Source, nearest};

const FORMAT: i64 = 1;
const LARGEST_FILE: u64 = 256 * 1024;

/// Satongar's largest experiment has 124.
const MOST_CONDITIONS: usize = 2000;

/// One way of playing one stimulus. It is stored with the answers.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Condition {
    /// The index of its `[[condition]]`.
    pub row: usize,
    /// Its name, and whatever tells it from the others of its row.
    pub label: String,
    pub name: String,
    pub group: String,
    pub role: Role,
    pub stimulus: String,
    pub route: Route,
    pub worn: bool,
    pub position: Position,
    pub azimuth: Option<f64>,
    pub anechoic: bool,
    /// What is done to its stimulus.
    pub processing: String,
    /// The rest is known once its loudspeakers are: each one's azimuth and gain, their distance,
    /// and the degrees that are added to the head's yaw.
    pub feeds: String,
    pub radius: f64,
    pub yaw_offset: f64,
    /// Its level in auditory bands, as far as a dataset tells it.
    #[serde(skip)]
    pub spectrum: Vec<f32>,
}

impl Condition {
    /// Where the source should be heard from a head at this place. It lies on the loudspeakers' circle.
    pub fn target(&self, head: Point) -> f64 {
        let source = Point::from_spherical(self.azimuth.unwrap_or(0.0), 0.0, self.radius);
        wrap((source - head).azimuth() - self.yaw_offset)
    }

    /// Whether both play the same at the same position, by whichever route.
    pub fn is_twin_of(&self, other: &Self) -> bool {
        let own = |own: &Self| {
            (
                own.position,
                own.azimuth.map(wrap),
                own.stimulus.clone(),
                own.processing.clone(),
                own.feeds.clone(),
            )
        };
        own(self) == own(other)
    }
}

pub struct Design {
    pub file: File,
    pub source: Source,
    /// With the defaults filled in.
    pub rows: Vec<Row>,
    pub conditions: Vec<Condition>,
}

impl Design {
    pub fn load(path: &Path) -> Result<Self> {
        Self::parse(path, &files::read_text(path, LARGEST_FILE)?)
    }

    pub fn parse(path: &Path, text: &str) -> Result<Self> {
        let (mut file, source): (File, _) = Source::read(path, text, FORMAT)?;
        if file.stimuli.is_empty() {
            file.stimuli.push(file.procedure.usual_stimulus());
        }
        let rows = match &file.conditions[..] {
            [] if source.has("defaults") => vec![file.defaults.clone()],
            [] => return Err(source.blame("procedure", "the experiment has no [[condition]]")),
            all => all.iter().map(|own| own.or(&file.defaults)).collect(),
        };
        let mut design = Self {
            file,
            source,
            rows,
            conditions: Vec::new(),
        };
        limits::check(&design)?;
        for row in 0..design.rows.len() {
            for condition in design.multiply(row)? {
                if design
                    .conditions
                    .iter()
                    .any(|own| own.label == condition.label)
                {
                    let message = format!("two conditions are called `{}`", condition.label);
                    return Err(design.blame(row, "name", message));
                }
                design.conditions.push(condition);
            }
        }
        Ok(design)
    }

    pub fn procedure(&self) -> &'static dyn Procedure {
        self.file.procedure.procedure()
    }

    /// Whether the listener's head turns this condition's room.
    pub fn is_tracked(&self, condition: &Condition) -> bool {
        condition.route == Route::Headphones && self.rows[condition.row].tracked != Some(false)
    }

    /// A path that the file gives, which is relative to it.
    pub fn resolve(&self, path: &str) -> PathBuf {
        self.source
            .path
            .parent()
            .unwrap_or(Path::new(""))
            .join(path)
    }

    /// Where a row has this key from.
    fn key(&self, row: usize, key: &str) -> String {
        let (own, shared) = (format!("condition.{row}.{key}"), format!("defaults.{key}"));
        if !self.source.has(&own) && self.source.has(&shared) {
            shared
        } else {
            own
        }
    }

    pub fn blame(&self, row: usize, key: &str, message: impl Display) -> Error {
        self.point(row, key, Error::input(message))
    }

    pub fn point(&self, row: usize, key: &str, error: Error) -> Error {
        match error.place {
            None if error.cause == crate::error::Cause::Input => {
                self.source.point(&self.key(row, key), error)
            }
            _ => error,
        }
    }

    fn positions(&self, row: usize) -> Result<Vec<Position>> {
        let Some(Several(lists)) = &self.rows[row].position else {
            return Ok(vec![Position::default()]);
        };
        let lists: Vec<Vec<f64>> = lists.iter().map(|own| own.0.clone()).collect();
        let is_one = lists.iter().all(|own| own.len() == 1);
        let read = |numbers: &Vec<f64>| match numbers[..] {
            [x, y] => format!("{x},{y}")
                .parse()
                .map_err(|why| self.blame(row, "position", why)),
            _ => Err(self.blame(
                row,
                "position",
                "a position is [x, y], in metres with decimal points",
            )),
        };
        if is_one { vec![lists.concat()] } else { lists }
            .iter()
            .map(read)
            .collect()
    }

    fn stimuli(&self, row: usize) -> Result<Vec<String>> {
        let all: Vec<String> = self.file.stimuli.iter().map(|own| own.name()).collect();
        let find = |name: &String| {
            let exact = all.iter().find(|own| *own == name);
            let found = exact.or(all
                .iter()
                .find(|own| own.to_lowercase() == name.to_lowercase()));
            found.cloned().ok_or_else(|| {
                let error = self.blame(row, "stimulus", format!("there is no stimulus `{name}`"));
                error.help(nearest(name, all.iter().map(String::as_str).collect()))
            })
        };
        self.rows[row]
            .stimulus
            .as_ref()
            .map_or(Ok(all.clone()), |own| own.0.iter().map(find).collect())
    }

    fn multiply(&self, index: usize) -> Result<Vec<Condition>> {
        let row = &self.rows[index];
        let name = row
            .name
            .clone()
            .unwrap_or(format!("condition {}", index + 1));
        let group = row.group.clone().unwrap_or_default();
        let mut product = Product {
            room: MOST_CONDITIONS - self.conditions.len(),
            all: vec![Condition {
                row: index,
                label: name.clone(),
                processing: row.processing(),
                role: row.role.unwrap_or_default(),
                name,
                group,
                ..Condition::default()
            }],
        };
        let is_blind = self.file.procedure.mixes_routes();
        let usual = [Route::Headphones, Route::Speakers][..1 + usize::from(is_blind)].to_vec();

        product.by(&listed(&row.azimuth), |own, azimuth| {
            own.azimuth = Some(*azimuth);
            format!("{azimuth}°")
        });
        product.by(&self.positions(index)?, |own, position| {
            own.position = *position;
            position.to_string()
        });
        product.by(&self.stimuli(index)?, |own, stimulus| {
            own.stimulus.clone_from(stimulus);
            stimulus.clone()
        });
        product.by(&listed(&row.anechoic), |own, anechoic| {
            own.anechoic = *anechoic;
            if *anechoic { "anechoic" } else { "room" }.into()
        });
        product.by(
            &row.route.clone().map_or(usual, |own| own.0),
            |own, route| {
                (own.route, own.worn) = (*route, is_blind || *route == Route::Headphones);
                route.to_string()
            },
        );
        product.by(&listed(&row.worn), |own, worn| {
            own.worn = *worn;
            if *worn { "headphones on" } else { "bare" }.into()
        });

        let is_contradictory = |own: &Condition| match own.route {
            Route::Headphones => {
                (!own.worn).then_some(("worn", "the headphone route needs the headphones on"))
            }
            Route::Speakers if row.walk.is_some() => {
                Some(("walk", "only the headphones can take a listener on a walk"))
            }
            Route::Speakers if row.model.is_some() => {
                Some(("model", "a model is heard on the headphones"))
            }
            Route::Speakers => own
                .anechoic
                .then_some(("anechoic", "real loudspeakers cannot be anechoic")),
        };
        match product.all.iter().find_map(is_contradictory) {
            Some((key, why)) => Err(self.blame(index, key, why)),
            None if product.all.len() > product.room => Err(self.blame(
                index,
                "name",
                format!("the lists make more than {MOST_CONDITIONS} conditions"),
            )),
            None => Ok(product.all),
        }
    }
}

pub fn listed<T: Clone>(values: &Option<Several<T>>) -> Vec<T> {
    values.as_ref().map_or(Vec::new(), |own| own.0.clone())
}

struct Product {
    all: Vec<Condition>,
    /// It grows to one more than this at most.
    room: usize,
}

impl Product {
    /// `set` also says how a label tells this value from others.
    fn by<T>(&mut self, values: &[T], set: impl Fn(&mut Condition, &T) -> String) {
        if values.is_empty() {
            return;
        }
        let pairs = self
            .all
            .iter()
            .flat_map(|own| values.iter().map(move |value| (own.clone(), value)));
        let varied = pairs.take(self.room + 1).map(|(mut own, value)| {
            let word = set(&mut own, value);
            if values.len() > 1 {
                own.label += &format!(", {word}");
            }
            own
        });
        self.all = varied.collect();
    }
}
