//! An HTML page that needs no other file and runs no script. All text is escaped on its way in.
//!
//! Its figures are also left as SVG files, in a folder beside it.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::plot::Figure;
use crate::error::{Error, Result};
use crate::files;

/// By this beginning a page is known as one that may be replaced.
const START: &str = "<!doctype html>\n<!-- Written by aurig. -->\n";

const HEAD: &str = r#"<html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">"#;

pub struct Page {
    html: String,
    figures: Vec<(String, String)>,
}

pub fn escaped(text: &str) -> String {
    let entities = [
        ("&", "&amp;"),
        ("<", "&lt;"),
        (">", "&gt;"),
        ("\"", "&quot;"),
        ("'", "&#39;"),
    ];
    entities
        .iter()
        .fold(text.to_owned(), |text, (sign, entity)| {
            text.replace(sign, entity)
        })
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>", escaped(text))
}

/// Whether something else is there.
fn is_taken(path: &Path) -> bool {
    let mut start = Vec::new();
    let _ = File::open(path).and_then(|own| own.take(START.len() as u64).read_to_end(&mut start));
    !start.is_empty() && start != START.as_bytes()
}

/// Fails if a page cannot be written there, or would replace something else.
pub fn require_place(path: &Path) -> Result<()> {
    files::require_writable(path)?;
    if is_taken(path) {
        let error = Error::input(format!(
            "{} exists and is not a page that aurig wrote",
            path.display()
        ));
        return Err(error.help("move it, or name another file"));
    }
    Ok(())
}

/// Removes a page that is about to be out of date.
pub fn withdraw(path: &Path) {
    if path.is_file() && !is_taken(path) {
        let _ = std::fs::remove_file(path);
    }
}

impl Page {
    pub fn new(title: &str) -> Self {
        let (style, name, heading) = (
            include_str!("html.css"),
            element("title", title),
            element("h1", title),
        );
        Self {
            html: format!("{START}{HEAD}\n{name}\n<style>\n{style}</style>\n{heading}\n"),
            figures: Vec::new(),
        }
    }

    fn add(&mut self, html: &str) -> &mut Self {
        self.html.extend([html, "\n"]);
        self
    }

    pub fn heading(&mut self, text: &str) -> &mut Self {
        self.add(&element("h2", text))
    }

    pub fn text(&mut self, text: &str) -> &mut Self {
        self.add(&element("p", text))
    }

    pub fn alert(&mut self, text: &str) -> &mut Self {
        self.add(&format!("<p class=\"alert\">{}</p>", escaped(text)))
    }

    pub fn verbatim(&mut self, text: &str) -> &mut Self {
        self.add(&element("pre", text))
    }

    pub fn facts<'a>(&mut self, facts: impl IntoIterator<Item = (&'a str, String)>) -> &mut Self {
        let row = |(name, value): (&str, String)| {
            format!(
                "<tr>{}{}</tr>\n",
                element("th", name),
                element("td", &value)
            )
        };
        self.add(&format!(
            "<table class=\"facts\">{}</table>",
            facts.into_iter().map(row).collect::<String>()
        ))
    }

    /// The first row names the columns.
    pub fn table(&mut self, rows: impl IntoIterator<Item = Vec<String>>) -> &mut Self {
        self.add("<div class=\"scroll\"><table>");
        for (n, row) in rows.into_iter().enumerate() {
            let cells: String = row
                .iter()
                .map(|own| element(if n == 0 { "th" } else { "td" }, own))
                .collect();
            self.add(&format!("<tr>{cells}</tr>"));
        }
        self.add("</table></div>")
    }

    /// What `fill` adds shows on a click.
    pub fn folded(
        &mut self,
        summary: &str,
        fill: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        fill(self.add("<details>").add(&element("summary", summary)))?;
        self.add("</details>");
        Ok(())
    }

    /// `name` is that of its file, and must not come from a user.
    pub fn figure(&mut self, name: &str, figure: &Figure) -> Result<()> {
        let svg = figure.svg()?;
        self.add("<figure>").add(&svg).add("</figure>");
        self.figures.push((format!("{name}.svg"), svg));
        Ok(())
    }

    /// Returns the figures' files.
    pub fn write(&self, path: &Path) -> Result<Vec<PathBuf>> {
        require_place(path)?;
        let folder = path.with_extension("figures");
        files::create_folder(&folder)?;
        let write = |(name, svg): &(String, String)| {
            files::replace(&folder.join(name), svg.as_bytes()).map(|()| folder.join(name))
        };
        let figures = self.figures.iter().map(write).collect::<Result<_>>()?;
        files::replace(path, self.html.as_bytes())?;
        Ok(figures)
    }
}
