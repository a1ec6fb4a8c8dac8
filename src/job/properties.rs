//! What a front must know about a job in order to run it: whether the job can pause, is blind,
//! keeps a journal, and so on.
//!
//! Each answer depends only on the job's request. A new command gets the answer "no" everywhere,
//! except that it can be cancelled.

use super::{Job, experiment};

impl Job {
    /// Whether the job runs a listening test, in which a real or a simulated listener answers.
    pub fn is_sitting(&self) -> bool {
        matches!(self, Self::Experiment(experiment::Request::Run(_)))
    }

    /// Whether a real listener answers, and so needs the listener's page.
    pub fn has_real_listener(&self) -> bool {
        match self {
            Self::Experiment(experiment::Request::Run(request)) => !request.simulate,
            _ => false,
        }
    }

    /// Whether the listener must not learn which route plays. Level meters would give that away.
    pub fn is_blind(&self) -> bool {
        match self {
            Self::Play(request) => request.blind,
            _ => self.is_sitting(),
        }
    }

    /// Whether the job only prints its plan, and touches neither devices nor files.
    pub fn is_dry_run(&self) -> bool {
        match self {
            Self::Measure(request) => request.dry_run,
            _ => false,
        }
    }

    /// Whether the job has points at which it can wait. The other jobs are short, or a wait would
    /// spoil their result.
    pub fn can_pause(&self) -> bool {
        match self {
            Self::Calibrate(_)
            | Self::Check(_)
            | Self::Demo { .. }
            | Self::Measure(_)
            | Self::Play(_) => true,
            _ => self.is_sitting(),
        }
    }

    /// Whether the job keeps a journal, so that the same request goes on where the job stopped.
    pub fn resumes_from_journal(&self) -> bool {
        match self {
            Self::Demo { .. } | Self::Measure(_) => true,
            _ => self.is_sitting(),
        }
    }

    /// Whether the job notices a request to cancel, and then stops in good order. A signal may
    /// simply end the process of any other job.
    pub fn can_be_cancelled(&self) -> bool {
        !matches!(self, Self::Init(_) | Self::Devices | Self::Info { .. })
    }

    /// Whether the job is cancelled when its terminal closes. Somebody steers these jobs from the
    /// keyboard, and could no longer stop their sound. A night's measurement outlives its terminal.
    pub fn ends_with_terminal(&self) -> bool {
        matches!(
            self,
            Self::Play(_) | Self::Track(_) | Self::Verify(_) | Self::Experiment(_)
        )
    }

    /// Whether the job uses a simulated rig of its own, and not the rig of a daemon that runs it.
    pub fn brings_its_own_rig(&self) -> bool {
        matches!(self, Self::Demo { .. })
    }

    /// The port or `IP:PORT` on which the job listens for controls over OSC.
    pub fn control_address(&self) -> Option<&str> {
        match self {
            Self::Play(request) => request.control.as_deref(),
            Self::Experiment(experiment::Request::Run(request)) => request.control.as_deref(),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use clap::{Command, FromArgMatches, Subcommand};

    use super::*;

    const BLIND_PLAY: &str = "play r d s --blind";
    const CALIBRATE: &str = "calibrate latency r";
    const CHECK: &str = "check r";
    const DEMO: &str = "demo --out o";
    const DEVICES: &str = "devices";
    const DRY_RUN: &str = "measure r --out o --dry-run";
    const EVALUATION: &str = "experiment report o";
    const INFO: &str = "info d";
    const MEASURE: &str = "measure r --out o";
    const PLAY: &str = "play r d s";
    const SIMULATED_SITTING: &str = "experiment run r e --listener 1 --out o --simulate";
    const SITTING: &str = "experiment run r e --listener 1 --out o";
    const TURN: &str = "turn r 30";
    const VERIFY: &str = "verify latency r";

    const ALL: [&str; 14] = [
        BLIND_PLAY,
        CALIBRATE,
        CHECK,
        DEMO,
        DEVICES,
        DRY_RUN,
        EVALUATION,
        INFO,
        MEASURE,
        PLAY,
        SIMULATED_SITTING,
        SITTING,
        TURN,
        VERIFY,
    ];

    fn job(line: &str) -> Job {
        let parser = Job::augment_subcommands(Command::new("aurig").no_binary_name(true));
        let matches = parser.try_get_matches_from(line.split(' ')).unwrap();
        Job::from_arg_matches(&matches).unwrap()
    }

    fn assert_holds_only_for(property: fn(&Job) -> bool, expected: &[&str]) {
        for line in ALL {
            assert_eq!(property(&job(line)), expected.contains(&line), "{line}");
        }
    }

    #[test]
    fn sittings_and_blind_playback_are_blind() {
        assert_holds_only_for(Job::is_blind, &[BLIND_PLAY, SITTING, SIMULATED_SITTING]);
    }

    #[test]
    fn a_simulated_sitting_has_no_real_listener() {
        assert_holds_only_for(Job::is_sitting, &[SITTING, SIMULATED_SITTING]);
        assert_holds_only_for(Job::has_real_listener, &[SITTING]);
    }

    #[test]
    fn only_a_measurement_has_a_dry_run() {
        assert_holds_only_for(Job::is_dry_run, &[DRY_RUN]);
    }

    #[test]
    fn long_jobs_on_the_rig_can_pause() {
        let expected = [
            BLIND_PLAY,
            CALIBRATE,
            CHECK,
            DEMO,
            DRY_RUN,
            MEASURE,
            PLAY,
            SIMULATED_SITTING,
            SITTING,
        ];
        assert_holds_only_for(Job::can_pause, &expected);
    }

    #[test]
    fn measurements_and_sittings_resume_from_their_journals() {
        let expected = [DEMO, DRY_RUN, MEASURE, SIMULATED_SITTING, SITTING];
        assert_holds_only_for(Job::resumes_from_journal, &expected);
    }

    #[test]
    fn only_the_shortest_jobs_cannot_be_cancelled() {
        assert_holds_only_for(|job| !job.can_be_cancelled(), &[DEVICES, INFO]);
    }

    #[test]
    fn playback_ends_with_its_terminal_and_a_measurement_does_not() {
        let expected = [
            BLIND_PLAY,
            EVALUATION,
            PLAY,
            SIMULATED_SITTING,
            SITTING,
            VERIFY,
        ];
        assert_holds_only_for(Job::ends_with_terminal, &expected);
    }

    #[test]
    fn only_the_demo_brings_a_rig() {
        assert_holds_only_for(Job::brings_its_own_rig, &[DEMO]);
    }

    #[test]
    fn playback_and_sittings_have_the_control_address_that_they_were_given() {
        assert_holds_only_for(|job| job.control_address().is_some(), &[]);
        for line in [PLAY, SITTING] {
            let controlled = job(&format!("{line} --control 9000"));
            assert_eq!(controlled.control_address(), Some("9000"));
        }
    }
}
