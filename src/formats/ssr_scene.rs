//! Reads and writes the scene files of the SoundScape Renderer (SSR), for its BRS renderer.
//!
//! In a scene the listener faces +y, and in aurig +x. The positions are converted here.

use std::path::{Path, PathBuf};

use roxmltree::{Document, Node};

use crate::error::{Error, Result};
use crate::files;
use crate::geometry::Point;
use crate::stats::rounded;

/// The limit for a scene file, in bytes.
const LARGEST_FILE: u64 = 1 << 20;

/// The XML parser recurses, so nesting needs a limit. A real scene nests four elements deep.
const DEEPEST: isize = 32;

/// A coordinate of this many metres is a fault in the file.
const ABSURD_COORDINATE: f64 = 1e4;

pub struct SceneSource {
    /// Where the source is, relative to the listener.
    pub place: Point,
    /// The sound file that holds the source's responses.
    pub file: PathBuf,
}

/// Writes a scene whose sources are fed by the inputs from 1 on. Their files lie beside the scene.
pub fn write(path: &Path, sources: &[SceneSource]) -> Result<()> {
    let mut text = String::from(
        "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n<asdf version=\"0.1\">\n  <scene_setup>\n",
    );
    for (port, source) in (1..).zip(sources) {
        let [forward, left, _] = source.place.0;
        let x = rounded(-left, 6);
        let y = rounded(forward, 6);
        let name = source.file.file_stem().unwrap_or_default().display();
        let file = source.file.display();
        text += &format!(
            "    <source name=\"{name}\" properties_file=\"{file}\">\n      <port>{port}</port>\n      \
             <position x=\"{x}\" y=\"{y}\" fixed=\"true\"/>\n    </source>\n"
        );
    }
    text += "  </scene_setup>\n</asdf>\n";
    files::replace(path, text.as_bytes())
}

/// Reads the sources of a scene. There is at least one.
pub fn read(path: &Path) -> Result<Vec<SceneSource>> {
    let text = files::read_text(path, LARGEST_FILE)?;
    if nesting_depth(&text) > DEEPEST {
        let why = format!("its elements nest more than {DEEPEST} deep");
        return Err(Error::unreadable(path, why));
    }
    let document = Document::parse(text.trim_start())
        .map_err(|why| Error::unreadable(path, format!("it is not XML: {why}")))?;
    let scene = SceneFile { path, text: &text };

    let reference = document
        .descendants()
        .find(|node| node.has_tag_name("reference"));
    let listener = match reference {
        Some(node) => scene.position(node)?.unwrap_or(Point::ORIGIN),
        None => Point::ORIGIN,
    };
    let mut sources = Vec::new();
    for node in document.descendants() {
        if node.has_tag_name("source") {
            sources.push(scene.source(node, listener)?);
        }
    }
    if sources.is_empty() {
        return Err(Error::unreadable(path, "it has no source"));
    }
    Ok(sources)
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

/// The file that is being read, so that errors can point at its lines.
struct SceneFile<'a> {
    path: &'a Path,
    text: &'a str,
}

impl SceneFile<'_> {
    fn source(&self, node: Node, listener: Point) -> Result<SceneSource> {
        let Some(file) = node.attribute("properties_file") else {
            let why = "this source has no `properties_file`, so the scene is not one for ssr-brs";
            return Err(self.error_at(node, why));
        };
        let Some(place) = self.position(node)? else {
            return Err(self.error_at(node, "this source has no `position`"));
        };
        Ok(SceneSource {
            place: place - listener,
            file: files::folder_of(self.path).join(file.replace('\\', "/")),
        })
    }

    /// The point in the `position` element of `node`, along aurig's axes.
    fn position(&self, node: Node) -> Result<Option<Point>> {
        let Some(position) = node.children().find(|child| child.has_tag_name("position")) else {
            return Ok(None);
        };
        let x = self.coordinate(position, "x")?;
        let y = self.coordinate(position, "y")?;
        Ok(Some(Point([y, -x, 0.0])))
    }

    fn coordinate(&self, position: Node, name: &str) -> Result<f64> {
        let text = position.attribute(name).unwrap_or_default();
        match text.trim().replace(',', ".").parse::<f64>() {
            Ok(value) if value.abs() < ABSURD_COORDINATE => Ok(value),
            _ => Err(self.error_at(position, &format!("`{name}` must be a number"))),
        }
    }

    fn error_at(&self, node: Node, why: &str) -> Error {
        // The parser was given the text without its leading white space.
        let skipped = self.text.len() - self.text.trim_start().len();
        let before = &self.text[..skipped + node.range().start];
        let line = before.matches('\n').count() + 1;
        Error::input(why).at_line(self.path, self.text, line)
    }
}
