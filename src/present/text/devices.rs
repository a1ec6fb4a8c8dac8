//! What `devices` prints.

use super::Rows;
use crate::rig::discovery::DeviceList;

pub fn devices(rows: &mut Rows, found: &DeviceList) {
    for host in &found.hosts {
        let mut lines = Vec::new();
        for card in &host.cards {
            lines.push(format!(
                "{:?}: {} in, {} out, {} ({})",
                card.device,
                card.capabilities.inputs,
                card.capabilities.outputs,
                card.capabilities.describe_rates(),
                card.description.replace('\n', " ")
            ));
        }
        lines.extend(host.problem.clone());
        rows.add(&format!("Host {}", host.host), lines_or_none(&lines));
    }
    rows.add("Serial ports", lines_or_none(&found.serial_ports));
    rows.add("MIDI ports", lines_or_none(&found.midi_ports));
}

fn lines_or_none(lines: &[String]) -> String {
    if lines.is_empty() {
        "none".into()
    } else {
        lines.join("\n")
    }
}
