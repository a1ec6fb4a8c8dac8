//! The command line: words become a job, and its events and outcome become text.
//!
//! Results go to standard output, and everything else to standard error. A closed stream is no
//! reason to end a measurement, so failures to print are ignored.

mod completions;
mod keys;
mod link;
mod remote;
mod terminal;

use std::ffi::OsString;
use std::io::{self, Write};
use std::rc::Rc;

use clap::{ArgMatches, CommandFactory, FromArgMatches};
use signal_hook::{consts, flag};
use tracing_subscriber::EnvFilter;

use self::link::Link;
use self::terminal::Terminal;
use crate::clock::JobControl;
use crate::error::{Error, Result};
use crate::files::FileAccess;
use crate::job::{Context, Ending, Job};
use crate::present::text::{self, Rows};
use crate::server::{self, Complaint, Serving};

/// Runs a binaural listening room.
#[derive(clap::Parser)]
#[command(
    name = "aurig",
    version,
    after_help = "Exit status: 0 done, 1 failed, 2 bad input, 3 a check did not pass."
)]
struct Words {
    #[command(subcommand)]
    command: Command,

    /// Let the daemon at this address do it; its token comes from the link or from AURIG_TOKEN
    #[arg(long, value_name = "URL", global = true, display_order = 99)]
    daemon: Option<String>,

    /// Print the result, or the error, as JSON
    #[arg(long, global = true, display_order = 100)]
    json: bool,

    /// Log more: -v each take, -vv the drivers, -vvv every message to the turntable
    #[arg(short, long, global = true, action = clap::ArgAction::Count, display_order = 101)]
    verbose: u8,
}

#[derive(clap::Subcommand)]
enum Command {
    #[command(flatten)]
    Job(Box<Job>),
    /// Run the daemon and its web console
    Serve(server::Request),
    /// Silence a daemon's outputs, halt its table, and cancel its jobs
    Stop,
    /// List a daemon's jobs, or watch or steer one
    Jobs {
        #[command(subcommand)]
        action: Option<remote::Action>,
    },
    /// Print the script with which a shell completes aurig's commands and options
    #[command(after_help = completions::HELP)]
    Completions { shell: clap_complete::Shell },
}

/// Runs the `aurig` command with these arguments, the first being its name, and returns its exit
/// status. It takes over the process's signals and its logging, and `serve` its working directory.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments: Vec<OsString> = arguments.into_iter().collect();
    let parsed = Words::command()
        .try_get_matches_from(&arguments)
        .and_then(|matches| Ok((Words::from_arg_matches(&matches)?, matches)));
    let (words, matches) = match parsed {
        Ok(parsed) => parsed,
        Err(error) => return refuse(&error, arguments.iter().any(|word| word == "--json")),
    };
    start_logging(words.verbose);

    let terminal = Rc::new(Terminal::new());
    let ending = obey(&words, &matches, &terminal).unwrap_or_else(|error| Some(error.into()));
    terminal.finish();
    let Some(ending) = ending else {
        return Ending::DONE;
    };
    match (ending.error, ending.result, ending.text) {
        (Some(error), ..) => {
            terminal.say(&text::error(&error));
            if words.json {
                print_error(error);
            }
        }
        (_, Some(result), _) if words.json => print(result.get()),
        (.., text) => print(&terminal::printable(&text.unwrap_or_default())),
    }
    ending.exit_status
}

/// `None` if all has been said.
fn obey(words: &Words, matches: &ArgMatches, terminal: &Rc<Terminal>) -> Result<Option<Ending>> {
    let link = match words.command {
        // The words to complete are this program's, so a daemon has no part in it.
        Command::Completions { .. } => None,
        _ => words.daemon.as_deref().map(Link::new).transpose()?,
    };
    Ok(Some(match (&words.command, link) {
        (Command::Job(job), None) => run_here(job, terminal),
        (Command::Job(_), Some(link)) => remote::run(&link, matches, terminal)?,
        (Command::Stop, Some(link)) => remote::stop(&link)?,
        (Command::Jobs { action }, Some(link)) => remote::jobs(&link, action.as_ref(), terminal)?,
        (Command::Serve(request), None) => {
            let quit = cancel_on_signals(false);
            server::run(request, &quit, |serving| announce(serving, words.json))?;
            return Ok(None);
        }
        (Command::Serve(_), Some(_)) => {
            return Err(Error::input("`serve` takes --listen, not --daemon"));
        }
        (Command::Completions { shell }, _) => {
            print(&completions::text(*shell, Words::command(), words.json));
            return Ok(None);
        }
        (_, None) => return Err(Error::input("this command needs --daemon URL")),
    }))
}

fn run_here(job: &Job, terminal: &Rc<Terminal>) -> Ending {
    let listener = Rc::clone(terminal);
    let context = Context {
        control: match job {
            Job::Init(_) | Job::Devices | Job::Info { .. } => JobControl::default(),
            _ => cancel_on_signals(matches!(
                job,
                Job::Play(_) | Job::Track(_) | Job::Verify(_) | Job::Experiment(_)
            )),
        },
        person: Rc::<Terminal>::clone(terminal),
        operator: Rc::<Terminal>::clone(terminal),
        on_event: Box::new(move |event| listener.show(&event)),
        monitor: None,
        file_access: FileAccess::unrestricted(),
    };
    Ending::of(job.run(&context))
}

/// As JSON it is one line, so that a script can read it while the daemon runs on.
fn announce(serving: &Serving, as_json: bool) {
    if as_json {
        return print(&serde_json::to_string(serving).unwrap_or_default());
    }
    let mut rows = Rows::default();
    rows.add("Rig", &serving.rig)
        .add("Data folder", serving.data.display())
        .add("Console", &serving.link);
    print(&terminal::printable(&rows.0));
}

/// Also shows the help and the version, which clap delivers as errors.
fn refuse(error: &clap::Error, as_json: bool) -> u8 {
    let _ = error.print();
    let _ = io::stdout().flush();
    if !error.use_stderr() {
        return Ending::DONE;
    }
    if as_json {
        print_error(Error::input(
            error.to_string().trim().trim_start_matches("error: "),
        ));
    }
    Ending::BAD_INPUT
}

fn print_error(error: Error) {
    let json = serde_json::to_string_pretty(&Complaint { error });
    print(&json.unwrap_or_else(|why| {
        serde_json::json!({ "error": { "message": why.to_string() } }).to_string()
    }));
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

/// The first of these signals raises it, and the second ends the process.
fn raised_by(signals: &[i32]) -> JobControl {
    let cancel = JobControl::default();
    for signal in signals {
        let _ = flag::register_conditional_shutdown(*signal, Ending::FAILED.into(), cancel.flag());
        let _ = flag::register(*signal, cancel.flag());
    }
    cancel
}

/// A night's run outlives its terminal, and a file size limit is reported as a full disk is. Sound
/// that nobody could stop any more `needs_terminal`.
fn cancel_on_signals(needs_terminal: bool) -> JobControl {
    let cancel = raised_by(&[consts::SIGINT, consts::SIGTERM]);
    let on_hangup = if needs_terminal {
        cancel.flag()
    } else {
        Default::default()
    };
    #[cfg(unix)]
    for (signal, raised) in [
        (consts::SIGHUP, on_hangup),
        (consts::SIGXFSZ, Default::default()),
    ] {
        let _ = flag::register(signal, raised);
    }
    #[cfg(not(unix))]
    drop(on_hangup);
    cancel
}
