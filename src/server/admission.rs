//! Decides which jobs a client may ask for.
//!
//! A job is checked when it is submitted. It is checked again when it starts, because files may
//! have changed while it waited.

use super::data_folder::DataFolder;
use super::error::{ApiError, ApiResult};
use crate::error::Error;
use crate::job::Job;
use crate::job::json::{JobJson, PathArgument, RIG_KEY};
use crate::osc;

/// The name of the job that the daemon never runs, whatever its arguments. This job writes a rig
/// file, and clients must not be able to set the rig's limits.
pub const LOCAL_ONLY_JOB: &str = "init";

/// Returns the job if the daemon may run it. A job that names no rig file gets that of the daemon.
pub fn admit(json: &JobJson, data_folder: &DataFolder) -> ApiResult<Job> {
    if json.name() == LOCAL_ONLY_JOB {
        let error = Error::input("the daemon does not write rig files");
        return Err(ApiError::forbidden(
            error.help("run `aurig init` without it"),
        ));
    }
    let parsed = json.parse_with_default_rig(&data_folder.rig_file.to_string_lossy())?;
    for argument in &parsed.paths {
        check_path(argument, data_folder)?;
    }
    check_control_address(&parsed.job)?;
    Ok(parsed.job)
}

/// The rig file must be that of the daemon. Any other path must lie in the data folder, and must
/// not be the rig file, which the job could overwrite.
fn check_path(argument: &PathArgument, data_folder: &DataFolder) -> ApiResult<()> {
    let PathArgument { key, path } = argument;
    let rig_file = &data_folder.rig_file;
    if key == RIG_KEY {
        if !data_folder.is_rig_file(path) {
            let why = format!(
                "this daemon serves {}, and no other rig",
                rig_file.display()
            );
            return Err(ApiError::forbidden(Error::input(why)));
        }
        return Ok(());
    }

    let resolved = data_folder.confine(path)?;
    if rig_file.canonicalize().ok() == Some(resolved) {
        let why = format!("`{key}` names the rig file");
        return Err(ApiError::forbidden(Error::input(why)));
    }
    Ok(())
}

/// An address that cannot be parsed passes here, and is reported by the job itself.
fn check_control_address(job: &Job) -> ApiResult<()> {
    if let Some(text) = job.control_address()
        && let Ok(address) = osc::listening_address(text)
        && !address.ip().is_loopback()
    {
        let error = Error::input("OSC has no token, so the daemon takes it only on loopback");
        return Err(ApiError::forbidden(error));
    }
    Ok(())
}
