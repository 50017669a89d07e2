//! When a node that has ended is started again. The launch file follows the same rule.

use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::time::Duration;

use rustix::process::Signal;
use serde::Serialize;

use crate::exit::BAD_INPUT;

/// Why a node has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ExitReason {
    /// The node had finished, or somebody asked it to stop.
    Stopped,
    /// The node refused its input, and would do so again.
    Refused,
    Crashed,
}

impl ExitReason {
    pub fn of(status: ExitStatus) -> Self {
        // These end a node only before it has begun to listen for them.
        let requests = [Signal::INT, Signal::TERM, Signal::HUP].map(Signal::as_raw);
        if status.success() || status.signal().is_some_and(|signal| requests.contains(&signal)) {
            Self::Stopped
        } else if status.code() == Some(BAD_INPUT.into()) {
            Self::Refused
        } else {
            Self::Crashed
        }
    }
}

/// How long a crashed node waits before it is started again. Times are in seconds.
#[derive(Debug, Serialize)]
pub struct Backoff {
    /// The wait after each of a run of crashes. The last one repeats, and is short enough for any
    /// camera to be back within 10 s.
    delays: [f64; 5],
    /// A node that has run for this long has recovered, and its next crash begins a new run.
    recovery: f64,
}

impl Default for Backoff {
    fn default() -> Self {
        Self { delays: [0.5, 1.0, 2.0, 4.0, 6.0], recovery: 60.0 }
    }
}

impl Backoff {
    /// The wait for a node that has crashed after `uptime`. `streak` counts its run of crashes.
    pub(super) fn delay(&self, streak: &mut usize, uptime: Duration) -> Duration {
        *streak = if uptime.as_secs_f64() < self.recovery { *streak + 1 } else { 1 };
        Duration::from_secs_f64(self.delays[(*streak).min(self.delays.len()) - 1])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_wait_grows_with_each_quick_crash_and_is_short_again_after_a_long_run() {
        let (backoff, mut streak) = (Backoff::default(), 0);
        let delays = [1, 1, 1, 1, 1, 1, 600, 1]
            .map(|uptime| backoff.delay(&mut streak, Duration::from_secs(uptime)).as_secs_f64());
        assert_eq!(delays, [0.5, 1.0, 2.0, 4.0, 6.0, 6.0, 0.5, 1.0]);
    }

    #[test]
    fn only_a_failure_or_a_fatal_signal_is_a_crash() {
        let code = |code: i32| ExitReason::of(ExitStatus::from_raw(code << 8));
        let signal = |signal: Signal| ExitReason::of(ExitStatus::from_raw(signal.as_raw()));
        assert_eq!([code(0), signal(Signal::TERM), signal(Signal::INT)], [ExitReason::Stopped; 3]);
        assert_eq!(code(2), ExitReason::Refused);
        let crashes = [code(1), code(101), signal(Signal::KILL), signal(Signal::SEGV)];
        assert_eq!(crashes, [ExitReason::Crashed; 4]);
    }
}
