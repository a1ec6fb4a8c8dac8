//! A benchmark prints one line for each of its goals, and fails if it has missed one.

use std::process::ExitCode;

/// Prints whether a goal was met, followed by the figures in `line`. Returns `met`.
pub fn report(met: bool, line: &str) -> bool {
    let verdict = if met { "met   " } else { "MISSED" };
    println!("{verdict} {line}");
    met
}

/// Success if every goal was met.
pub fn exit_code(met: &[bool]) -> ExitCode {
    if met.contains(&false) {
        ExitCode::FAILURE
    } else {
        ExitCode::SUCCESS
    }
}
