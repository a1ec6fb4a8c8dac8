//! Looks up the jobs' commands and arguments in clap's description of the command line.

use std::any::TypeId;
use std::ffi::OsStr;
use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, Command, Subcommand};

use crate::error::{Error, Result};
use crate::job::Job;
use crate::rig::suggest_word;

/// The command of one job.
pub struct JobCommand {
    /// All of the command's words, such as `calibrate latency`.
    pub name: String,
    pub command: Command,
}

/// A parser whose subcommands are the jobs. It expects no program name before them.
pub fn parser() -> Command {
    Job::augment_subcommands(Command::new("aurig").no_binary_name(true))
}

pub fn all_commands() -> Vec<JobCommand> {
    parser().get_subcommands().flat_map(jobs_under).collect()
}

/// The jobs among the subcommands of `command`, or `command` itself if it has no subcommands.
fn jobs_under(command: &Command) -> Vec<JobCommand> {
    let word = command.get_name();
    if !command.has_subcommands() {
        return vec![JobCommand {
            name: word.to_owned(),
            command: command.clone(),
        }];
    }
    let mut jobs: Vec<JobCommand> = command.get_subcommands().flat_map(jobs_under).collect();
    for job in &mut jobs {
        job.name = format!("{word} {}", job.name);
    }
    jobs
}

/// The command of the job with this name.
pub fn find_command(name: &str) -> Result<Command> {
    let jobs = all_commands();
    if let Some(job) = jobs.iter().find(|job| job.name == name) {
        return Ok(job.command.clone());
    }
    let names: Vec<&str> = jobs.iter().map(|job| job.name.as_str()).collect();
    if name.is_empty() {
        let error = Error::input("the key `job` must name a job");
        return Err(error.help(format!("there are: {}", names.join(", "))));
    }
    Err(Error::input(format!("unknown job `{name:.64}`")).help(suggest_word(name, names)))
}

/// The argument's key in JSON.
pub fn key(argument: &Arg) -> String {
    let name = argument.get_long().unwrap_or(argument.get_id().as_str());
    name.replace('-', "_")
}

pub fn required_keys(command: &Command) -> Vec<String> {
    command
        .get_arguments()
        .filter(|argument| argument.is_required_set())
        .map(key)
        .collect()
}

/// Whether the argument's values are parsed into the type `T`.
pub fn has_type<T: 'static>(argument: &Arg) -> bool {
    argument.get_value_parser().type_id() == TypeId::of::<T>()
}

pub fn is_path(argument: &Arg) -> bool {
    has_type::<PathBuf>(argument)
}

/// Whether the argument is an option without a value, such as `--loop`.
pub fn is_flag(argument: &Arg) -> bool {
    matches!(argument.get_action(), ArgAction::SetTrue)
}

pub fn is_repeatable(argument: &Arg) -> bool {
    matches!(argument.get_action(), ArgAction::Append)
}

/// The matches of the last subcommand, which hold the job's arguments.
pub fn innermost(mut matches: &ArgMatches) -> &ArgMatches {
    while let Some((_, inner)) = matches.subcommand() {
        matches = inner;
    }
    matches
}

/// The argument's values as they were typed, or its default.
pub fn raw_values<'a>(matches: &'a ArgMatches, argument: &Arg) -> Vec<&'a OsStr> {
    match matches.get_raw(argument.get_id().as_str()) {
        Some(values) => values.collect(),
        None => Vec::new(),
    }
}
