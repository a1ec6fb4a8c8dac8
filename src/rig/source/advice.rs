//! Turns the TOML reader's messages into ones for the person who wrote the line.

use crate::error::Error;

/// Jaro-Winkler similarity from which a known word is offered as what was meant.
const ALIKE: f64 = 0.75;

const PLAIN_WORDS: [(&str, &str); 11] = [
    ("invalid type:", "found"),
    ("invalid value:", "found"),
    ("expected u32", "expected a whole number from 0"),
    ("expected u16", "expected a whole number from 1 to 65535"),
    ("expected u8", "expected a whole number from 0 to 30"),
    ("expected i64", "expected a whole number"),
    ("expected f64", "expected a number"),
    (
        "found map, expected a sequence",
        "this table may repeat, so it needs double brackets: [[name]]",
    ),
    ("a sequence", "a list in [brackets]"),
    ("floating point", "the number"),
    ("missing field", "missing key"),
];

pub fn reword(message: &str, line: &str) -> Error {
    let mut quoted = message.split('`').skip(1).step_by(2);
    for (prefix, what) in [("unknown field", "key"), ("unknown variant", "choice")] {
        if message.starts_with(prefix) {
            let word = quoted.next().unwrap_or_default();
            return Error::input(format!("unknown {what} `{word}`"))
                .help(nearest(word, quoted.collect()));
        }
    }

    let plain = PLAIN_WORDS
        .iter()
        .fold(message.to_owned(), |text, (from, to)| {
            text.replace(from, to)
        });
    let error = Error::input(plain.trim());
    let code = line.split('#').next().unwrap_or_default().trim();
    match code.split_once('=').map(|(_, value)| value.trim()) {
        _ if code.contains(['“', '”', '„', '‘', '’']) => error.help("use straight quotes: \""),
        Some(value) if value.contains('\\') => error.help("put text with a backslash in single quotes"),
        Some(value) if value.contains(',') && !value.contains(['[', '"']) => error.help(
            "the comma is ambiguous: write decimals with a point, thousands without a mark, and lists in [brackets]",
        ),
        Some(value) if value.starts_with('[') && message.contains("length") => {
            error.help("commas separate a list's items, so write decimals with a point")
        }
        None if !code.is_empty() && !code.starts_with(['[', ']']) => {
            error.help("a line is `key = value`; start titles and remarks with #")
        }
        _ => error,
    }
}

/// Advice for an unknown `word`.
pub fn nearest(word: &str, known: Vec<&str>) -> String {
    let word: String = word.chars().take(64).collect();
    let scored = known
        .iter()
        .map(|candidate| (strsim::jaro_winkler(&word, candidate), candidate));
    match scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((score, best)) if score >= ALIKE => format!("did you mean `{best}`?"),
        Some((_, best)) => format!("the nearest is `{best}`; known here: {}", known.join(", ")),
        None => "remove it".to_owned(),
    }
}
