//! Reads and writes the scene files of the SoundScape Renderer (SSR), for its BRS renderer.
//!
//! The format is that of SSR's schema `asdf.xsd`. In a scene the listener faces +y unless the
//! `reference` says otherwise, and in aurig +x. The positions are converted here.

mod element;
mod unapplied;

use std::path::{Path, PathBuf};

use roxmltree::Document;

use self::element::{Element, SceneText};
use crate::error::{Error, Result};
use crate::files;
use crate::geometry::{Point, wrap};
use crate::stats::rounded;

/// The limit for a scene file, in bytes.
const LARGEST_FILE: u64 = 1 << 20;

/// The XML parser recurses, so nesting needs a limit. A real scene nests four elements deep.
const DEEPEST: isize = 32;

/// A coordinate of this many metres, or an angle of this many degrees, is a fault in the file.
const ABSURD_NUMBER: f64 = 1e4;

/// A volume above this many dB is a fault in the file.
const HIGHEST_VOLUME_DB: f64 = 80.0;

/// The azimuth of +y in a scene. SSR plays the first pair of a BRS file to a reference that faces it.
const FRONT_AZIMUTH: f64 = 90.0;

pub struct Scene {
    /// There is at least one source.
    pub sources: Vec<SceneSource>,
    pub reference: Reference,
}

/// The listener of a scene.
pub struct Reference {
    /// Where the listener is in the scene, along aurig's axes.
    pub place: Point,
    /// How many degrees the listener has turned to the left of the scene's +y.
    pub yaw: f64,
}

pub struct SceneSource {
    /// Where the source is, as the listener sees it. A source without a height is at ear level.
    pub place: Point,
    /// The sound file that holds the source's responses.
    pub file: PathBuf,
    /// The sum of the source's volume and the master volume.
    pub gain_db: f64,
    /// A volume of minus infinity also mutes a source, and does not count in `gain_db`.
    pub is_muted: bool,
}

/// Writes a scene with a source for each pair of a place and a file name. The sources are fed by the
/// inputs from 1 on, and their files lie beside the scene.
pub fn write(path: &Path, sources: &[(Point, String)]) -> Result<()> {
    let mut text = String::from(
        "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n<asdf version=\"0.1\">\n  <scene_setup>\n",
    );
    for (port, (place, file)) in (1..).zip(sources) {
        let [forward, left, up] = place.0;
        let x = rounded(-left, 6);
        let y = rounded(forward, 6);
        let z = rounded(up, 6);
        let height = if z == 0.0 {
            String::new()
        } else {
            format!(" z=\"{z}\"")
        };
        let file = escaped(file);
        let name = file.rsplit_once('.').map_or(&file[..], |(stem, _)| stem);
        text += &format!(
            "    <source name=\"{name}\" properties_file=\"{file}\">\n      <port>{port}</port>\n      \
             <position x=\"{x}\" y=\"{y}\"{height} fixed=\"true\"/>\n    </source>\n"
        );
    }
    text += "  </scene_setup>\n</asdf>\n";
    files::replace(path, text.as_bytes())
}

/// `text` as the value of an XML attribute in double quotes.
fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

/// Reads a scene, and warns of whatever else in it could bear on the sound.
pub fn read(path: &Path) -> Result<Scene> {
    let text = files::read_text(path, LARGEST_FILE)?;
    if nesting_depth(&text) > DEEPEST {
        let why = format!("its elements nest more than {DEEPEST} deep");
        return Err(Error::unreadable(path, why));
    }
    let document = Document::parse(text.trim_start())
        .map_err(|why| Error::unreadable(path, format!("it is not XML: {why}")))?;
    let scene_text = SceneText { path, text: &text };
    let root = Element::root(&document, &scene_text);
    let setup = root.only_child("scene_setup")?.unwrap_or(root);

    let reference = read_reference(setup)?;
    let master_db = match setup.only_child("volume")? {
        Some(volume) => volume_db(volume, volume.text())?,
        None => 0.0,
    };
    let mut sources = Vec::new();
    for source in setup.children_named("source") {
        let file = files::folder_of(path).join(properties_file(source)?);
        let source_db = volume_db(source, source.attribute("volume").unwrap_or("0"))?;
        let volumes = [master_db, source_db];
        sources.push(SceneSource {
            place: source_place(source, &reference)?,
            file,
            gain_db: volumes.into_iter().filter(|db| db.is_finite()).sum(),
            is_muted: is_muted(source)? || volumes.contains(&f64::NEG_INFINITY),
        });
    }
    if sources.is_empty() {
        return Err(Error::unreadable(path, "it has no source"));
    }
    unapplied::warn(root);
    Ok(Scene { sources, reference })
}

/// The depth of the deepest element, found without parsing the XML.
fn nesting_depth(text: &str) -> isize {
    let mut depth: isize = 0;
    let mut deepest = 0;
    for rest in text.split('<').skip(1) {
        let tag = rest.split('>').next().unwrap_or_default();
        let opens_element = !tag.starts_with(['?', '!']) && !tag.ends_with('/');
        if tag.starts_with('/') {
            depth = (depth - 1).max(0);
        } else if opens_element {
            depth += 1;
        }
        deepest = deepest.max(depth);
    }
    deepest
}

fn read_reference(setup: Element) -> Result<Reference> {
    let mut reference = Reference {
        place: Point::ORIGIN,
        yaw: 0.0,
    };
    let Some(element) = setup.only_child("reference")? else {
        return Ok(reference);
    };
    if let Some(position) = element.only_child("position")? {
        reference.place = point(position, 0.0)?;
    }
    if let Some(orientation) = element.only_child("orientation")? {
        reference.yaw = wrap(number(orientation, "azimuth")? - FRONT_AZIMUTH);
    }
    Ok(reference)
}

fn properties_file(source: Element) -> Result<String> {
    let why = "this source has no `properties_file`, so the scene is not one for ssr-brs";
    let file = source.attribute("properties_file");
    Ok(file.ok_or_else(|| source.error(why))?.replace('\\', "/"))
}

fn source_place(source: Element, reference: &Reference) -> Result<Point> {
    let Some(position) = source.only_child("position")? else {
        return Err(source.error("this source has no `position`"));
    };
    let [_, _, ear_level] = reference.place.0;
    let from_listener = point(position, ear_level)? - reference.place;
    Ok(from_listener.seen_at(reference.yaw))
}

/// The point in a `position` element, along aurig's axes.
fn point(position: Element, default_height: f64) -> Result<Point> {
    let x = number(position, "x")?;
    let y = number(position, "y")?;
    let z = match position.attribute("z") {
        Some(_) => number(position, "z")?,
        None => default_height,
    };
    Ok(Point([y, -x, z]))
}

fn number(element: Element, attribute: &str) -> Result<f64> {
    match element.attribute(attribute).and_then(element::parse_number) {
        Some(value) if value.abs() < ABSURD_NUMBER => Ok(value),
        _ => Err(element.error(format!("`{attribute}` must be a number"))),
    }
}

/// SSR saves a volume that is turned fully down as `-inf`.
fn volume_db(element: Element, text: &str) -> Result<f64> {
    match element::parse_number(text) {
        Some(db) if db <= HIGHEST_VOLUME_DB => Ok(db),
        _ => Err(element.error(format!(
            "`volume` must be a number of dB, up to {HIGHEST_VOLUME_DB}"
        ))),
    }
}

fn is_muted(source: Element) -> Result<bool> {
    let text = source.attribute("mute").unwrap_or("false");
    match text.trim().to_lowercase().as_str() {
        "true" | "1" => Ok(true),
        "false" | "0" => Ok(false),
        _ => Err(source.error("`mute` must be true or false")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_name_may_have_the_marks_of_xml() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("scene.asd");
        let name = "R&D \"<left>\".wav";
        write(&path, &[(Point::AHEAD, name.to_owned())]).unwrap();
        let scene = read(&path).unwrap();
        assert_eq!(scene.sources[0].file, folder.path().join(name));
    }
}
