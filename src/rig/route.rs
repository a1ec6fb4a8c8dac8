//! The two ways by which a sound can reach the listener.

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Route {
    /// Through the dataset
    #[default]
    Headphones,
    /// To the real loudspeakers
    Speakers,
}

impl Route {
    pub fn other(self) -> Self {
        match self {
            Self::Headphones => Self::Speakers,
            Self::Speakers => Self::Headphones,
        }
    }
}

impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}
