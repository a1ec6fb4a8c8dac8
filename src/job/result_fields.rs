//! Adds a field to a job's JSON result. The other fields stay as they are, and in their order.

use std::fmt;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

/// The names and the unparsed values of a JSON object.
pub struct ResultFields<'a>(Vec<(String, &'a RawValue)>);

impl<'a> ResultFields<'a> {
    pub fn of(result: &'a RawValue) -> serde_json::Result<Self> {
        let mut reader = serde_json::Deserializer::from_str(result.get());
        reader.deserialize_map(FieldsInOrder).map(Self)
    }

    pub fn remove(&mut self, key: &str) -> Option<&'a RawValue> {
        let index = self.0.iter().position(|(name, _)| name == key)?;
        Some(self.0.remove(index).1)
    }

    /// The object with one more field at its end.
    pub fn with(self, key: &str, value: &impl Serialize) -> serde_json::Result<Box<RawValue>> {
        // The value is one level deep in the result, so its lines are indented once more.
        let value = serde_json::to_string_pretty(value)?.replace('\n', "\n  ");
        let value = RawValue::from_string(value)?;
        let mut fields = self.0;
        fields.push((key.to_owned(), &value));
        let mut json = Vec::new();
        serde_json::Serializer::pretty(&mut json).collect_map(fields)?;
        serde_json::from_slice(&json)
    }
}

/// Reads the fields of a JSON object without parsing their values, which may be large.
struct FieldsInOrder;

impl<'de> Visitor<'de> for FieldsInOrder {
    type Value = Vec<(String, &'de RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut fields = Vec::new();
        while let Some(field) = map.next_entry()? {
            fields.push(field);
        }
        Ok(fields)
    }
}
