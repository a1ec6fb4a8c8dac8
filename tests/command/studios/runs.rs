//! Runs of several positions, their credits, and the analysis of a studio.

mod credits;
mod folders;
mod roles;

use serde_json::Value;

use crate::fixtures::sandbox::{RIG, Sandbox};

/// The test rig with a simulated turntable, and with these further tables.
fn turning_rig(tables: &str) -> String {
    format!("{RIG}[turntable]\nkind = 'sim'\n{tables}\n")
}

/// Measures `rig.toml` into the folder `run`.
#[track_caller]
fn measure(sandbox: &Sandbox, options: &str) -> Value {
    sandbox.run_json(&format!("measure rig.toml --out run {options}"))
}

/// A global attribute of a SOFA file, read with netCDF alone.
#[track_caller]
fn attribute(sandbox: &Sandbox, file: &str, name: &str) -> String {
    let _lock = hdf5_metno_sys::LOCK.lock();
    let file = netcdf::open(sandbox.path(file)).unwrap();
    let value = file.attribute(name).unwrap().value().unwrap();
    value.try_into().unwrap()
}

fn codes_in(findings: &Value) -> Vec<&str> {
    let findings = findings.as_array().unwrap().iter();
    findings
        .map(|finding| finding["code"].as_str().unwrap())
        .collect()
}
