//! Head orientations, and the lists of them that users write.

use std::collections::HashSet;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// A list may have this number of yaws, which is one every tenth of a degree around the circle.
const MOST_YAWS: usize = 3600;

/// A [`Yaw`] counts millidegrees.
const STEPS_PER_DEGREE: f64 = 1000.0;

/// Evenly spaced yaws are printed as a range if there are at least this number of them.
const SHORTEST_PRINTED_RANGE: usize = 5;

/// A head orientation modulo 360°, held in millidegrees so that equal yaws compare equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "f64", into = "f64")]
pub struct Yaw(u32);

impl Yaw {
    pub const ZERO: Self = Self(0);

    /// The yaw in degrees, within [0, 360).
    pub fn degrees(self) -> f64 {
        f64::from(self.0) / STEPS_PER_DEGREE
    }
}

impl From<f64> for Yaw {
    fn from(degrees: f64) -> Self {
        let steps = (degrees.rem_euclid(360.0) * STEPS_PER_DEGREE).round();
        Self((steps % (360.0 * STEPS_PER_DEGREE)) as u32)
    }
}

impl From<Yaw> for f64 {
    fn from(yaw: Yaw) -> Self {
        yaw.degrees()
    }
}

impl fmt::Display for Yaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.degrees().fmt(f)
    }
}

/// Distinct yaws in the order given. Written as `0,30,-40`, `0:2:358`, or a mix of both.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Yaws(pub Vec<Yaw>);

impl FromIterator<Yaw> for Yaws {
    fn from_iter<I: IntoIterator<Item = Yaw>>(yaws: I) -> Self {
        let mut seen = HashSet::new();
        Self(yaws.into_iter().filter(|yaw| seen.insert(*yaw)).collect())
    }
}

impl FromStr for Yaws {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut yaws = Self::default();
        for item in text.split(',') {
            let numbers = item.split(':').map(number).collect::<Result<Vec<_>, _>>()?;
            let more = match numbers[..] {
                [single] => vec![single.into()],
                [first, step, last] => range(first, step, last)?,
                _ => {
                    return Err(format!(
                        "write `{item}` as FIRST:STEP:LAST, such as 0:2:358"
                    ));
                }
            };
            yaws = yaws.0.into_iter().chain(more).collect();
            if yaws.0.len() > MOST_YAWS {
                return Err(too_many());
            }
        }
        Ok(yaws)
    }
}

/// Prints what [`FromStr`] reads, with evenly spaced yaws shortened to ranges.
impl fmt::Display for Yaws {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let step = |pair: &[Yaw]| i64::from(pair[1].0) - i64::from(pair[0].0);
        let mut items = Vec::new();
        let mut rest = &self.0[..];
        while let Some(first) = rest.first() {
            let run = 1 + rest
                .windows(2)
                .take_while(|pair| step(pair) == step(rest))
                .count();
            if run >= SHORTEST_PRINTED_RANGE {
                let degrees = step(rest) as f64 / STEPS_PER_DEGREE;
                items.push(format!("{first}:{degrees}:{}", rest[run - 1]));
                rest = &rest[run..];
            } else {
                items.push(first.to_string());
                rest = &rest[1..];
            }
        }
        f.write_str(&items.join(","))
    }
}

/// Parses a number that a user wrote. Its magnitude must be below a million.
pub(super) fn number(text: &str) -> Result<f64, String> {
    let parsed = text.trim().parse::<f64>().ok();
    parsed
        .filter(|value| value.abs() < 1e6)
        .ok_or_else(|| format!("`{text}` is not a number below a million"))
}

fn range(first: f64, step: f64, last: f64) -> Result<Vec<Yaw>, String> {
    let steps = (last - first) / step;
    if step == 0.0 || steps < 0.0 {
        return Err(format!("steps of {step} never lead from {first} to {last}"));
    }
    if steps > MOST_YAWS as f64 + 0.5 {
        return Err(too_many());
    }
    // 0:0.1:0.3 must reach 0.3, although 0.3 / 0.1 is just below 3.
    let count = (steps + 1e-9) as usize;
    Ok((0..=count)
        .map(|n| (first + n as f64 * step).into())
        .collect())
}

fn too_many() -> String {
    format!("the limit is {MOST_YAWS} yaws")
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn degrees(text: &str) -> Vec<f64> {
        let yaws: Yaws = text.parse().unwrap();
        yaws.0.into_iter().map(Yaw::degrees).collect()
    }

    #[test]
    fn yaws_keep_their_order_modulo_360_without_repeats() {
        assert_eq!(degrees("-40, 0,400,320"), [320.0, 0.0, 40.0]);
        assert_eq!(degrees("0:90:360"), [0.0, 90.0, 180.0, 270.0]);
        assert_eq!(
            degrees("10:-10:-10,0:0.1:0.3"),
            [10.0, 0.0, 350.0, 0.1, 0.2, 0.3]
        );
    }

    #[test]
    fn nonsense_and_endless_ranges_are_refused() {
        for text in [
            "",
            "a",
            "nan",
            "inf",
            "0:0:10",
            "0:2:-4",
            "0:358",
            "0:1e-9:360",
            "1,,2",
        ] {
            assert!(text.parse::<Yaws>().is_err(), "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::proptest_config())]

        #[test]
        fn printed_lists_read_back(steps in prop::collection::vec(0..3u8, 1..40)) {
            let mut angle = 300.0;
            let yaws: Yaws = steps.iter().map(|step| {
                angle += if *step == 0 { 7.25 } else { 2.0 };
                Yaw::from(angle)
            }).collect();
            prop_assert_eq!(yaws.to_string().parse::<Yaws>().unwrap(), yaws);
        }
    }
}
