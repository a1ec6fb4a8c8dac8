//! Shell completions.

use crate::shell::{Shell, finish};

/// Calls the function that is registered for `aurig`, as bash does on a tab after these words.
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
    let shell = Shell::new();
    shell.write("tab", PRESS_TAB);
    for (typed, offered) in [
        ("meas", "measure"),
        ("measure rig.toml --dry", "--dry-run"),
        ("calibrate lev", "levels"),
    ] {
        let ended = finish(shell.script(&format!("bash tab {typed}"))).expect(0, "");
        assert_eq!(ended.out.trim(), offered);
    }
}

#[test]
fn the_script_is_the_same_as_json_and_needs_no_daemon() {
    let shell = Shell::new();
    let script = shell.run("completions zsh").expect(0, "").out;
    let result = shell.json("completions zsh --daemon ''");
    assert_eq!(result["shell"], "zsh");
    assert_eq!(result["script"].as_str().unwrap().trim(), script.trim());
}
