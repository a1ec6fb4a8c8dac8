//! Rewrites what TOML refuses but can have only one meaning: a table's name in capitals, `True`, a
//! typographic minus, and a decimal comma as in `2,1`.
//!
//! Lines with quotes, and strings of several lines, stay as they are. No line is added or removed.

pub fn repair(text: &str) -> String {
    let mut repaired = String::new();
    let mut in_long_string = false;
    for line in text.split_inclusive('\n') {
        if in_long_string {
            repaired += line;
        } else {
            repaired += &repair_line(line);
        }
        if begins_or_ends_long_string(line, in_long_string) {
            in_long_string = !in_long_string;
        }
    }
    repaired
}

/// A string of several lines is enclosed in triple quotes.
fn begins_or_ends_long_string(line: &str, in_long_string: bool) -> bool {
    let is_comment = !in_long_string && line.trim_start().starts_with('#');
    let triple_quotes = line.matches("\"\"\"").count() + line.matches("'''").count();
    !is_comment && triple_quotes % 2 == 1
}

fn repair_line(line: &str) -> String {
    let (code, comment) = line.split_at(line.find(['#', '\n']).unwrap_or(line.len()));
    if code.contains(['"', '\'', '{']) {
        return line.to_owned();
    }
    let mut code = code
        .replace('\u{2212}', "-")
        .replace('\u{a0}', " ")
        .to_lowercase();
    if let Some((_, value)) = code.split_once('=')
        && has_decimal_comma(value)
    {
        code = code.replace(',', ".");
    }
    code + comment
}

/// Whether `value` is one number whose comma must be a decimal mark. In `48,000` and `1,250` the
/// comma might mark thousands.
fn has_decimal_comma(value: &str) -> bool {
    let unsigned = value.trim().trim_start_matches(['-', '+']);
    let Some((whole, fraction)) = unsigned.split_once(',') else {
        return false;
    };
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let might_be_thousands = fraction.len() == 3 && whole != "0";
    is_digits(whole) && is_digits(fraction) && !might_be_thousands
}
