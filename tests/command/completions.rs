//! The scripts that make a shell complete aurig's commands and options.

use crate::fixtures::sandbox::Sandbox;

/// A bash script that prints what the tab key would offer after `aurig` and the script's arguments.
const PRESS_TAB: &str = r#"
source <("$AURIG" completions bash)
[[ $(complete -p aurig) =~ -F\ ([^ ]+) ]]
COMP_WORDS=(aurig "$@")
COMP_CWORD=$#
"${BASH_REMATCH[1]}" aurig "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
echo "${COMPREPLY[@]}"
"#;

#[test]
fn bash_completes_commands_and_flags() {
    let sandbox = Sandbox::new();
    sandbox.write("tab", PRESS_TAB);
    for (typed, offered) in [
        ("meas", "measure"),
        ("measure rig.toml --dry", "--dry-run"),
        ("calibrate lev", "levels"),
    ] {
        let finished = sandbox
            .run_script(&format!("bash tab {typed}"))
            .assert_success();
        assert_eq!(finished.stdout.trim(), offered);
    }
}

#[test]
fn the_script_is_the_same_as_json_and_needs_no_daemon() {
    let sandbox = Sandbox::new();
    let script = sandbox.run("completions zsh").assert_success().stdout;
    let result = sandbox.run_json("completions zsh --daemon ''");
    assert_eq!(result["shell"], "zsh");
    assert_eq!(result["script"].as_str().unwrap().trim(), script.trim());
}
