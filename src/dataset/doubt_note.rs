//! Carries what is known against a dataset into the files that are made from it, and back.
//!
//! A SOFA file holds such doubts in attributes. A WAV file holds them in its comment, as a note: a
//! title, a line for people for each doubt, and the lines from which `import` restores the attributes.

use std::collections::BTreeSet;

use crate::finding::{Code, Finding};
use crate::formats::sofa::{Attributes, BAKED_EQUALISERS, Catalogue};
use crate::formats::sound::NOTE_TITLE;

/// The attribute for those doubts that have no attribute of their own, such as a mirrored look.
const WARNINGS: &str = "Warnings";

/// An attribute that holds one kind of doubt.
struct DoubtAttribute {
    name: &'static str,
    /// The code of the doubt that the attribute gives rise to.
    code: Option<Code>,
    /// What stands between the attribute's items.
    separator: &'static str,
}

#[rustfmt::skip]
const ATTRIBUTES: [DoubtAttribute; 6] = [
    DoubtAttribute { name: "DoubtfulYaws", code: Some(Code::DatasetDoubtful), separator: "," },
    DoubtAttribute { name: "UnconfirmedYaws", code: Some(Code::ArrivalUnconfirmed), separator: "," },
    DoubtAttribute { name: "Overruled", code: Some(Code::DatasetOverruled), separator: "\n" },
    DoubtAttribute { name: BAKED_EQUALISERS, code: Some(Code::AlreadyEqualised), separator: "\n" },
    DoubtAttribute { name: "Doubts", code: Some(Code::DatasetDoubtful), separator: "\n" },
    DoubtAttribute { name: WARNINGS, code: None, separator: "\n" },
];

/// The note for files with these doubts, which the `attributes` hold. It is empty if there is no doubt.
pub fn write(doubts: &[Finding], attributes: &Attributes) -> String {
    if doubts.is_empty() {
        return String::new();
    }
    let mut note = format!("{NOTE_TITLE}\n");
    for Finding { code, message } in doubts {
        note += &format!("- {code}: {message}\n");
    }
    note += "\nThe attributes that `aurig import` restores:\n";
    for (name, text) in attributes {
        for line in text.lines() {
            note += &format!("{name}: {line}\n");
        }
    }
    note
}

pub fn is_note(text: &str) -> bool {
    text.starts_with(NOTE_TITLE)
}

/// The attributes that these comments of sound files hold together. Comments that are not notes are
/// passed over.
pub fn read(comments: &BTreeSet<String>) -> Attributes {
    let notes = comments.iter().filter(|comment| is_note(comment));
    let lines: Vec<&str> = notes.flat_map(|note| note.lines()).collect();
    let mut attributes = Attributes::new();
    for attribute in ATTRIBUTES {
        let prefix = format!("{}: ", attribute.name);
        let mut items = Vec::new();
        for item in lines.iter().filter_map(|line| line.strip_prefix(&prefix)) {
            if !items.contains(&item) {
                items.push(item);
            }
        }
        if !items.is_empty() {
            attributes.push((attribute.name, items.join(attribute.separator)));
        }
    }
    attributes
}

/// The attributes that hold the doubts about this dataset, and the warnings that it has stored.
pub fn attributes(catalogue: &Catalogue) -> Attributes {
    let doubts = catalogue.doubts();
    let mut attributes = Attributes::new();
    for attribute in ATTRIBUTES {
        let is_in_force = doubts
            .iter()
            .any(|doubt| Some(doubt.code) == attribute.code);
        if is_in_force && let Some(text) = catalogue.reader.text(attribute.name) {
            attributes.push((attribute.name, text));
        }
    }

    let has_attribute = |code| ATTRIBUTES.iter().any(|known| known.code == Some(code));
    let others = doubts
        .into_iter()
        .filter(|doubt| !has_attribute(doubt.code));
    let mut warnings = Vec::from_iter(catalogue.reader.text(WARNINGS));
    warnings.extend(others.map(|doubt| doubt.message));
    if !warnings.is_empty() {
        attributes.push((WARNINGS, warnings.join("\n")));
    }
    attributes
}
