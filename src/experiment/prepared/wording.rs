//! Playback and synthesis word their errors for the command line. An experiment file has keys of the
//! same names as those options.

use crate::error::Error;

/// Replaces each `--some-option` in an error by `some_option`.
pub fn options_as_keys(error: Error) -> Error {
    let reword = |text: String| text.split(' ').map(as_key).collect::<Vec<_>>().join(" ");
    Error {
        message: reword(error.message),
        help: error.help.map(reword),
        ..error
    }
}

fn as_key(word: &str) -> String {
    let Some(option) = word.strip_prefix("--") else {
        return word.to_owned();
    };
    let end = option.find([',', ':']).unwrap_or(option.len());
    let (name, punctuation) = option.split_at(end);
    format!("`{}`{punctuation}", name.replace('-', "_"))
}
