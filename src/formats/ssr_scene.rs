//! The scene files of the SoundScape Renderer, for its BRS renderer. Their listener faces +y.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::files;
use crate::geometry::Point;
use crate::stats::rounded;

const LARGEST: u64 = 1 << 20;

/// A scene nests four elements deep. The parser recurses, so there is a limit.
const DEEPEST: isize = 32;

pub struct Source {
    /// From the listener.
    pub place: Point,
    /// Its responses.
    pub file: PathBuf,
}

/// The sources are fed by the inputs from 1 on. Their files lie beside the scene.
pub fn write(path: &Path, sources: &[Source]) -> Result<()> {
    let mut text = String::from(
        "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n<asdf version=\"0.1\">\n  <scene_setup>\n",
    );
    for (port, Source { place, file }) in (1..).zip(sources) {
        let [x, y] = [-place.0[1], place.0[0]].map(|own| rounded(own, 6));
        let (name, file) = (
            file.file_stem().unwrap_or_default().display(),
            file.display(),
        );
        text += &format!(
            "    <source name=\"{name}\" properties_file=\"{file}\">\n      <port>{port}</port>\n      \
             <position x=\"{x}\" y=\"{y}\" fixed=\"true\"/>\n    </source>\n"
        );
    }
    files::replace(path, (text + "  </scene_setup>\n</asdf>\n").as_bytes())
}

/// That of the deepest element.
fn depth(text: &str) -> isize {
    let step = |tag: &str| match tag.split('>').next().unwrap_or_default() {
        own if own.starts_with('/') => -1,
        own if own.starts_with(['?', '!']) || own.ends_with('/') => 0,
        _ => 1,
    };
    let depths = text.split('<').skip(1).scan(0, |depth: &mut isize, tag| {
        *depth = (*depth + step(tag)).max(0);
        Some(*depth)
    });
    depths.max().unwrap_or(0)
}

pub fn read(path: &Path) -> Result<Vec<Source>> {
    let text = files::read_text(path, LARGEST)?;
    if depth(&text) > DEEPEST {
        return Err(Error::unreadable(
            path,
            format!("its elements nest more than {DEEPEST} deep"),
        ));
    }
    let document = roxmltree::Document::parse(text.trim_start());
    let document =
        document.map_err(|why| Error::unreadable(path, format!("it is not XML: {why}")))?;
    let named = |name: &'static str| {
        document
            .descendants()
            .filter(move |own| own.has_tag_name(name))
    };
    let fault = |node: roxmltree::Node, why: &str| {
        let blank = text.len() - text.trim_start().len();
        Error::input(why).at_line(
            path,
            &text,
            text[..blank + node.range().start].matches('\n').count() + 1,
        )
    };
    // A child's attribute.
    let number = |node: roxmltree::Node, child: &str, name: &str| -> Result<Option<f64>> {
        let Some(child) = node.children().find(|own| own.has_tag_name(child)) else {
            return Ok(None);
        };
        let value = child
            .attribute(name)
            .and_then(|own| own.trim().replace(',', ".").parse::<f64>().ok());
        value
            .filter(|own| own.abs() < 1e4)
            .map(Some)
            .ok_or_else(|| fault(child, &format!("`{name}` must be a number")))
    };
    let position = |node: roxmltree::Node| -> Result<Option<Point>> {
        let both = number(node, "position", "x")?.zip(number(node, "position", "y")?);
        Ok(both.map(|(x, y)| Point([y, -x, 0.0])))
    };

    let listener = named("reference")
        .next()
        .map(position)
        .transpose()?
        .flatten();
    let source = |node: roxmltree::Node| {
        let file = node.attribute("properties_file");
        let file = file.ok_or_else(|| {
            fault(
                node,
                "this source has no `properties_file`, so the scene is not one for ssr-brs",
            )
        })?;
        let place = position(node)?.ok_or_else(|| fault(node, "this source has no `position`"))?;
        Ok(Source {
            place: place - listener.unwrap_or(Point::ORIGIN),
            file: files::folder_of(path).join(file.replace('\\', "/")),
        })
    };
    let sources = named("source").map(source).collect::<Result<Vec<_>>>()?;
    if sources.is_empty() {
        return Err(Error::unreadable(path, "it has no source"));
    }
    Ok(sources)
}
