//! Turns the signals that the process receives, such as Ctrl-C, into requests to cancel.

use signal_hook::{consts, flag};

use crate::clock::JobControl;
use crate::job::Ending;

/// What happens when the terminal of the process closes.
#[derive(Clone, Copy)]
pub enum OnHangup {
    Cancel,
    KeepRunning,
}

/// A control that the first of these signals cancels. A second signal ends the process at once.
pub fn cancelled_by(signals: &[i32]) -> JobControl {
    let control = JobControl::default();
    for &signal in signals {
        let _ = flag::register_conditional_shutdown(
            signal,
            Ending::FAILED.into(),
            control.cancel_flag(),
        );
        let _ = flag::register(signal, control.cancel_flag());
    }
    control
}

/// The control for a job or a daemon that runs in this process. Ctrl-C and SIGTERM cancel it.
pub fn control_for_process(on_hangup: OnHangup) -> JobControl {
    let control = cancelled_by(&[consts::SIGINT, consts::SIGTERM]);
    catch_unix_signals(&control, on_hangup);
    control
}

/// Catches two signals that would otherwise kill the process. A signal whose flag nobody reads has
/// no effect.
#[cfg(unix)]
fn catch_unix_signals(control: &JobControl, on_hangup: OnHangup) {
    use std::sync::Arc;
    use std::sync::atomic::AtomicBool;

    let hangup_flag = match on_hangup {
        OnHangup::Cancel => control.cancel_flag(),
        OnHangup::KeepRunning => Arc::<AtomicBool>::default(),
    };
    let _ = flag::register(consts::SIGHUP, hangup_flag);
    // A write beyond the limit on file sizes now fails with an error, as one to a full disk does.
    let _ = flag::register(consts::SIGXFSZ, Arc::<AtomicBool>::default());
}

#[cfg(not(unix))]
fn catch_unix_signals(_control: &JobControl, _on_hangup: OnHangup) {}
