//! Levels and times that are easy to mix up.
//!
//! Each is stored and printed as a bare number. A level has a reference: digital full scale for
//! [`Dbfs`], and 20 µPa for [`DbSpl`]. A gain has none, and is in [`Decibels`]. So a gain can be
//! added to a level, but two levels cannot be added, and levels of two kinds cannot be compared.

use std::fmt;
use std::num::ParseFloatError;
use std::ops::{Add, Sub};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// Defines a number with a unit.
macro_rules! unit {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(pub f64);

        impl From<$name> for f64 {
            fn from(value: $name) -> Self {
                value.0
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }

        impl FromStr for $name {
            type Err = ParseFloatError;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                text.parse().map(Self)
            }
        }
    };
}

/// Lets a gain raise or lower a level, and makes the difference of two levels a gain.
macro_rules! level_arithmetic {
    ($level:ident) => {
        impl Add<Decibels> for $level {
            type Output = Self;

            fn add(self, gain: Decibels) -> Self {
                Self(self.0 + gain.0)
            }
        }

        impl Sub<Decibels> for $level {
            type Output = Self;

            fn sub(self, gain: Decibels) -> Self {
                Self(self.0 - gain.0)
            }
        }

        impl Sub for $level {
            type Output = Decibels;

            fn sub(self, other: Self) -> Decibels {
                Decibels(self.0 - other.0)
            }
        }
    };
}

unit! {
    /// A gain, or the difference between two levels.
    Decibels
}
unit! {
    /// The level of a digital signal, in dB relative to full scale.
    Dbfs
}
unit! {
    /// A sound pressure level, in dB relative to 20 µPa.
    DbSpl
}
unit! {
    /// A time as users give and read it. Computations use [`Seconds`] or samples.
    Milliseconds
}
unit! {
    /// A time that may be negative, unlike a `Duration`.
    Seconds
}

level_arithmetic!(Dbfs);
level_arithmetic!(DbSpl);

impl Dbfs {
    /// The sound level of this signal, where a signal at full scale gives `full_scale`.
    pub fn to_spl(self, full_scale: DbSpl) -> DbSpl {
        DbSpl(self.0 + full_scale.0)
    }

    pub fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }
}

impl DbSpl {
    /// The signal level that gives this sound level, where a signal at full scale gives `full_scale`.
    pub fn to_dbfs(self, full_scale: DbSpl) -> Dbfs {
        Dbfs(self.0 - full_scale.0)
    }
}

impl From<Milliseconds> for Seconds {
    fn from(time: Milliseconds) -> Self {
        Self(time.0 / 1e3)
    }
}

impl From<Seconds> for Milliseconds {
    fn from(time: Seconds) -> Self {
        Self(time.0 * 1e3)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signal_and_sound_levels_convert_through_the_level_of_full_scale() {
        let full_scale = DbSpl(114.0);
        assert_eq!(Dbfs(-20.0).to_spl(full_scale), DbSpl(94.0));
        assert_eq!(DbSpl(70.0).to_dbfs(full_scale), Dbfs(-44.0));
    }

    #[test]
    fn a_unit_is_stored_and_printed_as_a_bare_number() {
        assert_eq!(serde_json::to_string(&DbSpl(94.5)).unwrap(), "94.5");
        assert_eq!(
            format!("{:.1}", Milliseconds::from(Seconds(0.0125))),
            "12.5"
        );
    }
}
