//! An output device on a PipeWire desktop, which PipeWire calls a sink.
//!
//! The sink discards its sound, and offers a copy at its monitor ports. PipeWire's own tools make
//! it, so that aurig need not link PipeWire's library. The sink lasts as long as the tool `pw-cli`
//! runs, and that tool ends with aurig, even if aurig is killed.

use std::io::ErrorKind;
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};

use crate::error::{Error, Result};

/// The key under which the session manager keeps the output device that the user has chosen.
const CHOSEN_SINK: &str = "default.configured.audio.sink";

pub struct Sink {
    /// The name that the desktop shows, which is also the sink's name as a JACK client.
    description: String,
    /// The name by which PipeWire's settings refer to the sink.
    node_name: String,
    owner: Child,
    /// The user's choice of a device before this sink, as PipeWire stores it, if there was one.
    earlier_choice: Option<Value>,
}

impl Sink {
    /// `positions` has PipeWire's name for each channel, such as `FL` or `AUX0`.
    pub fn create(description: &str, positions: &[String]) -> Result<Self> {
        let node_name = description.replace(' ', "_");
        // A killed aurig leaves its sink as the choice, which is then no choice to return to.
        let earlier_choice = chosen_sink()?.filter(|choice| choice["name"] != *node_name);
        let properties = json!({
            "factory.name": "support.null-audio-sink",
            "media.class": "Audio/Sink",
            "node.name": node_name,
            "node.description": description,
            "audio.channels": positions.len(),
            "audio.position": positions,
            // The desktop's volume control acts on what aurig gets.
            "monitor.channel-volumes": true,
            // The sound card sets the pace, and never the sink's timer.
            "priority.driver": 0,
        });
        let mut command = Command::new("pw-cli");
        command
            .args(["--monitor", "create-node", "adapter"])
            .arg(properties.to_string())
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        end_with_this_thread(&mut command);
        let owner = command.spawn().map_err(|why| cannot_run("pw-cli", &why))?;
        Ok(Self {
            description: description.to_owned(),
            node_name,
            owner,
            earlier_choice,
        })
    }

    pub fn description(&self) -> &str {
        &self.description
    }

    /// Makes this sink the desktop's output device. Programs that are playing move to it.
    pub fn choose(&self) -> Result<()> {
        choose_sink(Some(&json!({ "name": self.node_name })))
    }

    /// Fails if the sink is gone.
    pub fn check(&mut self) -> Result<()> {
        match self.owner.try_wait() {
            Ok(None) => Ok(()),
            _ => Err(Error::audio(format!(
                "the desktop's output device `{}` is gone",
                self.description
            ))),
        }
    }
}

impl Drop for Sink {
    /// Gives the desktop its earlier device back, unless the user has chosen another since. If that
    /// fails, the session manager picks a device by itself.
    fn drop(&mut self) {
        let choice = chosen_sink().ok().flatten();
        if choice.is_some_and(|choice| choice["name"] == *self.node_name) {
            let _ = choose_sink(self.earlier_choice.as_ref());
        }
        let _ = self.owner.kill();
        let _ = self.owner.wait();
    }
}

/// Lets the kernel end the command's process when the thread that started it ends. The process gets
/// a group of its own, so that Ctrl-C reaches aurig alone and the sound can fade out.
#[cfg(target_os = "linux")]
fn end_with_this_thread(command: &mut Command) {
    use std::os::unix::process::CommandExt;

    use rustix::process::{Signal, set_parent_process_death_signal};

    command.process_group(0);
    // SAFETY: the closure makes one system call, and neither allocates nor locks.
    unsafe { command.pre_exec(|| Ok(set_parent_process_death_signal(Some(Signal::KILL))?)) };
}

#[cfg(not(target_os = "linux"))]
fn end_with_this_thread(_: &mut Command) {}

fn chosen_sink() -> Result<Option<Value>> {
    Ok(parse_value(&metadata(&["0", CHOSEN_SINK])?))
}

/// Without a `choice`, the session manager picks the device.
fn choose_sink(choice: Option<&Value>) -> Result<()> {
    match choice {
        Some(choice) => metadata(&["0", CHOSEN_SINK, &choice.to_string(), "Spa:String:JSON"])?,
        None => metadata(&["--delete", "0", CHOSEN_SINK])?,
    };
    Ok(())
}

/// Runs `pw-metadata`, and returns what it prints.
fn metadata(arguments: &[&str]) -> Result<String> {
    let output = Command::new("pw-metadata")
        .args(arguments)
        .stdin(Stdio::null())
        .output()
        .map_err(|why| cannot_run("pw-metadata", &why))?;
    if !output.status.success() {
        return Err(Error::audio("cannot reach PipeWire")
            .help("--desktop needs a desktop that runs PipeWire, and aurig must run as its user"));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// The value in a line such as `update: id:0 key:'…' value:'{"name":"card"}' type:'…'`.
fn parse_value(printed: &str) -> Option<Value> {
    let (_, rest) = printed.split_once(" value:'")?;
    let (value, _) = rest.rsplit_once("' type:")?;
    serde_json::from_str(value).ok()
}

fn cannot_run(tool: &str, why: &std::io::Error) -> Error {
    let error = Error::audio(format!("cannot run {tool}: {why}"));
    match why.kind() {
        ErrorKind::NotFound => error.help("install PipeWire's tools, on Debian `pipewire-bin`"),
        _ => error,
    }
}
