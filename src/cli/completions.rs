//! Shell completions. They are generated from the parser, so they are never out of date.

use clap_complete::Shell;

pub const HELP: &str = "\
To load it, add a line to the shell's start-up file:
  bash        source <(aurig completions bash)
  zsh         source <(aurig completions zsh)     (after compinit)
  fish        aurig completions fish | source
  powershell  aurig completions powershell | Out-String | Invoke-Expression";

/// The completion script for `shell`, by itself or inside a JSON object.
pub fn text(shell: Shell, mut command: clap::Command, as_json: bool) -> String {
    let name = command.get_name().to_owned();
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, name, &mut script);
    let script = String::from_utf8_lossy(&script);
    if as_json {
        let result = serde_json::json!({ "shell": shell.to_string(), "script": script });
        return format!("{result:#}");
    }
    script.into_owned()
}
