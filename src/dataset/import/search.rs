//! Which files there are to import, and where the loudspeaker and the head of each were.

use std::fs;
use std::path::{Path, PathBuf};

use super::Request;
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::formats::naming::Named;
use crate::formats::ssr_scene;
use crate::geometry::{Point, Position, Yaw, speakers};
use crate::job::Context;
use crate::progress::Progress;
use crate::range::in_range;

const ENDINGS: [&str; 5] = ["wav", "flac", "aif", "aiff", "rf64"];

/// A search goes so many folders deep, and looks at so many names.
const DEEPEST: usize = 3;
const MOST_NAMES: usize = 200_000;

/// In metres, where nothing tells.
const DISTANCE: f64 = 2.0;

pub struct Found {
    pub path: PathBuf,
    pub place: Point,
    pub yaw: Option<f64>,
    pub is_brs: bool,
}

struct Candidate {
    path: PathBuf,
    named: Named,
    /// Known for the files of a scene.
    distance: Option<f64>,
}

fn ends_in(path: &Path, endings: &[&str]) -> bool {
    path.extension().is_some_and(|own| {
        endings
            .iter()
            .any(|ending| own.eq_ignore_ascii_case(ending))
    })
}

/// Not empty.
pub fn find(request: &Request, context: &Context) -> Result<(Vec<Found>, Position)> {
    let distance = request
        .distance
        .map(|own| in_range("--distance", own, 0.05..=100.0))
        .transpose()?;
    let mut all = Vec::new();
    for path in &request.files {
        let scene = path.join("scene.asd");
        match path {
            _ if ends_in(path, &["asd", "xml"]) => all.extend(of_scene(path)?),
            _ if scene.is_file() && request.pattern.is_none() => all.extend(
                context
                    .file_access
                    .check(&scene)
                    .and_then(|()| of_scene(&scene))?,
            ),
            _ if path.is_dir() => all.extend(of_folder(path, request, context)?),
            _ => all.push(named(path, files_name(path), request).ok_or_else(|| {
                Error::input(format!("{} does not fit --pattern", path.display()))
            })?),
        }
    }
    all.iter()
        .try_for_each(|own| context.file_access.check(&own.path))?;
    let position = position(&mut all, request.position)?;
    assign(&mut all, &speakers::checked(&request.speakers)?)?;
    require_directions(&all, request)?;

    // The loudspeakers come in the order of a scene, else of --speakers, else of their azimuths.
    let rank = |own: &Candidate| {
        let azimuth = own.named.azimuth.unwrap_or(0.0);
        let given = request.speakers.iter().position(|own| *own == azimuth);
        own.distance.is_none().then(|| {
            (
                given,
                Yaw::from(own.named.elevation.unwrap_or(0.0)),
                Yaw::from(azimuth),
            )
        })
    };
    all.sort_by_key(rank);
    let found = |Candidate {
                     path,
                     named,
                     distance: own,
                 }| {
        let elevation = in_range(
            &format!("the elevation of {}", Path::display(&path)),
            named.elevation.unwrap_or(0.0),
            -90.0..=90.0,
        )?;
        Ok(Found {
            place: Point::from_spherical(
                named.azimuth.unwrap_or(0.0),
                elevation,
                distance.or(own).unwrap_or(DISTANCE),
            ),
            yaw: named.yaw,
            is_brs: own.is_some(),
            path,
        })
    };
    Ok((all.into_iter().map(found).collect::<Result<_>>()?, position))
}

fn files_name(path: &Path) -> &Path {
    Path::new(path.file_name().unwrap_or_default())
}

fn named(path: &Path, name: &Path, request: &Request) -> Option<Candidate> {
    let name = name.to_string_lossy().replace('\\', "/");
    let named = match &request.pattern {
        Some(pattern) => pattern.read(&name)?,
        None => Named::guess(&name),
    };
    Some(Candidate {
        path: path.to_owned(),
        named,
        distance: None,
    })
}

/// A scene is flat, so elevations come from the names.
fn of_scene(path: &Path) -> Result<Vec<Candidate>> {
    let candidate = |source: ssr_scene::Source| {
        let named = Named::guess(&files_name(&source.file).to_string_lossy());
        let distance = source.place.length() / named.elevation.unwrap_or(0.0).to_radians().cos();
        Candidate {
            named: Named {
                azimuth: Some(Yaw::from(source.place.azimuth()).degrees()),
                yaw: None,
                ..named
            },
            distance: Some(
                Some(crate::stats::rounded(distance, 4))
                    .filter(|own| (0.05..1e3).contains(own))
                    .unwrap_or(DISTANCE),
            ),
            path: source.file,
        }
    };
    Ok(ssr_scene::read(path)?.into_iter().map(candidate).collect())
}

fn of_folder(root: &Path, request: &Request, context: &Context) -> Result<Vec<Candidate>> {
    let (mut open, mut sounds, mut seen) = (vec![(root.to_owned(), 1)], Vec::new(), 0);
    while let Some((folder, depth)) = open.pop() {
        context.file_access.check(&folder)?;
        for entry in fs::read_dir(&folder).map_err(|why| Error::unreadable(&folder, why))? {
            let path = entry.map_err(|why| Error::unreadable(&folder, why))?.path();
            seen += 1;
            match files_name(&path).to_string_lossy() {
                _ if seen > MOST_NAMES => {
                    return Err(Error::unreadable(
                        root,
                        format!("it exceeds the limit of {MOST_NAMES} files"),
                    ));
                }
                name if name.starts_with('.') => {}
                _ if path.is_dir() => {
                    open.extend((depth < DEEPEST).then(|| (path.clone(), depth + 1)))
                }
                _ => sounds.extend(ends_in(&path, &ENDINGS).then(|| path.clone())),
            }
        }
    }
    sounds.sort();
    let found: Vec<Candidate> = sounds
        .iter()
        .filter_map(|own| named(own, own.strip_prefix(root).unwrap_or(own), request))
        .collect();
    match sounds.first() {
        None => {
            return Err(Error::input(format!(
                "{} holds no sound files",
                root.display()
            )));
        }
        Some(first) if found.is_empty() => {
            return Err(Error::input(format!(
                "no file fits --pattern, not even {}",
                first.display()
            )));
        }
        _ if found.len() < sounds.len() => context.warn(
            Code::LeftOut,
            format!("{} files do not fit --pattern", sounds.len() - found.len()),
        ),
        _ => {}
    }
    Ok(found)
}

/// Of files from several positions, those of the `wanted` one stay.
fn position(all: &mut Vec<Candidate>, wanted: Option<Position>) -> Result<Position> {
    let mut named: Vec<Position> = all.iter().filter_map(|own| own.named.position).collect();
    named.sort();
    named.dedup();
    match (wanted, &named[..]) {
        (_, [] | [_]) => Ok(wanted.or(named.first().copied()).unwrap_or_default()),
        (Some(wanted), _) if named.contains(&wanted) => {
            all.retain(|own| own.named.position == Some(wanted));
            Ok(wanted)
        }
        _ => {
            let names: Vec<String> = named.iter().map(Position::to_string).collect();
            Err(Error::input(format!(
                "the files are of several positions: {:.300}",
                names.join(", ")
            ))
            .help("choose one with --position X,Y"))
        }
    }
}

/// The distinct numbers that the names give to loudspeakers, rising.
fn numbers(all: &[Candidate]) -> Vec<f64> {
    let mut numbers: Vec<f64> = all.iter().filter_map(|own| own.named.azimuth).collect();
    numbers.sort_by(f64::total_cmp);
    numbers.dedup();
    numbers
}

/// Gives `azimuths` to the numbered loudspeakers in their order, else to all files, else to each.
fn assign(all: &mut [Candidate], azimuths: &[f64]) -> Result<()> {
    let (numbers, files) = (numbers(all), all.len());
    for (n, own) in all.iter_mut().enumerate().filter(|_| !azimuths.is_empty()) {
        let index = match own.named.azimuth {
            Some(number) if numbers.len() == azimuths.len() && own.distance.is_none() => {
                numbers.partition_point(|own| *own < number)
            }
            None if azimuths.len() == 1 => 0,
            _ if azimuths.len() == files => n,
            _ => {
                let count = if numbers.is_empty() {
                    files
                } else {
                    numbers.len()
                };
                return Err(Error::input(format!(
                    "--speakers names {}, and the files are of {count}",
                    azimuths.len()
                )));
            }
        };
        own.named.azimuth = Some(azimuths[index]);
    }
    Ok(())
}

fn require_directions(all: &[Candidate], request: &Request) -> Result<()> {
    /// Fewer directions than this, one degree apart, are more likely counted than measured.
    const MOST_COUNTED: usize = 64;

    let numbers = numbers(all);
    let is_counted = (2..=MOST_COUNTED).contains(&numbers.len())
        && [0.0, 1.0].contains(&numbers[0])
        && numbers.windows(2).all(|pair| pair[1] - pair[0] == 1.0);
    if is_counted && request.speakers.is_empty() {
        let error = Error::input(format!(
            "the names seem to number {} loudspeakers, and not to give their azimuths",
            numbers.len()
        ));
        return Err(error.help("give the azimuths in that order with --speakers"));
    }
    let is_vague = |own: &&Candidate| {
        own.named.azimuth.is_none() && (own.named.yaw.is_none() || !numbers.is_empty())
    };
    match all.iter().find(is_vague) {
        Some(own) if all.len() > 1 => Err(Error::input(format!("the name of {} does not say which loudspeaker or yaw it is", own.path.display()))
            .help("say what its numbers mean, as with --pattern 'brir{yaw}.wav', or give the azimuths with --speakers")),
        _ => Ok(()),
    }
}
