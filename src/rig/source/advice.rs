//! Rewords the TOML parser's messages for the person who wrote the line, and adds advice.

use crate::error::Error;

/// A known word is offered as what was meant if its Jaro-Winkler similarity is at least this.
const LEAST_SIMILARITY: f64 = 0.75;

/// Only this many characters of an unknown word are compared, which bounds the time that it takes.
const LONGEST_WORD: usize = 64;

/// The parser's phrases with their plain replacements, which are applied in this order.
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

/// The error for the parser's `message` about this `line` of the file.
pub fn reword(message: &str, line: &str) -> Error {
    if message.starts_with("unknown field") {
        return unknown_word("key", message);
    }
    if message.starts_with("unknown variant") {
        return unknown_word("choice", message);
    }

    let mut plain = message.to_owned();
    for (phrase, replacement) in PLAIN_WORDS {
        plain = plain.replace(phrase, replacement);
    }
    let error = Error::input(plain.trim());
    match advice_on_typing(message, line) {
        Some(advice) => error.help(advice),
        None => error,
    }
}

/// The parser's `message` quotes the unknown word first, and then the known ones.
fn unknown_word(what: &str, message: &str) -> Error {
    let mut quoted = message.split('`').skip(1).step_by(2);
    let word = quoted.next().unwrap_or_default();
    Error::input(format!("unknown {what} `{word}`")).help(suggest_word(word, quoted.collect()))
}

/// Advice for the usual typing mistakes, if `line` shows one.
fn advice_on_typing(message: &str, line: &str) -> Option<&'static str> {
    let code = line.split('#').next().unwrap_or_default().trim();
    if code.contains(['“', '”', '„', '‘', '’']) {
        return Some("use straight quotes: \"");
    }
    let Some((_, value)) = code.split_once('=') else {
        let is_prose = !code.is_empty() && !code.starts_with(['[', ']']);
        return is_prose.then_some("a line is `key = value`; start titles and remarks with #");
    };

    let value = value.trim();
    if value.contains('\\') {
        Some("put text with a backslash in single quotes")
    } else if value.contains(',') && !value.contains(['[', '"']) {
        Some(
            "the comma is ambiguous: write decimals with a point, thousands without a mark, and lists in [brackets]",
        )
    } else if value.starts_with('[') && message.contains("length") {
        Some("commas separate a list's items, so write decimals with a point")
    } else {
        None
    }
}

/// Advice for an unknown `word`, which names the most similar of the `known` words.
pub fn suggest_word(word: &str, known: Vec<&str>) -> String {
    let word: String = word.chars().take(LONGEST_WORD).collect();
    let similarity = |candidate: &str| strsim::jaro_winkler(&word, candidate);
    match known
        .iter()
        .max_by(|a, b| similarity(a).total_cmp(&similarity(b)))
    {
        Some(best) if similarity(best) >= LEAST_SIMILARITY => format!("did you mean `{best}`?"),
        Some(best) => format!("the nearest is `{best}`; known here: {}", known.join(", ")),
        None => "remove it".to_owned(),
    }
}
