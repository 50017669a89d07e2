//! How long a clock may stand still.

use std::time::Duration;

/// A pair of timeouts, since the source of /clock may take far longer to start than to make a step.
#[derive(Clone, Copy)]
pub struct Timeout {
    pub at_start: Duration,
    pub later: Duration,
}

impl Timeout {
    pub fn current(self, has_started: bool) -> Duration {
        if has_started { self.later } else { self.at_start }
    }
}
