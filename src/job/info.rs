//! `aurig info`: what a SOFA file says about itself.

use std::path::Path;

use super::Outcome;
use crate::error::Result;
use crate::formats::sofa;
use crate::present::text;

pub fn run(file: &Path) -> Result<Outcome> {
    let info = sofa::SofaReader::open(file)?.info()?;
    Outcome::new(&info, text::dataset::info)
}
