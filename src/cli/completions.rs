//! Shell completions, made from the parser so that they cannot fall behind it.

use clap_complete::Shell;

pub const HELP: &str = "\
To load it, add a line to the shell's start-up file:
  bash        source <(aurig completions bash)
  zsh         source <(aurig completions zsh)     (after compinit)
  fish        aurig completions fish | source
  powershell  aurig completions powershell | Out-String | Invoke-Expression";

pub fn text(shell: Shell, mut command: clap::Command, as_json: bool) -> String {
    let (name, mut script) = (command.get_name().to_owned(), Vec::new());
    clap_complete::generate(shell, &mut command, name, &mut script);
    let script = String::from_utf8_lossy(&script);
    if as_json {
        let result = serde_json::json!({ "shell": shell.to_string(), "script": script });
        return format!("{result:#}");
    }
    script.into_owned()
}
