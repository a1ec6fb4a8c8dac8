//! What the name of a sound file says about its loudspeaker and yaw, and names that say it.

use std::sync::LazyLock;

use regex::{Captures, Regex, RegexBuilder};

use crate::geometry::Position;

/// A decimal mark may be spelt `pt` or `p`.
const NUMBER: &str = r"[+-]?[0-9]{1,6}(?:(?:[.,]|pt?)[0-9]{1,9})?";

/// The nominal elevations of the layers of ITU-R BS.2051.
const LAYERS: [(&str, f64); 3] = [("m", 0.0), ("u", 30.0), ("b", -30.0)];

const FIELDS: [&str; 3] = ["azimuth", "elevation", "yaw"];

/// In degrees, positive to the left and up.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Named {
    pub azimuth: Option<f64>,
    pub elevation: Option<f64>,
    pub yaw: Option<f64>,
    pub position: Option<Position>,
}

fn compiled(expression: &str) -> Result<Regex, regex::Error> {
    RegexBuilder::new(expression).case_insensitive(true).build()
}

fn number(found: &Captures, group: &str) -> Option<f64> {
    let text = found.name(group)?.as_str().to_lowercase();
    text.replace("pt", ".")
        .replace(['p', ','], ".")
        .parse()
        .ok()
}

impl Named {
    /// By the usual words, as in `LS30_yaw-40`, `az30 el10`, `M+030` or `x0pt5y-1`.
    pub fn guess(name: &str) -> Self {
        static FORMS: LazyLock<[Regex; 5]> = LazyLock::new(|| {
            let after = |words: &str| format!("(?:{words})[_ =]?(?<n>{NUMBER})");
            let forms = [
                after("loudspeaker|speaker|spk|ls|source|src|azimuth|azim?|az"),
                after("elevation|elev?|el"),
                after("yaw|head|hato|rotation|rot"),
                "(?<layer>[mub])(?<n>[+-][0-9]{3})".into(),
                format!("x(?<x>{NUMBER})_?y(?<y>{NUMBER})"),
            ];
            forms.map(|own| compiled(&format!("(?:^|[^a-z]){own}")).expect("it is well formed"))
        });
        let [azimuth, elevation, yaw, label, position] =
            FORMS.each_ref().map(|own| own.captures(name));
        let value = |found: &Option<Captures>| number(found.as_ref()?, "n");
        let layer = label.as_ref().and_then(|own| {
            LAYERS
                .iter()
                .find(|layer| layer.0.eq_ignore_ascii_case(&own["layer"]))
        });
        Self {
            azimuth: value(&label).or(value(&azimuth)),
            elevation: value(&elevation).or(layer.map(|own| own.1)),
            yaw: value(&yaw),
            position: position
                .and_then(|own| Some([number(&own, "x")?, number(&own, "y")?].into())),
        }
    }

    /// What [`Named::guess`] reads back.
    pub fn stem(&self) -> String {
        let parts = [
            ("speaker", self.azimuth),
            ("elevation", self.elevation.filter(|own| *own != 0.0)),
            ("yaw", self.yaw),
        ];
        let parts: Vec<String> = parts
            .iter()
            .filter_map(|(word, value)| Some(format!("{word}{}", (*value)?)))
            .collect();
        parts.join("_")
    }
}

/// A name with `{azimuth}`, `{elevation}` and `{yaw}` for its numbers, and `*` for anything. A minus,
/// as in `{-yaw}`, is for an angle that counts the other way.
#[derive(Clone, Debug)]
pub struct Pattern {
    form: Regex,
    signs: [f64; 3],
}

impl std::str::FromStr for Pattern {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut form = regex::escape(&text.replace("{speaker}", "{azimuth}")).replace(r"\*", ".*?");
        let signs = FIELDS.map(|field| {
            let (plain, turned) = (format!(r"\{{{field}\}}"), format!(r"\{{\-{field}\}}"));
            let sign = if form.contains(&turned) { -1.0 } else { 1.0 };
            form = form
                .replace(&turned, &plain)
                .replace(&plain, &format!("(?<{field}>{NUMBER})"));
            sign
        });
        let form = compiled(&format!(r"(?:^|/){form}(?:\.[a-z]+)?$"))
            .ok()
            .filter(|_| !form.contains(r"\{"));
        let form =
            form.ok_or("its fields are {azimuth}, {elevation} and {yaw}, each once at most")?;
        Ok(Self { form, signs })
    }
}

impl Pattern {
    pub fn read(&self, name: &str) -> Option<Named> {
        let found = self.form.captures(name)?;
        let [azimuth, elevation, yaw] =
            [0, 1, 2].map(|n| Some(self.signs[n] * number(&found, FIELDS[n])?));
        Some(Named {
            azimuth,
            elevation,
            yaw,
            position: Named::guess(name).position,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn angles(named: Named) -> [Option<f64>; 3] {
        [named.azimuth, named.elevation, named.yaw]
    }

    #[test]
    fn the_names_of_public_sets_are_understood() {
        let salford = Named::guess("SBSBRIR_x0pt5y-0pt5_LS30deg.wav");
        assert_eq!(angles(salford), [Some(30.0), None, None]);
        assert_eq!(salford.position, Some([0.5, -0.5].into()));
        assert_eq!(
            angles(Named::guess("BBCRD_LR_U-045.wav")),
            [Some(-45.0), Some(30.0), None]
        );
        assert_eq!(
            angles(Named::guess("Speaker 110/YAW_-2,5.WAV")),
            [Some(110.0), None, Some(-2.5)]
        );
        assert_eq!(Named::guess("halls2_brir+40.wav"), Named::default());

        let own = Named {
            azimuth: Some(22.5),
            elevation: Some(-10.0),
            yaw: Some(358.0),
            position: None,
        };
        assert_eq!(Named::guess(&(own.stem() + ".wav")), own);
    }

    #[test]
    fn a_pattern_says_what_the_numbers_are_and_which_way_they_count() {
        let pattern: Pattern = "*_{speaker}_h{-yaw}".parse().unwrap();
        assert_eq!(
            angles(pattern.read("a/take_30_H+40.wav").unwrap()),
            [Some(30.0), None, Some(-40.0)]
        );
        assert!(pattern.read("notes.wav").is_none());
        assert!("{yaw}{yaw}".parse::<Pattern>().is_err() && "{angle}".parse::<Pattern>().is_err());
    }
}
