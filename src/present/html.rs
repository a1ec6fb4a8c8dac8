//! An HTML page that needs no other file and runs no script. All text is escaped as it is added.
//!
//! A page replaces only another page that aurig wrote. Its figures are also written as SVG files, to
//! a folder beside it.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::plot::Figure;
use crate::error::{Error, Result};
use crate::files;

/// Every page begins like this, which marks it as one that may be replaced.
const SIGNATURE: &str = "<!doctype html>\n<!-- Written by aurig. -->\n";

const HEAD: &str = r#"<html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">"#;

const STYLE: &str = include_str!("html.css");

pub struct Page {
    html: String,
    figures: Vec<SvgFile>,
}

struct SvgFile {
    name: String,
    svg: String,
}

impl Page {
    pub fn new(title: &str) -> Self {
        let heading = element("h1", title);
        let title = element("title", title);
        Self {
            html: format!("{SIGNATURE}{HEAD}\n{title}\n<style>\n{STYLE}</style>\n{heading}\n"),
            figures: Vec::new(),
        }
    }

    pub fn heading(&mut self, text: &str) -> &mut Self {
        self.add_line(&element("h2", text))
    }

    /// Adds a paragraph.
    pub fn text(&mut self, text: &str) -> &mut Self {
        self.add_line(&element("p", text))
    }

    /// Adds a paragraph that stands out as a warning.
    pub fn alert(&mut self, text: &str) -> &mut Self {
        self.add_line(&format!("<p class=\"alert\">{}</p>", escaped(text)))
    }

    /// Adds text whose spaces and line breaks are kept.
    pub fn verbatim(&mut self, text: &str) -> &mut Self {
        self.add_line(&element("pre", text))
    }

    /// Adds a table with a name and a value in each row.
    pub fn facts<'a>(&mut self, facts: impl IntoIterator<Item = (&'a str, String)>) -> &mut Self {
        let mut rows = String::new();
        for (name, value) in facts {
            rows += &format!(
                "<tr>{}{}</tr>\n",
                element("th", name),
                element("td", &value)
            );
        }
        self.add_line(&format!("<table class=\"facts\">{rows}</table>"))
    }

    /// Adds a table whose first row holds the headings of its columns.
    pub fn table(&mut self, rows: impl IntoIterator<Item = Vec<String>>) -> &mut Self {
        self.linked_table(rows, &[])
    }

    /// Adds a table whose rows below the headings begin with a link, where `links` has one. A link
    /// is a path relative to the page.
    pub fn linked_table(
        &mut self,
        rows: impl IntoIterator<Item = Vec<String>>,
        links: &[Option<String>],
    ) -> &mut Self {
        self.add_line("<div class=\"scroll\"><table>");
        let mut rows = rows.into_iter();
        if let Some(headings) = rows.next() {
            let cells: String = headings.iter().map(|cell| element("th", cell)).collect();
            self.add_line(&format!("<tr>{cells}</tr>"));
        }
        for (index, row) in rows.enumerate() {
            let mut link = links.get(index).and_then(Option::as_deref);
            let cells: String = row.iter().map(|text| cell(text, link.take())).collect();
            self.add_line(&format!("<tr>{cells}</tr>"));
        }
        self.add_line("</table></div>")
    }

    /// Adds a part that stays hidden until the reader clicks on `summary`. `fill` adds its content.
    pub fn folded(
        &mut self,
        summary: &str,
        fill: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.add_line("<details>");
        self.add_line(&element("summary", summary));
        fill(self)?;
        self.add_line("</details>");
        Ok(())
    }

    /// Adds a figure. `name` becomes the name of its SVG file, so it must not come from a user.
    pub fn figure(&mut self, name: &str, figure: &Figure) -> Result<()> {
        let svg = figure.svg()?;
        self.add_line("<figure>");
        self.add_line(&svg);
        self.add_line("</figure>");
        self.figures.push(SvgFile {
            name: format!("{name}.svg"),
            svg,
        });
        Ok(())
    }

    /// Writes the page and its figures, and returns the files of the figures.
    pub fn write(&self, path: &Path) -> Result<Vec<PathBuf>> {
        require_replaceable(path)?;
        let folder = figure_folder(path);
        files::create_folder(&folder)?;
        let mut figure_paths = Vec::new();
        for figure in &self.figures {
            let figure_path = folder.join(&figure.name);
            files::replace(&figure_path, figure.svg.as_bytes())?;
            figure_paths.push(figure_path);
        }
        files::replace(path, self.html.as_bytes())?;
        Ok(figure_paths)
    }

    fn add_line(&mut self, html: &str) -> &mut Self {
        self.html.push_str(html);
        self.html.push('\n');
        self
    }
}

/// The folder that gets the figures of the page at `page`.
pub fn figure_folder(page: &Path) -> PathBuf {
    page.with_extension("figures")
}

/// Fails if a page cannot be written to `path`, or would replace a file that aurig did not write.
pub fn require_replaceable(path: &Path) -> Result<()> {
    files::require_writable(path)?;
    if is_foreign(path) {
        let error = Error::input(format!(
            "{} exists and is not a page that aurig wrote",
            path.display()
        ));
        return Err(error.help("move it, or name another file"));
    }
    Ok(())
}

/// Removes a page that is about to be out of date. A file that aurig did not write stays.
pub fn remove_stale(path: &Path) {
    if path.is_file() && !is_foreign(path) {
        let _ = std::fs::remove_file(path);
    }
}

/// Whether `path` holds something other than a page of aurig. A file that is missing, empty or
/// unreadable does not count as foreign.
fn is_foreign(path: &Path) -> bool {
    let mut beginning = Vec::new();
    if let Ok(file) = File::open(path) {
        let _ = file
            .take(SIGNATURE.len() as u64)
            .read_to_end(&mut beginning);
    }
    !beginning.is_empty() && beginning != SIGNATURE.as_bytes()
}

fn cell(text: &str, link: Option<&str>) -> String {
    match link {
        Some(path) => format!(
            "<td><a href=\"{}\">{}</a></td>",
            as_url(path),
            escaped(text)
        ),
        None => element("td", text),
    }
}

/// A relative path as a URL. Characters such as `#` and `:` would otherwise change its meaning.
fn as_url(path: &str) -> String {
    let mut url = String::new();
    for byte in path.bytes() {
        if byte.is_ascii_alphanumeric() || b"/.-_".contains(&byte) {
            url.push(byte.into());
        } else {
            url += &format!("%{byte:02X}");
        }
    }
    url
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>", escaped(text))
}

pub fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}
