//! Puts the diagnosis of a rig's wiring into words.

use serde::Serialize;

use crate::analysis::fault::PartNames;
use crate::analysis::wiring::Diagnosis;
use crate::finding::Finding;

/// Ends the message of a flaw that is only one of several explanations.
const UNCERTAIN: &str = " (or else another of these findings: on this layout they sound alike)";

/// Something that is wrong with a rig.
#[derive(Clone, Debug, Serialize)]
pub struct Defect {
    #[serde(flatten)]
    pub finding: Finding,
    /// Whether a run with this defect would give a wrong dataset.
    pub spoils: bool,
    /// The indices of the loudspeakers that the defect is about.
    #[serde(skip)]
    pub speakers: Vec<usize>,
}

impl Defect {
    /// A defect that is about no particular loudspeaker.
    pub fn of_rig(finding: Finding, spoils: bool) -> Self {
        Self {
            finding,
            spoils,
            speakers: Vec::new(),
        }
    }
}

/// The flaws that are certain, and then those that are only suspected.
pub fn defects(diagnosis: &Diagnosis, names: &PartNames) -> Vec<Defect> {
    let mut defects = Vec::new();
    for (flaws, ending) in [(&diagnosis.flaws, ""), (&diagnosis.suspects, UNCERTAIN)] {
        for flaw in flaws {
            defects.push(Defect {
                finding: Finding::new(flaw.code(), flaw.describe(names) + ending),
                spoils: flaw.spoils(),
                speakers: flaw.speakers(),
            });
        }
    }
    defects
}
