//! The id of a run, which is 32 hexadecimal digits. It stays the same when the run's folder is
//! moved or copied, and differs for a run that is measured anew at the same path.

use super::journal::StoredTake;
use crate::error::{Error, Result};

pub fn random() -> Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes)
        .map_err(|why| Error::storage(format!("cannot draw an id for the run: {why}")))?;
    Ok(format!("{:032x}", u128::from_be_bytes(bytes)))
}

/// The id of a run that was stored without one. It consists of the time of the first take, in
/// nanoseconds, and the checksum of its recording, so every copy of the run gets the same id.
pub fn of_first_take(take: &StoredTake) -> String {
    let nanoseconds = take.time.as_nanosecond().unsigned_abs();
    format!("{nanoseconds:024x}{:08x}", take.checksum)
}
