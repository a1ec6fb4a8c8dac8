//! Keeps aurig from feeding itself, whenever and by whomever the connection is made.
//!
//! A loop is certain if aurig's outputs reach a feed directly or through monitors of sinks, or if a
//! microphone or the loopback of the rig does. The feeds are then muted. A loop through another
//! program is only possible, since JACK does not know what a client does with its inputs.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::feed_status::FeedStatus;
use super::graph::{Graph, device_of, find_way, monitored_port};

/// The names of this process's running clients. Headphones on a second card have a client of their own.
static OWN_CLIENTS: Mutex<Vec<String>> = Mutex::new(Vec::new());

fn own_clients() -> MutexGuard<'static, Vec<String>> {
    OWN_CLIENTS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While this exists, the outputs of a client count as aurig's own.
pub struct OwnClient(String);

impl OwnClient {
    pub fn new(name: &str) -> Self {
        own_clients().push(name.to_owned());
        Self(name.to_owned())
    }
}

impl Drop for OwnClient {
    fn drop(&mut self) {
        let mut clients = own_clients();
        if let Some(index) = clients.iter().position(|name| *name == self.0) {
            clients.swap_remove(index);
        }
    }
}

fn is_own_port(port: &str) -> bool {
    own_clients().iter().any(|name| name == device_of(port))
}

pub struct FeedbackWatch {
    /// aurig's ports at which live sound comes in.
    feeds: Vec<String>,
    /// The client that is the card.
    device: String,
    /// The card's ports that hear its outputs.
    hearing_ports: Vec<String>,
    /// Whether connections have changed since the job's thread last looked at them.
    has_changed: AtomicBool,
    status: Arc<FeedStatus>,
}

impl FeedbackWatch {
    pub fn new(
        feeds: Vec<String>,
        device: &str,
        hearing_ports: Vec<String>,
        status: Arc<FeedStatus>,
    ) -> Self {
        Self {
            feeds,
            device: device.to_owned(),
            hearing_ports,
            has_changed: AtomicBool::new(true),
            status,
        }
    }

    /// Mutes at once if there is a loop now. This is for JACK's thread of notifications, which
    /// learns of a connection sooner than the job's thread does, and must not be kept long.
    pub fn note_change(&self, graph: &dyn Graph) {
        self.has_changed.store(true, SeqCst);
        if let Some(way) = self.certain_loop(graph) {
            self.status.set_feedback(Some(way));
        }
    }

    /// Brings the status up to date, if there was a change or a check `is_due`. This is for the job's
    /// thread.
    pub fn look(&self, graph: &dyn Graph, is_due: bool) {
        let has_changed = self.has_changed.swap(false, SeqCst);
        if !has_changed && !is_due {
            return;
        }
        let way = self.certain_loop(graph);
        if has_changed
            && way.is_none()
            && let Some(possible) = self.possible_loop(graph)
        {
            self.status.note_possible_feedback(possible);
        }
        // A change during the search may have closed a loop that the search has missed.
        if way.is_some() || !self.has_changed.load(SeqCst) {
            self.status.set_feedback(way);
        }
    }

    fn certain_loop(&self, graph: &dyn Graph) -> Option<String> {
        let is_hearing = |port: &str| self.hearing_ports.iter().any(|hearing| hearing == port);
        let is_origin = |port: &str| is_own_port(port) || is_hearing(port);
        let upstream_of = |port: &str| Vec::from_iter(monitored_port(port));
        let mut way = find_way(graph, &self.feeds, &is_origin, &upstream_of)?;
        if is_hearing(&way.from) {
            way.from += ", a microphone or loopback of the rig,";
        }
        Some(way.describe())
    }

    fn possible_loop(&self, graph: &dyn Graph) -> Option<String> {
        let upstream_of = |port: &str| match monitored_port(port) {
            Some(playback) if graph.sources_of(&playback).is_some() => vec![playback],
            _ if device_of(port) == self.device => Vec::new(),
            _ => graph.inputs_of(device_of(port)),
        };
        let way = find_way(graph, &self.feeds, &is_own_port, &upstream_of)?;
        Some(way.describe())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Pairs of an output and the input that it is connected to.
    struct Connections(Vec<(&'static str, &'static str)>);

    impl Graph for Connections {
        fn sources_of(&self, port: &str) -> Option<Vec<String>> {
            let arriving = self.0.iter().filter(|(_, input)| *input == port);
            Some(arriving.map(|(output, _)| (*output).to_owned()).collect())
        }

        fn inputs_of(&self, client: &str) -> Vec<String> {
            let inputs = self.0.iter().map(|(_, input)| (*input).to_owned());
            inputs.filter(|port| device_of(port) == client).collect()
        }
    }

    /// The status of a client `me`, which plays to the left channel of `card`, with these further
    /// connections.
    fn status_with(further: &[(&'static str, &'static str)]) -> Arc<FeedStatus> {
        let _own = [OwnClient::new("me"), OwnClient::new("me-01")];
        let graph = Connections([&[("me:out_1", "card:playback_FL")], further].concat());
        let status = Arc::new(FeedStatus::default());
        let hearing = vec!["card:capture_1".to_owned()];
        let feeds = vec!["me:feed_1".to_owned()];
        FeedbackWatch::new(feeds, "card", hearing, Arc::clone(&status)).look(&graph, false);
        status
    }

    #[test]
    fn own_outputs_their_monitors_and_microphones_mute_the_feeds() {
        for (connections, expected) in [
            (
                vec![("me:out_1", "me:feed_1")],
                "me:out_1 is connected to me:feed_1",
            ),
            (
                vec![("me-01:out_2", "me:feed_1")],
                "me-01:out_2 is connected to me:feed_1",
            ),
            (
                vec![("card:capture_1", "me:feed_1")],
                "card:capture_1, a microphone or loopback of the rig, is connected to me:feed_1",
            ),
            (
                vec![("card:monitor_FL", "me:feed_1")],
                "me:out_1 reaches me:feed_1 through card:monitor_FL",
            ),
            (
                vec![
                    ("card Monitor:monitor_FL", "sink:playback_1"),
                    ("sink:monitor_1", "me:feed_1"),
                ],
                "me:out_1 reaches me:feed_1 through card Monitor:monitor_FL and sink:monitor_1",
            ),
        ] {
            let status = status_with(&connections);
            assert_eq!(status.feedback().as_deref(), Some(expected));
            assert!(status.muted.load(SeqCst));
        }
    }

    #[test]
    fn other_sound_does_not_mute_even_if_it_goes_round_in_a_circle() {
        for connections in [
            vec![("card:monitor_FR", "me:feed_1")],
            vec![("card:capture_2", "me:feed_1")],
            vec![("card:capture_1", "daw:in"), ("daw:out", "me:feed_1")],
            vec![
                ("sink:monitor_1", "sink:playback_1"),
                ("sink:monitor_1", "me:feed_1"),
            ],
        ] {
            let status = status_with(&connections);
            assert!(!status.muted.load(SeqCst), "{connections:?}");
            assert_eq!(status.possible_feedback(), None, "{connections:?}");
        }
    }

    #[test]
    fn a_way_through_another_program_is_only_a_possible_loop() {
        let status = status_with(&[("me:out_1", "daw:in"), ("daw:out", "me:feed_1")]);
        assert!(!status.muted.load(SeqCst));
        let expected = "me:out_1 reaches me:feed_1 through daw:out";
        assert_eq!(status.possible_feedback(), Some(expected));
    }
}
