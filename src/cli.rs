//! The command line: words become a job, and its events and outcome become text.
//!
//! Results go to standard output, and everything else to standard error. A closed stream is no
//! reason to end a measurement, so failures to print are ignored.

mod keys;
mod report;
mod terminal;

use std::ffi::OsString;
use std::io::{self, Write};
use std::rc::Rc;

use clap::Parser;
use signal_hook::{consts, flag};
use tracing_subscriber::EnvFilter;

use self::terminal::Terminal;
use crate::clock::Cancel;
use crate::error::{Cause, Error};
use crate::job::{Context, Job};

const DONE: u8 = 0;
const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;
const CHECK_NOT_PASSED: u8 = 3;

/// Runs a binaural listening room.
#[derive(Parser)]
#[command(
    name = "aurig",
    version,
    after_help = "Exit status: 0 done, 1 failed, 2 bad input, 3 a check did not pass."
)]
struct Words {
    #[command(subcommand)]
    job: Job,

    /// Print the result, or the error, as JSON
    #[arg(long, global = true, display_order = 100)]
    json: bool,

    /// Log more: -v each take, -vv the drivers, -vvv every message to the turntable
    #[arg(short, long, global = true, action = clap::ArgAction::Count, display_order = 101)]
    verbose: u8,
}

/// Runs the `aurig` command with these arguments, the first being its name, and returns its exit
/// status. It takes over the process's signals and its logging.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments: Vec<OsString> = arguments.into_iter().collect();
    let words = match Words::try_parse_from(&arguments) {
        Ok(words) => words,
        Err(error) => return refuse(&error, arguments.iter().any(|word| word == "--json")),
    };
    start_logging(words.verbose);

    let terminal = Rc::new(Terminal::new());
    let listener = Rc::clone(&terminal);
    let context = Context {
        cancel: cancel_on_signals(&words.job),
        person: Rc::<Terminal>::clone(&terminal),
        operator: Rc::<Terminal>::clone(&terminal),
        listener: Box::new(move |event| listener.show(&event)),
    };
    let result = words.job.run(&context);
    terminal.finish();

    match result {
        Ok(outcome) => {
            let text = if words.json {
                json(&outcome)
            } else {
                terminal::printable(&report::outcome(&outcome))
            };
            print(&text);
            if outcome.passed() {
                DONE
            } else {
                CHECK_NOT_PASSED
            }
        }
        Err(error) => {
            terminal.say(&report::error(&error));
            if words.json {
                print_error(&error);
            }
            match error.cause {
                Cause::Input => BAD_INPUT,
                Cause::Check => CHECK_NOT_PASSED,
                _ => FAILED,
            }
        }
    }
}

/// Also shows the help and the version, which clap delivers as errors.
fn refuse(error: &clap::Error, as_json: bool) -> u8 {
    let _ = error.print();
    let _ = io::stdout().flush();
    if !error.use_stderr() {
        return DONE;
    }
    if as_json {
        print_error(&Error::input(
            error.to_string().trim().trim_start_matches("error: "),
        ));
    }
    BAD_INPUT
}

fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string_pretty(value).unwrap_or_else(|why| {
        serde_json::json!({ "error": { "message": why.to_string() } }).to_string()
    })
}

fn print_error(error: &Error) {
    print(&json(&std::collections::BTreeMap::from([("error", error)])));
}

fn print(text: &str) {
    let mut out = io::stdout();
    let _ = writeln!(out, "{}", text.trim_end()).and_then(|()| out.flush());
}

fn start_logging(verbose: u8) {
    let level = ["warn", "info", "debug", "trace"][usize::from(verbose).min(3)];
    let filter = EnvFilter::try_from_default_env()
        .unwrap_or_else(|_| EnvFilter::new(format!("aurig={level}")));
    let _ = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(io::stderr)
        .with_ansi(false)
        .log_internal_errors(false)
        .try_init();
}

/// The first Ctrl-C stops the job in good order, and the second ends the process.
fn cancel_on_signals(job: &Job) -> Cancel {
    let cancel = Cancel::default();
    if matches!(job, Job::Init(_) | Job::Devices | Job::Info { .. }) {
        return cancel;
    }
    for signal in [consts::SIGINT, consts::SIGTERM] {
        let _ = flag::register_conditional_shutdown(signal, FAILED.into(), cancel.flag());
        let _ = flag::register(signal, cancel.flag());
    }
    // A night's run outlives its terminal, and a file size limit is reported as a full disk is.
    // Sound that nobody could stop any more must not.
    #[cfg(unix)]
    for signal in [consts::SIGHUP, consts::SIGXFSZ] {
        let stops = signal == consts::SIGHUP
            && matches!(job, Job::Play(_) | Job::Track(_) | Job::Verify(_));
        let _ = flag::register(
            signal,
            if stops {
                cancel.flag()
            } else {
                Default::default()
            },
        );
    }
    cancel
}
