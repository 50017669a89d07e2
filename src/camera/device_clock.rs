//! Puts stamps from a device's own clock on the camera's.
//!
//! The frame that arrived soonest after its stamp is taken to have had the detector's stated
//! latency. That gives the offset between the clocks, which is measured again as they drift.

use super::windowed_min::WindowedMin;
use crate::rig::{DetectorConfig, SensorClock, Stamp};

/// No detector steadily takes this many seconds over a frame.
const MAX_LATENCY: f64 = 10.0;
/// An offset that changes by more seconds than this is a new one, as after a reboot.
const MAX_OFFSET_STEP: f64 = 2.0;
/// The offset is the least of the last one to two times this many seconds.
const WINDOW: f64 = 10.0;
/// An offset is believed once it has held for this many seconds.
const STEADY_TIME: f64 = 1.0;

/// The frames since the offset last jumped. An offset is arrival less stamp.
struct OffsetHistory {
    first_arrival: Stamp,
    first_stamp: Stamp,
    last_stamp: Stamp,
    last_offset: f64,
    /// The least offset since the jump. A queue that grows slowly keeps this small, and so is not
    /// taken for a clock.
    least_ever: f64,
    /// The least offset in this window and in the last.
    least: WindowedMin,
    window_start: Stamp,
}

pub struct DeviceClock {
    /// Whether the rig file says that the stamps are a device's own.
    is_stated: bool,
    latency: f64,
    /// How far ahead of its arrival a stamp on the camera's clock can be.
    lead: f64,
    history: Option<OffsetHistory>,
}

impl DeviceClock {
    pub fn new(config: &DetectorConfig, lead: f64) -> Self {
        let is_stated = config.clock == SensorClock::Device;
        Self { is_stated, latency: config.latency, lead, history: None }
    }

    /// The instant of `stamp` on the camera's clock. It is `stamp` itself unless that cannot be.
    pub fn translate(&mut self, now: Stamp, stamp: Stamp) -> Stamp {
        let offset = now.since(stamp);
        self.history.take_if(|history| (offset - history.last_offset).abs() > MAX_OFFSET_STEP);
        let history = self.history.get_or_insert(OffsetHistory {
            first_arrival: now,
            first_stamp: stamp,
            last_stamp: stamp,
            last_offset: offset,
            least_ever: offset,
            least: WindowedMin::new(offset),
            window_start: now,
        });
        if stamp > history.last_stamp {
            if now.since(history.window_start) > WINDOW {
                history.window_start = now;
                history.least.roll();
            }
            (history.last_stamp, history.last_offset) = (stamp, offset);
            history.least.add(offset);
            history.least_ever = history.least_ever.min(offset);
        } else if self.is_stated {
            return now.plus(-self.latency);
        }
        let (least, elapsed) = (history.least.get(), now.since(history.first_arrival));
        let is_steady =
            elapsed >= STEADY_TIME && history.last_stamp.since(history.first_stamp) > elapsed / 2.0;
        let is_impossible =
            least < -self.lead || history.least_ever > MAX_LATENCY.max(3.0 * self.latency);
        if self.is_stated || (is_steady && is_impossible) {
            stamp.plus(least - self.latency)
        } else {
            stamp
        }
    }

    /// Forgets the offset, because the camera's own clock has jumped.
    pub fn restart(&mut self) {
        self.history = None;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The error in the last of ten minutes of frames, which take 0.05 to 0.25 s to come.
    fn error(clock: SensorClock, stamp: impl Fn(f64) -> f64) -> f64 {
        let config = DetectorConfig { clock, latency: 0.05, ..DetectorConfig::default() };
        let (mut clock, at) = (DeviceClock::new(&config, 0.02), |time| Stamp(0).plus(1e6 + time));
        let errors = (0..6000).map(|frame| {
            let time = f64::from(frame) / 10.0;
            let arrival = time + 0.05 + 0.05 * f64::from(frame % 5);
            clock.translate(at(arrival), at(stamp(time))).since(at(time))
        });
        errors.fold(0.0, |_, error| error)
    }

    #[test]
    fn a_clock_that_cannot_be_ours_is_followed_through_drift_and_a_reboot() {
        let stamps: [fn(f64) -> f64; 5] = [
            |time| time - 9e5,
            |time| time + 37.0,
            |time| time + 0.5,
            |time| time * 0.9999 - 3600.0,
            |time| time % 597.0 - 9e5,
        ];
        for (case, stamp) in stamps.into_iter().enumerate() {
            assert!(error(SensorClock::Ros, stamp).abs() < 0.005, "{case}");
        }
    }

    #[test]
    fn what_may_be_latency_is_left_alone_unless_the_rig_file_says_otherwise() {
        assert_eq!(error(SensorClock::Ros, |time| time), 0.0);
        assert!((error(SensorClock::Ros, |time| time - 3.0) + 3.0).abs() < 1e-6);
        assert!(error(SensorClock::Ros, |time| time * 0.9) < -59.0, "a queue that grows");
        assert!(error(SensorClock::Ros, |_| -60.0) < -600.0, "a stamp that never changes");
        assert!(error(SensorClock::Device, |time| time - 3.0).abs() < 1e-6);
    }
}
