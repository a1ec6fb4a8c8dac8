//! What `devices` prints.

use super::Rows;
use crate::rig::discovery::Found;

pub fn devices(rows: &mut Rows, found: &Found) {
    let list = |lines: &[String]| {
        if lines.is_empty() {
            "none".into()
        } else {
            lines.join("\n")
        }
    };
    for host in &found.hosts {
        let cards = host.cards.iter().map(|card| {
            let (offer, about) = (&card.offer, card.description.replace('\n', " "));
            format!(
                "{:?}: {} in, {} out, {} ({about})",
                card.device,
                offer.inputs,
                offer.outputs,
                offer.describe_rates()
            )
        });
        rows.add(
            &format!("Host {}", host.host),
            list(&cards.chain(host.problem.clone()).collect::<Vec<_>>()),
        );
    }
    rows.add("Serial ports", list(&found.serial_ports))
        .add("MIDI ports", list(&found.midi_ports));
}
