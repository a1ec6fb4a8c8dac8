//! `aurig info`: what a SOFA file says about itself.

use super::Outcome;
use crate::error::Result;
use crate::formats::sofa;
use crate::present::text;
use std::path::Path;

pub fn run(file: &Path) -> Result<Outcome> {
    let info = sofa::Reader::open(file)?.info()?;
    Outcome::new(&info, text::dataset::info)
}
