//! Finds the columns of a head track by their names, and reads its rows.

use crate::geometry::Pose;

/// The names of each column, which may also be a word in a longer one.
const COLUMNS: [&[&str]; 7] = [
    &[
        "seconds",
        "time",
        "timestamp",
        "t",
        "s",
        "sec",
        "secs",
        "ms",
        "milliseconds",
    ],
    &["yaw", "azimuth", "heading"],
    &["pitch"],
    &["roll"],
    &["x"],
    &["y"],
    &["z"],
];

/// Words in a column's name, and the factor that they stand for.
const UNITS: [(&[&str], f64); 5] = [
    (&["ms", "msec", "millis", "milliseconds", "mm"], 1e-3),
    (&["us", "µs", "usec", "micros", "microseconds"], 1e-6),
    (&["ns", "nsec", "nanos", "nanoseconds"], 1e-9),
    (&["cm"], 1e-2),
    (&["rad", "radians"], 180.0 / std::f64::consts::PI),
];

/// Separators within quotes are text. A space stands for any run of white space.
pub fn split(line: &str, separator: char) -> Vec<&str> {
    let mut quoted = false;
    let separates = |c: char| {
        quoted ^= c == '"';
        !quoted && (c == separator || separator == ' ' && c.is_whitespace())
    };
    line.split(separates)
        .map(|cell| cell.trim_matches(|c: char| c.is_whitespace() || c == '"'))
        .filter(|cell| separator != ' ' || !cell.is_empty())
        .collect()
}

/// A spreadsheet's `#VALUE!` is none.
pub fn is_remark(cells: &[&str]) -> bool {
    let is_error = cells.len() > 1 && (cells[0].ends_with(['!', '?']) || cells[0] == "#N/A");
    cells.iter().all(|cell| cell.is_empty()) || cells[0].starts_with(['#', '%']) && !is_error
}

fn number(cell: &str) -> Option<f64> {
    let value = cell.trim_end_matches('°').replace(',', ".").parse().ok();
    value.filter(|value: &f64| value.is_finite())
}

/// In lower case. A capital after a small letter begins a new one, as in `timeMs`.
fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut after_small) = (String::new(), false);
    for letter in name.chars() {
        if std::mem::replace(&mut after_small, letter.is_lowercase()) && letter.is_uppercase() {
            spaced.push(' ');
        }
        spaced.extend(letter.to_lowercase());
    }
    let parts = spaced.split(|c: char| !c.is_alphabetic());
    parts
        .filter(|own| !own.is_empty())
        .map(str::to_owned)
        .collect()
}

pub struct Header {
    pub separator: char,
    pub width: usize,
    /// For each of [`COLUMNS`]: its place, and the factor of its unit.
    columns: [Option<(usize, f64)>; 7],
}

impl Header {
    /// The last line of names above the first line of numbers, and the count of lines up to it.
    /// Two columns of numbers need no names, but must not have unknown ones.
    pub fn find<'a>(lines: impl Iterator<Item = (&'a str, usize)>) -> Option<(Self, usize)> {
        const SEPARATORS: [char; 4] = ['\t', ';', ',', ' '];
        let mut found: Option<(Self, usize)> = None;
        let (mut names, mut above) = ("", "");
        for (line, count) in lines {
            let numbers = |separator: char| {
                let cells = split(line, separator);
                cells.iter().filter(|cell| number(cell).is_some()).count()
            };
            match &found {
                Some((header, _)) if numbers(header.separator) >= 2 => break,
                None => {
                    let is_pair = |own: &char| numbers(*own) == 2 && split(line, *own).len() == 2;
                    if let Some(separator) = SEPARATORS.into_iter().find(is_pair) {
                        let is_named = split(above, separator).len() == 2;
                        return Self::named(&["t", "yaw"], separator)
                            .filter(|_| !is_named)
                            .zip(Some(count - 1));
                    }
                }
                _ => {}
            }
            let line = line.trim_start_matches(['#', '%']);
            above = if line.trim().is_empty() { above } else { line };
            let named = |own: char| Self::named(&split(line, own), own);
            let header = SEPARATORS
                .into_iter()
                .find_map(named)
                .inspect(|_| names = line);
            let header = header.or_else(|| found.as_ref()?.0.with_units(names, line));
            found = header.map(|own| (own, count)).or(found);
        }
        found
    }

    /// This header again, if `units` is a row of them below its `names`.
    fn with_units(&self, names: &str, units: &str) -> Option<Self> {
        let (names, units) = (split(names, self.separator), split(units, self.separator));
        if units.len() != names.len()
            || is_remark(&units)
            || units.iter().any(|own| number(own).is_some())
        {
            return None;
        }
        let joined: Vec<String> = names
            .iter()
            .zip(units)
            .map(|(a, b)| format!("{a} {b}"))
            .collect();
        Self::named(
            &joined.iter().map(String::as_str).collect::<Vec<_>>(),
            self.separator,
        )
    }

    fn named(names: &[&str], separator: char) -> Option<Self> {
        let says = |name: &str, known: &[&str]| {
            words(name).iter().any(|own| known.contains(&own.as_str()))
        };
        // "yaw rate (deg/s)" is neither a yaw nor a time.
        let column = |name: &&str| {
            let is_plain = !name.contains('/') && !says(name, &["rate", "speed", "velocity"]);
            COLUMNS
                .iter()
                .position(|words| is_plain && says(name, words))
        };
        let unit = |name: &str| {
            UNITS
                .iter()
                .find(|(words, _)| says(name, words))
                .map_or(1.0, |own| own.1)
        };
        let columns: [_; 7] = std::array::from_fn(|wanted| {
            // "yaw (deg)" goes before "target yaw".
            let is_other = |word: &&String| {
                let units = UNITS
                    .iter()
                    .flat_map(|own| own.0)
                    .chain(&["deg", "degrees", "m"]);
                !units.chain(COLUMNS[wanted]).any(|own| own == word)
            };
            let places = (0..names.len()).filter(|n| column(&names[*n]) == Some(wanted));
            let place = places.min_by_key(|n| words(names[*n]).iter().filter(is_other).count())?;
            Some((place, unit(names[place])))
        });
        matches!(columns, [Some(_), Some(_), ..]).then_some(Self {
            separator,
            width: names.len(),
            columns,
        })
    }

    pub fn read(&self, cells: &[&str]) -> Result<(f64, Pose), String> {
        if cells.iter().skip(self.width).any(|cell| !cell.is_empty()) {
            return Err("this row has more cells than there are names: if commas mark decimals, put semicolons between the columns".into());
        }
        let mut values = [None; 7];
        for (value, column) in values.iter_mut().zip(self.columns) {
            let cell = column.and_then(|(place, unit)| Some((*cells.get(place)?, unit)));
            if let Some((cell, unit)) = cell.filter(|(cell, _)| !cell.is_empty()) {
                *value = Some(unit * number(cell).ok_or(format!("`{cell:.40}` is not a number"))?);
            }
        }
        let [Some(time), Some(yaw), pitch, roll, x, y, z] = values else {
            return Err("expected a time and a yaw".into());
        };
        let turned = Pose::from_angles([yaw, pitch.unwrap_or(0.0), roll.unwrap_or(0.0)]);
        let pose = match x.or(y).or(z) {
            None => turned,
            Some(_) => turned.and_then(|pose| pose.at([x, y, z].map(|own| own.unwrap_or(0.0)))),
        };
        Ok((time, pose.ok_or("a number here is a million or more")?))
    }
}
