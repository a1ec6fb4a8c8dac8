//! The command line: words become a job, and the job's events and outcome become text.
//!
//! The job runs in this process, or in a daemon if `--daemon` is given. Results go to standard
//! output, and everything else to standard error. A closed stream is no reason to end a
//! measurement, so failures to print are ignored.

mod completions;
mod daemon_client;
mod keys;
mod output;
mod remote;
mod signals;
mod terminal;

use std::ffi::OsString;
use std::io::{self, Write};
use std::rc::Rc;

use clap::{ArgMatches, CommandFactory, FromArgMatches};
use tracing_subscriber::EnvFilter;

use self::daemon_client::DaemonClient;
use self::signals::OnHangup;
use self::terminal::Terminal;
use crate::clock::JobControl;
use crate::error::{Error, Result};
use crate::files::FileAccess;
use crate::formats::sofa::SofaReader;
use crate::job::{Context, Ending, Job};
use crate::server::{self, ServeOptions};

/// The argument by which a program says that it does nothing but call [`run`].
const STANDALONE: &str = "--standalone";

/// Runs a binaural listening room.
#[derive(clap::Parser)]
#[command(
    name = "aurig",
    version,
    after_help = "Exit status: 0 done, 1 failed, 2 bad input, 3 a check did not pass."
)]
struct CommandLine {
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
    Serve(ServeOptions),
    /// Silence a daemon's outputs, halt its table, and cancel its jobs
    Stop,
    /// List a daemon's jobs, or watch or steer one
    Jobs {
        #[command(subcommand)]
        action: Option<remote::JobAction>,
    },
    /// Print the script with which a shell completes aurig's commands and options
    #[command(after_help = completions::HELP)]
    Completions { shell: clap_complete::Shell },
}

/// Runs the `aurig` command, and returns its exit status. The first argument is the program's name.
///
/// This takes over the signals and the logging of the process. The command `serve` also changes
/// the working directory.
///
/// A damaged SOFA file can crash or hang the HDF5 library. A program that does nothing but pass its
/// own arguments to this function should insert `--standalone` after its name. It is then started
/// again as a child process, which reads each SOFA file first. No other program is started again.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let mut arguments: Vec<OsString> = arguments.into_iter().collect();
    if arguments.get(1).is_none_or(|word| word != STANDALONE) {
        return run_command(&arguments);
    }
    arguments.remove(1);
    if arguments[1..] == [SofaReader::PROBE_ARGUMENT] {
        SofaReader::run_as_probe();
    }
    let _probing = SofaReader::start_probing();
    run_command(&arguments)
}

fn run_command(arguments: &[OsString]) -> u8 {
    let (command_line, matches) = match parse(arguments) {
        Ok(parsed) => parsed,
        Err(error) => {
            let as_json = arguments.iter().any(|word| word == "--json");
            return report_parse_error(&error, as_json);
        }
    };
    start_logging(command_line.verbose);

    let terminal = Rc::new(Terminal::new());
    let result = execute(&command_line, &matches, &terminal);
    terminal.finish();
    let ending = match result {
        Ok(Some(ending)) => ending,
        Ok(None) => return Ending::DONE,
        Err(error) => error.into(),
    };
    let exit_status = ending.exit_status;
    output::print_ending(ending, command_line.json, &terminal);
    exit_status
}

/// Also returns clap's matches, from which the JSON of a job for a daemon is made.
fn parse(arguments: &[OsString]) -> clap::error::Result<(CommandLine, ArgMatches)> {
    let matches = CommandLine::command().try_get_matches_from(arguments)?;
    let command_line = CommandLine::from_arg_matches(&matches)?;
    Ok((command_line, matches))
}

/// Carries out the command. Returns `None` if the command has already printed all of its output.
fn execute(
    command_line: &CommandLine,
    matches: &ArgMatches,
    terminal: &Rc<Terminal>,
) -> Result<Option<Ending>> {
    let as_json = command_line.json;
    let daemon = || {
        let address = command_line.daemon.as_deref();
        address.map(DaemonClient::new).transpose()
    };
    let required_daemon =
        || daemon()?.ok_or_else(|| Error::input("this command needs --daemon URL"));

    let ending = match &command_line.command {
        Command::Job(job) => match daemon()? {
            Some(client) => remote::run_job(&client, matches, terminal)?,
            None => run_locally(job, terminal),
        },
        Command::Stop => remote::stop(&required_daemon()?)?,
        Command::Jobs { action } => remote::jobs(&required_daemon()?, action.as_ref(), terminal)?,
        Command::Serve(options) => {
            if daemon()?.is_some() {
                return Err(Error::input("`serve` takes --listen, not --daemon"));
            }
            let quit = signals::control_for_process(OnHangup::KeepRunning);
            server::run(options, &quit, |info| output::announce(info, as_json))?;
            return Ok(None);
        }
        // The words to complete are those of this program, so --daemon is ignored.
        Command::Completions { shell } => {
            output::print(&completions::text(*shell, CommandLine::command(), as_json));
            return Ok(None);
        }
    };
    Ok(Some(ending))
}

fn run_locally(job: &Job, terminal: &Rc<Terminal>) -> Ending {
    let control = if !job.can_be_cancelled() {
        JobControl::default()
    } else if job.ends_with_terminal() {
        signals::control_for_process(OnHangup::Cancel)
    } else {
        signals::control_for_process(OnHangup::KeepRunning)
    };
    let display = Rc::clone(terminal);
    let context = Context {
        control,
        person: Rc::<Terminal>::clone(terminal),
        operator: Rc::<Terminal>::clone(terminal),
        on_event: Box::new(move |event| display.show(&event)),
        monitor: None,
        file_access: FileAccess::unrestricted(),
        real_time_log: None,
    };
    Ending::of(job.run(context))
}

/// Prints clap's error, and returns the exit status. The help and the version also come this way,
/// because clap delivers them as errors.
fn report_parse_error(error: &clap::Error, as_json: bool) -> u8 {
    let _ = error.print();
    let _ = io::stdout().flush();
    if !error.use_stderr() {
        return Ending::DONE;
    }
    if as_json {
        let text = error.to_string();
        let message = text.trim().trim_start_matches("error: ");
        output::print_error_as_json(Error::input(message));
    }
    Ending::BAD_INPUT
}

/// Logs to standard error. The variable `RUST_LOG` overrides the level that `-v` selects.
fn start_logging(verbose: u8) {
    let level = match verbose {
        0 => "warn",
        1 => "info",
        2 => "debug",
        _ => "trace",
    };
    let filter = EnvFilter::try_from_default_env()
        .unwrap_or_else(|_| EnvFilter::new(format!("aurig={level}")));
    let _ = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(io::stderr)
        .with_ansi(false)
        .log_internal_errors(false)
        .try_init();
}
