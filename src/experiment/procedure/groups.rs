//! Conditions that are judged against each other.
//!
//! They share their `group` and their stimulus. If a row has both a room and an anechoic version,
//! the two versions are in separate groups.

use crate::error::Error;
use crate::experiment::design::{Condition, Design};
use crate::experiment::file::{Role, listed};
use crate::experiment::study::grouped;

/// The conditions are indices into those of the design.
pub struct Group {
    pub name: String,
    /// Never empty.
    pub tests: Vec<usize>,
    pub reference: Option<usize>,
    pub anchors: Vec<usize>,
}

impl Group {
    /// An error that points at the group's first condition. `why` continues "the group `name`".
    pub fn error(&self, design: &Design, why: &str) -> Error {
        let row = design.conditions[self.tests[0]].row;
        design.error_at(row, "group", format!("the group `{}` {why}", self.name))
    }
}

/// The groups, in the order in which the file first names them.
pub fn of(design: &Design) -> Vec<Group> {
    let conditions = &design.conditions;
    let tests = (0..conditions.len()).filter(|index| conditions[*index].role == Role::Test);
    let key = |index: &usize| {
        let condition = &conditions[*index];
        let first_of_group = conditions
            .iter()
            .position(|other| other.group == condition.group);
        (
            first_of_group,
            condition.stimulus.clone(),
            anechoic_version(design, condition),
        )
    };
    let group = |tests: Vec<usize>| {
        let first = &conditions[tests[0]];
        Group {
            name: name(design, first),
            reference: companions(design, first, Role::Reference).first().copied(),
            anchors: companions(design, first, Role::Anchor),
            tests,
        }
    };
    grouped(tests, key).into_values().map(group).collect()
}

/// Whether the condition is anechoic, if its row has both versions.
fn anechoic_version(design: &Design, condition: &Condition) -> Option<bool> {
    let versions = listed(&design.row_of(condition).anechoic);
    (versions.len() > 1).then_some(condition.anechoic)
}

/// The name of the group that a test condition is in.
fn name(design: &Design, test: &Condition) -> String {
    let mut words = vec![if test.group.is_empty() {
        "all"
    } else {
        &test.group
    }];
    if design.file.stimuli.len() > 1 {
        words.push(&test.stimulus);
    }
    if let Some(anechoic) = anechoic_version(design, test) {
        words.push(if anechoic { "anechoic" } else { "room" });
    }
    words.join(", ")
}

/// The references or the anchors for a test condition. Those without a `group` serve every group
/// that has none itself.
fn companions(design: &Design, test: &Condition, role: Role) -> Vec<usize> {
    let in_group = |group: &str| -> Vec<usize> {
        let suits = |other: &Condition| {
            other.role == role
                && other.group == group
                && other.stimulus == test.stimulus
                && anechoic_version(design, other).is_none_or(|anechoic| anechoic == test.anechoic)
        };
        (0..design.conditions.len())
            .filter(|index| suits(&design.conditions[*index]))
            .collect()
    };
    let found = in_group(&test.group);
    if found.is_empty() {
        in_group("")
    } else {
        found
    }
}
