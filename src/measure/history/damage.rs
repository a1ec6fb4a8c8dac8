//! What a damaged line of the journal may have said.
//!
//! The loss of a line that speaks against takes must not make those takes count. So the history
//! assumes the worst that fits both the remains of the line and the entries that follow it.

use serde_json::Value;

/// Text with more unprintable characters than this has a stretch of damage.
const MOST_BAD_CHARACTERS: usize = 2;

/// No entry repeats a byte this often, so such a run has overwritten something.
const OVERWRITTEN_BYTES: usize = 32;

/// The entries that damaged lines may have held, as far as their loss could let a wrong take count.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Gap {
    /// A plan, with which a new invocation began.
    pub plan: bool,
    /// An inspection that stopped the run, overruled a fault or put takes under suspicion.
    pub adverse_inspection: bool,
    /// A closing check that put takes in doubt.
    pub failed_closing_check: bool,
    /// The length of the damaged lines.
    pub bytes: usize,
}

impl Gap {
    const ANYTHING: Self = Self {
        plan: true,
        adverse_inspection: true,
        failed_closing_check: true,
        bytes: 0,
    };

    pub fn or(self, other: Self) -> Self {
        Self {
            plan: self.plan || other.plan,
            adverse_inspection: self.adverse_inspection || other.adverse_inspection,
            failed_closing_check: self.failed_closing_check || other.failed_closing_check,
            bytes: self.bytes + other.bytes,
        }
    }
}

/// The remains of one or more damaged lines that have only states of the table between them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Damage {
    /// What the lines may have held if they were once whole.
    gap: Gap,
    /// What is lost if the last line was never written to its end. This is `None` if that cannot be.
    gap_after_crash: Option<Gap>,
}

impl Damage {
    pub fn add_line(&mut self, line: &[u8]) {
        let text = String::from_utf8_lossy(line);
        // After a power cut, some file systems fill the rest of the last line with zeros.
        let text = text.trim_end_matches(['\r', '\n', '\0']);
        let parsed = serde_json::from_str::<Value>(text);
        let is_cut_off = parsed.as_ref().is_err_and(serde_json::Error::is_eof);

        let mut gap = if is_one_entry(text) {
            possible_gap(text)
        } else {
            Gap::ANYTHING
        };
        gap.bytes = line.len();
        self.gap_after_crash = is_cut_off.then(|| self.gap.or(evident_gap(text)));
        self.gap = self.gap.or(gap);
    }

    /// Notes that the invocation wrote another line, so no crash has cut off the line before.
    pub fn rule_out_crash(&mut self) {
        self.gap_after_crash = None;
    }

    /// Nothing can have depended on a line that a crash has cut off, so only its remains count.
    pub fn gap(self) -> Gap {
        self.gap_after_crash.unwrap_or(self.gap)
    }
}

/// Damage that spans a line break leaves the start of one entry, and hides others.
fn is_one_entry(text: &str) -> bool {
    let is_bad =
        |character: &char| character.is_control() || *character == char::REPLACEMENT_CHARACTER;
    let mut runs = text.as_bytes().chunk_by(|one, next| one == next);
    text.chars().filter(is_bad).count() <= MOST_BAD_CHARACTERS
        && runs.all(|run| run.len() < OVERWRITTEN_BYTES)
        && text.matches(r#""entry""#).count() == 1
}

/// What an entry may have said, of which this text remains.
fn possible_gap(text: &str) -> Gap {
    let has = |words: &str| text.contains(words);
    let kind = text
        .strip_prefix(r#"{"entry":""#)
        .and_then(|rest| rest.split_once('"'));
    let nothing = Gap::default();
    match kind.map(|(kind, _)| kind) {
        Some("table" | "take" | "refused") => nothing,
        Some("plan") => Gap {
            plan: true,
            ..nothing
        },
        Some("inspection") => Gap {
            adverse_inspection: !has(r#""stopped":[],"overruled":[]"#)
                || !has(r#""suspicious":false"#),
            ..nothing
        },
        Some("closing") => Gap {
            failed_closing_check: !has(r#""verdict":"steady""#) && !has(r#""binding":false"#),
            ..nothing
        },
        _ => Gap::ANYTHING,
    }
}

/// What this text still says against takes.
fn evident_gap(text: &str) -> Gap {
    let has = |words: &str| text.contains(words);
    let has_failed = has(r#""verdict":"slipped""#) || has(r#""verdict":"drifted""#);
    Gap {
        plan: false,
        adverse_inspection: has(r#""stopped":[{"#),
        failed_closing_check: has_failed && !has(r#""binding":false"#),
        bytes: text.len(),
    }
}
