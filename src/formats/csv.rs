//! Writes CSV files that R, pandas and spreadsheets open alike.

use std::io;
use std::path::Path;

use crate::error::{Error, Result};
use crate::files;

/// A cell for a number that may be missing.
pub fn number(value: impl Into<Option<f64>>) -> String {
    value
        .into()
        .map(|number| number.to_string())
        .unwrap_or_default()
}

/// A spreadsheet runs a cell that begins as a formula does, unless an apostrophe comes first.
fn escape_formula(cell: String) -> String {
    let is_formula =
        cell.trim_start().starts_with(['=', '+', '-', '@']) || cell.starts_with(['\t', '\r']);
    let is_number = cell.parse::<f64>().is_ok_and(f64::is_finite);
    if is_formula && !is_number {
        format!("'{cell}")
    } else {
        cell
    }
}

/// Writes a header of `columns` and then the rows. The file appears whole or not at all.
pub fn write(
    path: &Path,
    columns: &[&str],
    rows: impl IntoIterator<Item = Vec<String>>,
) -> Result<()> {
    files::replace_with(path, |temporary| {
        let write = || -> io::Result<()> {
            let mut writer = csv::Writer::from_path(temporary)?;
            writer.write_record(columns)?;
            for row in rows {
                writer.write_record(row.into_iter().map(escape_formula))?;
            }
            writer.flush()
        };
        write().map_err(|why| Error::unwritable(path, &why))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text_and_numbers_stay_numbers() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.csv");
        let cells = ["=1+1", " @a", "-2+3", "-2.5", "a,\"b\""];
        write(
            &path,
            &["a", "b", "c", "d", "e"],
            [cells.map(String::from).to_vec()],
        )
        .unwrap();
        let text = std::fs::read_to_string(path).unwrap();
        assert_eq!(text, "a,b,c,d,e\n'=1+1,' @a,'-2+3,-2.5,\"a,\"\"b\"\"\"\n");
    }
}
