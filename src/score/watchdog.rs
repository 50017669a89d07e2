//! Tells a run of so many rounds that will never end from one that is only slow.

use crate::rig::{Rig, Stamp};

/// The seconds for which no round need be scored, beyond what the rig's own timing explains.
const STALL_TIME: f64 = 30.0;

pub struct Watchdog {
    /// How long the wait for a round may be, in seconds.
    limit: f64,
    /// The seconds that the first round may take on top of `limit`. DDS must connect the rig, and
    /// the scorer waits for cameras that are missing.
    start_up: f64,
    rounds: u64,
    /// The wall time at which `rounds` last changed.
    last_progress: f64,
    /// The ROS time that has passed since then. While that stands still, the wall time counts.
    waited: f64,
    last_wall: f64,
    last_stamp: Option<Stamp>,
}

impl Watchdog {
    pub fn new(rig: &Rig) -> Self {
        let latency = rig.cameras.iter().map(|camera| camera.detector.latency).fold(0.0, f64::max);
        Self {
            limit: STALL_TIME + 10.0 * rig.period().seconds() + 4.0 * latency,
            start_up: 3.0 * rig.start_up(),
            rounds: 0,
            last_progress: 0.0,
            waited: 0.0,
            last_wall: 0.0,
            last_stamp: None,
        }
    }

    /// Call this about once a second, with the seconds on the wall since the start, ROS time if
    /// it is known, and the rounds scored. Once the run has stalled, it gives for how long.
    pub fn check(&mut self, wall: f64, stamp: Option<Stamp>, rounds: u64) -> Option<f64> {
        let on_wall = wall - std::mem::replace(&mut self.last_wall, wall);
        let before = std::mem::replace(&mut self.last_stamp, stamp);
        let passed = stamp.zip(before).map(|(now, before)| now.since(before));
        self.waited += passed.filter(|&passed| passed > 0.0).unwrap_or(on_wall);
        if std::mem::replace(&mut self.rounds, rounds) != rounds {
            (self.last_progress, self.waited) = (wall, 0.0);
        }
        let start_up = if rounds == 0 { self.start_up } else { 0.0 };
        // DDS and a restart take their time on the wall, however fast ROS time runs.
        let stalled = wall - self.last_progress;
        (self.waited > self.limit + start_up && stalled > start_up.max(STALL_TIME / 2.0))
            .then_some(stalled)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::shipped;

    /// The second at which it gives up, when ROS time runs at `speed` and rounds come as `rounds`
    /// says.
    fn gives_up(speed: Option<f64>, rounds: impl Fn(u64) -> u64) -> Option<u64> {
        let mut watchdog = Watchdog::new(&shipped("coverage", &[]));
        (1..1000).find(|&second| {
            let stamp = speed.map(|speed| Stamp(0).plus(speed * second as f64));
            watchdog.check(second as f64, stamp, rounds(second)).is_some()
        })
    }

    #[test]
    fn it_gives_up_when_rounds_never_begin_or_stop_whatever_the_clock_does() {
        for speed in [None, Some(0.0), Some(1.0)] {
            assert_eq!(gives_up(speed, |_| 0), Some(62));
            assert_eq!(gives_up(speed, |second| second.min(100)), Some(132));
        }
        assert_eq!(gives_up(Some(100.0), |_| 0), Some(31));
    }

    #[test]
    fn a_slow_simulator_is_waited_for() {
        assert_eq!(gives_up(Some(0.001), |second| second / 100), None);
    }
}
