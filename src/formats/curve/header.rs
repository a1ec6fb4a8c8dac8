//! Reads the order and the units of a curve's columns from the last title above its numbers.
//!
//! That title may be a header, or only a remark. Unless it names every column, the frequency is
//! taken to come first and the level second.

/// The beginnings of the words that name each column.
const FREQUENCY_WORDS: [&str; 3] = ["freq", "hz", "khz"];
const LEVEL_WORDS: [&str; 6] = ["db", "mag", "spl", "level", "gain", "amp"];

pub struct Header {
    pub frequency_column: usize,
    pub level_column: usize,
    pub hertz_per_unit: f64,
    /// Whether the header says that the levels are linear rather than in dB.
    pub has_linear_levels: bool,
}

impl Header {
    pub fn read<'a>(titles: impl Iterator<Item = &'a str>) -> Self {
        let title = titles
            .filter(|line| line.contains(char::is_alphabetic))
            .last()
            .unwrap_or_default()
            .to_lowercase();
        let separator = ['\t', ';', '|', ',']
            .into_iter()
            .find(|mark| title.contains(*mark))
            .unwrap_or(' ');
        let names: Vec<&str> = title
            .trim_start_matches(['*', '#', ' '])
            .split(separator)
            .filter(|name| !name.trim().is_empty())
            .collect();
        let find_column = |words: &[&str]| names.iter().position(|name| is_name_with(name, words));

        let frequency = find_column(&FREQUENCY_WORDS);
        let level = find_column(&LEVEL_WORDS);
        let has_phase = find_column(&["phase"]).is_some();
        let in_kilohertz = if separator == ' ' {
            is_name_with(&title, &["khz"])
        } else {
            find_column(&["khz"]).is_some()
        };

        let mut header = Self {
            frequency_column: 0,
            level_column: 1,
            hertz_per_unit: if in_kilohertz { 1000.0 } else { 1.0 },
            has_linear_levels: false,
        };
        if let (Some(frequency), Some(level)) = (frequency, level) {
            header.has_linear_levels = has_word(&title, &["lin"]) && !has_word(&title, &["db"]);
            let names_every_column = names.len() == 2 + usize::from(has_phase);
            if names_every_column && frequency != level {
                header.frequency_column = frequency;
                header.level_column = level;
            }
        }
        header
    }
}

/// Whether a word in `text` starts with one of these `beginnings`.
fn has_word(text: &str, beginnings: &[&str]) -> bool {
    text.split(|c: char| !c.is_alphabetic()).any(|word| {
        beginnings
            .iter()
            .any(|beginning| word.starts_with(beginning))
    })
}

/// Whether `text` has such a word and is the name of a column. A name has no digits: "Frequency
/// (kHz)" is a name, and "Sensitivity at 1 kHz" is a remark.
fn is_name_with(text: &str, beginnings: &[&str]) -> bool {
    !text.contains(|c: char| c.is_ascii_digit()) && has_word(text, beginnings)
}
