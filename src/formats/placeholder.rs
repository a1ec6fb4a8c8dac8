//! Recognises what spreadsheets and other programs write into a table where a number is missing.

/// The usual words, in lower case. Those with a `#` are a spreadsheet's `#N/A` in several languages.
const WORDS: [&str; 17] = [
    "nan", "na", "n/a", "inf", "infinity", "null", "none", "error", "#n/a", "#na", "#nv", "#n/b",
    "#n/d", "#n/v", "#i/t", "#saknas", "#н/д",
];

/// Whether a cell stands for a missing number, as `#N/A`, `#DIV/0!`, `Err:502` and `-nan` do.
pub fn is_placeholder(cell: &str) -> bool {
    let cell = cell.trim_start_matches(['+', '-']).to_lowercase();
    let is_one_word = !cell.contains(char::is_whitespace);
    let is_formula_error = cell.starts_with('#') && cell.ends_with(['!', '?']) && is_one_word;
    // Microsoft's C library prints `1.#INF` and `1.#QNAN`.
    let has_known_start = cell.starts_with("1.#") || cell.starts_with("err:");
    is_formula_error || has_known_start || WORDS.contains(&cell.as_str())
}

/// Whether a cell is only marks, such as `####` from a narrow column, or `--`. Such a cell stands for
/// a number if the row has numbers, and is otherwise an ornament.
pub fn is_filler(cell: &str) -> bool {
    cell != "#" && !cell.is_empty() && cell.chars().all(|mark| "#-?".contains(mark))
}
