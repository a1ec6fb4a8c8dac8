//! Prints a command's result or error, as text or as JSON.

use std::io::{self, Write};

use super::terminal::{Terminal, printable};
use crate::error::Error;
use crate::job::Ending;
use crate::present::text::{self, Rows};
use crate::server::{DaemonInfo, ErrorBody};

/// An error always goes to standard error as text. With `as_json` it also goes to standard output.
pub fn print_ending(ending: Ending, as_json: bool, terminal: &Terminal) {
    if let Some(error) = ending.error {
        terminal.say(&text::error(&error));
        if as_json {
            print_error_as_json(error);
        }
    } else if as_json && let Some(result) = ending.result {
        print(result.get());
    } else {
        print(&printable(&ending.text.unwrap_or_default()));
    }
}

pub fn print_error_as_json(error: Error) {
    let json = match serde_json::to_string_pretty(&ErrorBody { error }) {
        Ok(json) => json,
        Err(why) => serde_json::json!({ "error": { "message": why.to_string() } }).to_string(),
    };
    print(&json);
}

/// Tells where a daemon that has just started can be reached. The JSON is a single line, so that a
/// script can read it while the daemon keeps running.
pub fn announce(daemon: &DaemonInfo, as_json: bool) {
    if as_json {
        print(&serde_json::to_string(daemon).unwrap_or_default());
        return;
    }
    let mut rows = Rows::default();
    rows.add("Rig", &daemon.rig)
        .add("Data folder", daemon.data.display())
        .add("Console", &daemon.link);
    print(&printable(&rows.0));
}

/// Writes `text` to standard output, with exactly one newline at its end.
pub fn print(text: &str) {
    let mut stdout = io::stdout();
    if writeln!(stdout, "{}", text.trim_end()).is_ok() {
        let _ = stdout.flush();
    }
}
