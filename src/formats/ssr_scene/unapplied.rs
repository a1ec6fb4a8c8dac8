//! Warns of the settings in a scene that could bear on the sound, and that aurig does not apply.
//!
//! A setting passes in silence if aurig applies it, or if SSR's BRS renderer is known to make no use
//! of it. That renderer has no distance attenuation, no source models and no Doppler effect.

use super::element::{Element, parse_number};
use crate::finding::Code;
use crate::input_warnings;

/// Elements that only describe the scene, name the sound to play, or concern other renderers.
const WITHOUT_EFFECT: [&str; 8] = [
    "header",
    "name",
    "description",
    "file",
    "port",
    "reproduction_setup",
    "decay_exponent",
    "amplitude_reference_distance",
];

/// Attributes that have no effect on the sound, on whichever element they stand.
const ATTRIBUTES_WITHOUT_EFFECT: [&str; 9] = [
    "id",
    "name",
    "fixed",
    "model",
    "length",
    "doppler_effect",
    "version",
    "schemaLocation",
    "noNamespaceSchemaLocation",
];

/// Attributes that change nothing when they are 0.
const NEUTRAL_AT_ZERO: [&str; 3] = ["elevation", "tilt", "delay"];

/// Warns of the settings in `element` and in all elements below it.
pub fn warn(element: Element) {
    let name = element.name();
    for (attribute, value) in element.attributes() {
        let is_neutral = NEUTRAL_AT_ZERO.contains(&attribute) && parse_number(value) == Some(0.0);
        let is_known = applied_attributes(name).contains(&attribute)
            || ATTRIBUTES_WITHOUT_EFFECT.contains(&attribute);
        if !is_known && !is_neutral {
            warn_at(
                element,
                &format!("`{attribute}` of `{name}` is not applied"),
            );
        }
    }
    for child in element.children() {
        if applied_children(name).contains(&child.name()) {
            warn(child);
        } else if !is_without_effect(child, name) {
            warn_at(child, &format!("`{}` is not applied", child.name()));
        }
    }
    warn_of_ports(element);
}

fn applied_attributes(element: &str) -> &'static [&'static str] {
    match element {
        "source" => &["properties_file", "volume", "mute"],
        "position" => &["x", "y", "z"],
        "orientation" => &["azimuth"],
        _ => &[],
    }
}

fn applied_children(element: &str) -> &'static [&'static str] {
    match element {
        "asdf" => &["scene_setup"],
        "scene_setup" => &["volume", "reference", "source"],
        "reference" => &["position", "orientation"],
        "source" => &["position"],
        _ => &[],
    }
}

/// The way in which a source faces is already part of its responses.
fn is_without_effect(element: Element, parent: &str) -> bool {
    WITHOUT_EFFECT.contains(&element.name())
        || (parent == "source" && element.name() == "orientation")
}

/// A dataset has no inputs, only an order of loudspeakers. It is that of the ports if they rise.
fn warn_of_ports(setup: Element) {
    let mut highest = f64::NEG_INFINITY;
    for source in setup.children_named("source") {
        for port in source.children_named("port") {
            let Some(number) = parse_number(port.text()) else {
                continue;
            };
            if number <= highest {
                let why = "`port` is not applied: each source becomes a loudspeaker of its own, in \
                    the order of the scene";
                warn_at(port, why);
                return;
            }
            highest = number;
        }
    }
}

fn warn_at(element: Element, why: &str) {
    let message = format!(
        "{}, line {}: {why}",
        element.path().display(),
        element.line()
    );
    input_warnings::warn(Code::SettingIgnored, message);
}
