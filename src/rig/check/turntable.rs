//! Checks `[turntable]`: its numbers, and that its keys suit its kind of table.

use crate::error::Result;
use crate::rig::Rig;
use crate::turntable::TurntableKind;

pub fn check(rig: &Rig) -> Result<()> {
    check_kind(rig)?;
    check_travel(rig)?;
    check_driver_settings(rig)
}

fn check_kind(rig: &Rig) -> Result<()> {
    let table = &rig.turntable;
    let kind = table.kind;
    rig.require(
        "turntable",
        rig.source.has("turntable.kind") || !rig.source.has("turntable"),
        "missing key `kind`",
    )?;
    let has_port = table.port.as_ref().is_some_and(|port| !port.is_empty());
    rig.require(
        "turntable.port",
        has_port || !kind.is_serial(),
        format!("a {kind} turntable needs a `port`"),
    )?;
    rig.require(
        "turntable.home",
        !table.home || kind.can_home(),
        format!("a {kind} turntable cannot home"),
    )
}

fn check_travel(rig: &Rig) -> Result<()> {
    let table = &rig.turntable;
    let [low, high] = table.limits;
    rig.within("turntable.limits", low, -720.0..=0.0, "° at its lower end")?;
    rig.within("turntable.limits", high, 0.0..=720.0, "° at its upper end")?;
    rig.within("turntable.settle", table.settle, 0.0..=600.0, " s")?;
    rig.within("turntable.timeout", table.timeout, 0.5..=600.0, " s")?;
    rig.within("turntable.tolerance", table.tolerance, 0.001..=2.0, "°")
}

/// Checks the keys that only some kinds of table use.
fn check_driver_settings(rig: &Rig) -> Result<()> {
    let table = &rig.turntable;
    let kind = table.kind;
    rig.require(
        "turntable.address",
        kind != TurntableKind::Et250 || table.socket_address().is_some(),
        "an et250 turntable needs an `address` of the form IP:PORT",
    )?;
    rig.require(
        "turntable.timed_wait",
        !table.timed_wait || kind == TurntableKind::Bk9640,
        format!("a {kind} turntable confirms its arrival, so it takes no `timed_wait`"),
    )?;
    rig.within("turntable.gpib_address", table.gpib_address, 0.0..=30.0, "")?;
    rig.within_if_set(
        "turntable.position_port",
        table.position_port,
        1.0..=65535.0,
        "",
    )?;
    rig.within_if_set("turntable.speed", table.speed, 0.1..=360.0, "°/s")?;
    rig.within_if_set("turntable.baud", table.baud, 300.0..=4e6, "")
}
