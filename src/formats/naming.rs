//! Reads the loudspeaker, yaw and listening position from the name of a sound file, and makes such
//! names.

use std::sync::LazyLock;

use regex::{Captures, Regex, RegexBuilder};

use crate::geometry::Position;
use crate::geometry::speakers::SpeakerDescription;

/// A number in a name. Its decimal mark may be spelt `pt` or `p`.
const NUMBER: &str = r"[+-]?[0-9]{1,6}(?:(?:[.,]|pt?)[0-9]{1,9})?";

/// What a file's name says. Angles are in degrees, positive to the left and up.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct NameFields {
    pub azimuth: Option<f64>,
    pub elevation: Option<f64>,
    pub yaw: Option<f64>,
    pub position: Option<Position>,
}

/// Expressions for the usual ways to state each value in a name.
struct UsualForms {
    azimuth: Regex,
    elevation: Regex,
    yaw: Regex,
    /// A loudspeaker label of ITU-R BS.2051, such as `M+030`: a layer and an azimuth.
    label: Regex,
    /// `LFE`, `subwoofer` or `sub`. A `sub` before a number is more likely a subject.
    subwoofer: Regex,
    position: Regex,
}

static USUAL_FORMS: LazyLock<UsualForms> = LazyLock::new(|| {
    let at_word_start =
        |form: &str| compile(&format!("(?:^|[^a-z]){form}")).expect("it is well formed");
    let number_after = |words: &str| at_word_start(&format!("(?:{words})[_ =]?(?<n>{NUMBER})"));
    UsualForms {
        azimuth: number_after("loudspeaker|speaker|spk|ls|source|src|azimuth|azim?|az"),
        elevation: number_after("elevation|elev?|el"),
        yaw: number_after("yaw|head|hato|rotation|rot"),
        label: at_word_start("(?<layer>uh|[mubt])(?<n>[+-][0-9]{3})"),
        subwoofer: at_word_start(
            r"(?:(?<name>(?:lfe|subwoofer)[0-9]?)(?:[^a-z0-9]|$)|(?<short>sub)(?:[^a-z0-9]+[a-z]|$))",
        ),
        position: at_word_start(&format!("x(?<x>{NUMBER})_?y(?<y>{NUMBER})")),
    }
});

fn compile(expression: &str) -> Result<Regex, regex::Error> {
    RegexBuilder::new(expression).case_insensitive(true).build()
}

/// The number that the capture group `group` has matched.
fn number(found: &Captures, group: &str) -> Option<f64> {
    let text = found.name(group)?.as_str().to_lowercase();
    text.replace("pt", ".")
        .replace(['p', ','], ".")
        .parse()
        .ok()
}

/// The nominal elevation of a layer of ITU-R BS.2051.
fn layer_elevation(layer: &str) -> Option<f64> {
    match layer.to_uppercase().as_str() {
        "M" => Some(0.0),
        "U" => Some(30.0),
        "UH" => Some(45.0),
        "T" => Some(90.0),
        "B" => Some(-30.0),
        _ => None,
    }
}

fn position_in(name: &str) -> Option<Position> {
    let found = USUAL_FORMS.position.captures(name)?;
    Some([number(&found, "x")?, number(&found, "y")?].into())
}

/// The loudspeaker's name and role, where a name has a label such as `M+030`, or a word for a subwoofer.
pub fn speaker_in(name: &str) -> SpeakerDescription {
    let forms = &*USUAL_FORMS;
    let mut speaker = SpeakerDescription::default();
    if let Some(found) = forms.subwoofer.captures(name)
        && let Some(word) = found.name("name").or(found.name("short"))
    {
        speaker.name = word.as_str().to_owned();
        speaker.is_subwoofer = true;
    } else if let Some(label) = forms.label.captures(name) {
        speaker.name = format!("{}{}", &label["layer"], &label["n"]).to_uppercase();
    }
    speaker
}

impl NameFields {
    /// Reads a name by the usual words, as in `LS30_yaw-40`, `az30 el10`, `M+030` or `x0pt5y-1`.
    pub fn guess(name: &str) -> Self {
        let forms = &*USUAL_FORMS;
        let angle = |form: &Regex| number(&form.captures(name)?, "n");
        let label = forms.label.captures(name);
        let label_elevation = label.and_then(|label| layer_elevation(&label["layer"]));
        Self {
            azimuth: angle(&forms.label).or(angle(&forms.azimuth)),
            elevation: angle(&forms.elevation).or(label_elevation),
            yaw: angle(&forms.yaw),
            position: position_in(name),
        }
    }

    /// A file name without its extension, from which [`Self::guess`] reads these angles back.
    pub fn stem(&self) -> String {
        let mut parts = Vec::new();
        if let Some(azimuth) = self.azimuth {
            parts.push(format!("speaker{azimuth}"));
        }
        if let Some(elevation) = self.elevation.filter(|degrees| *degrees != 0.0) {
            parts.push(format!("elevation{elevation}"));
        }
        if let Some(yaw) = self.yaw {
            parts.push(format!("yaw{yaw}"));
        }
        parts.join("_")
    }
}

/// The user's description of a set of names. `{azimuth}`, `{elevation}` and `{yaw}` stand for the
/// numbers, and `*` for any text. A minus, as in `{-yaw}`, marks an angle that counts the other
/// way.
#[derive(Clone, Debug)]
pub struct NamePattern {
    expression: Regex,
    /// The fields that the user has marked with a minus.
    reversed_fields: Vec<&'static str>,
}

impl std::str::FromStr for NamePattern {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut form = regex::escape(&text.replace("{speaker}", "{azimuth}")).replace(r"\*", ".*?");
        let mut reversed_fields = Vec::new();
        for field in ["azimuth", "elevation", "yaw"] {
            let plain = format!(r"\{{{field}\}}");
            let reversed = format!(r"\{{\-{field}\}}");
            if form.contains(&reversed) {
                reversed_fields.push(field);
            }
            form = form
                .replace(&reversed, &plain)
                .replace(&plain, &format!("(?<{field}>{NUMBER})"));
        }

        let has_unknown_field = form.contains(r"\{");
        match compile(&format!(r"(?:^|/){form}(?:\.[a-z]+)?$")) {
            Ok(expression) if !has_unknown_field => Ok(Self {
                expression,
                reversed_fields,
            }),
            _ => Err("its fields are {azimuth}, {elevation} and {yaw}, each once at most".into()),
        }
    }
}

impl NamePattern {
    /// What `name` says, if it matches the pattern.
    pub fn read(&self, name: &str) -> Option<NameFields> {
        let found = self.expression.captures(name)?;
        let angle = |field: &'static str| {
            let sign = if self.reversed_fields.contains(&field) {
                -1.0
            } else {
                1.0
            };
            Some(sign * number(&found, field)?)
        };
        Some(NameFields {
            azimuth: angle("azimuth"),
            elevation: angle("elevation"),
            yaw: angle("yaw"),
            position: position_in(name),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn angles(named: NameFields) -> [Option<f64>; 3] {
        [named.azimuth, named.elevation, named.yaw]
    }

    #[test]
    fn the_names_of_public_sets_are_understood() {
        let salford = NameFields::guess("SBSBRIR_x0pt5y-0pt5_LS30deg.wav");
        assert_eq!(angles(salford), [Some(30.0), None, None]);
        assert_eq!(salford.position, Some([0.5, -0.5].into()));
        assert_eq!(
            angles(NameFields::guess("BBCRD_LR_U-045.wav")),
            [Some(-45.0), Some(30.0), None]
        );
        assert_eq!(
            angles(NameFields::guess("Speaker 110/YAW_-2,5.WAV")),
            [Some(110.0), None, Some(-2.5)]
        );
        assert_eq!(
            NameFields::guess("halls2_brir+40.wav"),
            NameFields::default()
        );

        let named = NameFields {
            azimuth: Some(22.5),
            elevation: Some(-10.0),
            yaw: Some(358.0),
            position: None,
        };
        assert_eq!(NameFields::guess(&(named.stem() + ".wav")), named);
    }

    #[test]
    fn a_pattern_says_what_the_numbers_are_and_which_way_they_count() {
        let pattern: NamePattern = "*_{speaker}_h{-yaw}".parse().unwrap();
        assert_eq!(
            angles(pattern.read("a/take_30_H+40.wav").unwrap()),
            [Some(30.0), None, Some(-40.0)]
        );
        assert!(pattern.read("notes.wav").is_none());
        assert!("{yaw}{yaw}".parse::<NamePattern>().is_err());
        assert!("{angle}".parse::<NamePattern>().is_err());
    }
}
