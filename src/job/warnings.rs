//! Collects all that a job warns of, and puts it into the job's JSON result.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

use super::result_fields::ResultFields;
use crate::finding::{Code, Finding};

/// A job that runs for hours may warn without end, such as of a tracker that keeps dropping out.
/// Further warnings with the same code are only counted.
const MOST_PER_CODE: usize = 200;

/// A run gives these warnings after its first take, so that the user can still stop it. Its result
/// gives them again with the figures of all takes, and then the early wording is not listed.
const RESTATED: [Code; 3] = [Code::ModestSnr, Code::RoomRings, Code::ArrivalUnconfirmed];

/// The warnings of one job, in their order and each once.
#[derive(Default)]
pub struct WarningList {
    listed: Vec<Finding>,
    /// How many warnings of each code were left out, by the code's name.
    left_out: BTreeMap<String, usize>,
}

impl WarningList {
    pub fn contains(&self, warning: &Finding) -> bool {
        self.listed.contains(warning)
    }

    pub fn add(&mut self, warning: &Finding) {
        if self.contains(warning) {
            return;
        }
        let alike = self
            .listed
            .iter()
            .filter(|listed| listed.code == warning.code);
        if alike.count() < MOST_PER_CODE {
            self.listed.push(warning.clone());
        } else {
            *self.left_out.entry(warning.code.to_string()).or_default() += 1;
        }
    }

    fn findings(&self) -> Vec<Finding> {
        let mut findings = self.listed.clone();
        for (name, count) in &self.left_out {
            findings.push(Finding::new(
                Code::named(name),
                format!("and {count} more of this kind"),
            ));
        }
        findings
    }

    /// Adds the warnings to the list at `key` in a JSON object, after those that the list already has.
    /// The other fields stay as they are, and in their order.
    pub fn add_to(&self, result: &RawValue, key: &str) -> serde_json::Result<Box<RawValue>> {
        let mut fields = ResultFields::of(result)?;
        let mut warnings: Vec<Finding> = match fields.remove(key) {
            Some(listed) => serde_json::from_str(listed.get())?,
            None => Vec::new(),
        };
        let mut restated: Vec<Code> = warnings.iter().map(|warning| warning.code).collect();
        restated.retain(|code| RESTATED.contains(code));
        for warning in self.findings() {
            if !warnings.contains(&warning) && !restated.contains(&warning.code) {
                warnings.push(warning);
            }
        }
        fields.with(key, &warnings)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn added(list: &WarningList, result: &str) -> String {
        let result = RawValue::from_string(result.to_owned()).unwrap();
        list.add_to(&result, "warnings").unwrap().get().to_owned()
    }

    #[test]
    fn warnings_join_those_of_the_result_once_and_the_fields_keep_their_order() {
        let mut list = WarningList::default();
        for message in ["old", "new", "new"] {
            list.add(&Finding::new(Code::Hum, message));
        }
        let text = added(
            &list,
            r#"{"z": 1, "warnings": [{"code": "hum", "message": "old"}], "a": 2}"#,
        );
        assert!(text.find("\"z\"") < text.find("\"a\""));
        let warnings =
            json!([{"code": "hum", "message": "old"}, {"code": "hum", "message": "new"}]);
        assert_eq!(
            serde_json::from_str::<Value>(&text).unwrap(),
            json!({"z": 1, "a": 2, "warnings": warnings})
        );
    }

    #[test]
    fn a_flood_of_one_code_is_counted_and_hides_no_other() {
        let mut list = WarningList::default();
        for number in 0..250 {
            list.add(&Finding::new(Code::TrackerLost, number.to_string()));
        }
        list.add(&Finding::new(Code::Limited, "too loud"));
        let findings = list.findings();
        assert_eq!(findings.len(), 202);
        assert_eq!(findings[200].code, Code::Limited);
        assert_eq!(findings[201].message, "and 50 more of this kind");
    }
}
