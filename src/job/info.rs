//! `aurig info`: what a SOFA file says about itself, or what a folder holds at each position.

use std::path::Path;

use super::{Context, Outcome};
use crate::dataset::folder::PositionFolder;
use crate::error::Result;
use crate::formats::sofa::Info;
use crate::present::text;

pub fn run(file: &Path, context: &Context) -> Result<Outcome> {
    if file.is_dir() {
        let folder = PositionFolder::open(file, &context.file_access)?.describe()?;
        return Outcome::checked(&folder, text::folder::info, folder.is_complete());
    }
    Outcome::new(&Info::read(file)?, text::dataset::info_with_credits)
}
