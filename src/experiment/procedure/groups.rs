//! Conditions that are judged against each other. They share their group and their stimulus, and
//! room and anechoic versions of one row stay apart.

use crate::experiment::design::{Condition, Design, listed};
use crate::experiment::file::Role;
use crate::experiment::study::grouped;

pub struct Group {
    pub name: String,
    pub tests: Vec<usize>,
    pub reference: Option<usize>,
    pub anchors: Vec<usize>,
}

/// A reference or an anchor without a group serves every group that has none of its own.
pub fn of(design: &Design) -> Vec<Group> {
    let conditions = &design.conditions;
    let version = |own: &Condition| {
        (listed(&design.rows[own.row].anechoic).len() > 1).then_some(own.anechoic)
    };
    let tests = (0..conditions.len()).filter(|n| conditions[*n].role == Role::Test);
    let key = |n: &usize| {
        let own = &conditions[*n];
        (
            conditions.iter().position(|other| other.group == own.group),
            own.stimulus.clone(),
            version(own),
        )
    };
    let group = |(_, tests): (_, Vec<usize>)| {
        let first = &conditions[tests[0]];
        let of_role = |role: Role| -> Vec<usize> {
            let within = |group: &str| -> Vec<usize> {
                let suits = |own: &Condition| {
                    own.role == role
                        && own.group == group
                        && own.stimulus == first.stimulus
                        && version(own).is_none_or(|own| own == first.anechoic)
                };
                (0..conditions.len())
                    .filter(|n| suits(&conditions[*n]))
                    .collect()
            };
            Some(within(&first.group))
                .filter(|own| !own.is_empty())
                .unwrap_or_else(|| within(""))
        };
        let words = [
            Some(if first.group.is_empty() {
                "all"
            } else {
                &first.group
            }),
            (design.file.stimuli.len() > 1).then_some(first.stimulus.as_str()),
            version(first).map(|own| if own { "anechoic" } else { "room" }),
        ];
        Group {
            name: words.into_iter().flatten().collect::<Vec<_>>().join(", "),
            reference: of_role(Role::Reference).first().copied(),
            anchors: of_role(Role::Anchor),
            tests,
        }
    };
    grouped(tests, key).into_iter().map(group).collect()
}
