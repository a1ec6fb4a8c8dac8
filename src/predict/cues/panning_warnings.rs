//! Gathers the warnings of panning to many directions, so that each kind is reported once.

use std::cell::RefCell;

use crate::finding::Code;
use crate::progress::Progress;

#[derive(Default)]
pub struct PanningWarnings(RefCell<Vec<Warning>>);

struct Warning {
    code: Code,
    /// The message for the first direction that gave this warning.
    message: String,
    /// The further directions whose message was another, in degrees.
    further_azimuths: Vec<f64>,
}

impl PanningWarnings {
    pub fn add(&self, azimuth: f64, code: Code, message: String) {
        let mut warnings = self.0.borrow_mut();
        match warnings.iter_mut().find(|warning| warning.code == code) {
            Some(known) if known.message == message => {}
            Some(known) => known.further_azimuths.push(azimuth),
            None => warnings.push(Warning {
                code,
                message,
                further_azimuths: Vec::new(),
            }),
        }
    }

    pub fn report(self, progress: &dyn Progress) {
        for warning in self.0.into_inner() {
            let mut message = warning.message;
            if !warning.further_azimuths.is_empty() {
                let azimuths: Vec<String> = warning
                    .further_azimuths
                    .iter()
                    .map(f64::to_string)
                    .collect();
                message += &format!("; likewise at azimuth {}", azimuths.join(","));
            }
            progress.warn(warning.code, message);
        }
    }
}
