//! Which jobs a client may ask for. A job is admitted when it is submitted, and again when its turn
//! comes, since files may have changed meanwhile.

use super::data::Data;
use super::error::{Answer, ApiError};
use crate::error::Error;

use crate::job::json::Form;
use crate::job::{Job, experiment};
use crate::osc;

const RIG: &str = "rig";

/// It would write a rig file, and the rig's limits are not the clients' to set.
pub const LOCAL_ONLY: &str = "init";

pub fn admit(form: &Form, data: &Data) -> Answer<Job> {
    if form.name() == LOCAL_ONLY {
        let error = Error::input("the daemon does not write rig files");
        return Err(ApiError::forbidden(
            error.help("run `aurig init` without it"),
        ));
    }
    let parsed = form.parse().or_else(|error| {
        if !form.takes(RIG) || form.has(RIG) {
            return Err(error);
        }
        let mut form = form.clone();
        form.0
            .insert(RIG.into(), data.rig_file.to_string_lossy().into());
        form.parse()
    })?;

    for (key, path) in &parsed.paths {
        let why = match key.as_str() {
            RIG if data.is_rig(path) => continue,
            RIG => format!(
                "this daemon serves {}, and no other rig",
                data.rig_file.display()
            ),
            _ if data.rig_file.canonicalize().ok() != Some(data.confine(path)?) => continue,
            _ => format!("`{key}` names the rig file"),
        };
        return Err(ApiError::forbidden(Error::input(why)));
    }

    if let Some(Ok(address)) = control(&parsed.job).map(osc::listening_address)
        && !address.ip().is_loopback()
    {
        let error = Error::input("OSC has no token, so the daemon takes it only on loopback");
        return Err(ApiError::forbidden(error));
    }
    Ok(parsed.job)
}

/// Where a job would listen for OSC.
fn control(job: &Job) -> Option<&str> {
    match job {
        Job::Play(request) => request.control.as_deref(),
        Job::Experiment(experiment::Request::Run(request)) => request.control.as_deref(),
        _ => None,
    }
}
