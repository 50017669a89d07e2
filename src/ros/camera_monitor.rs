//! Finds cameras that are missing or duplicated. Only the scorer hears them all, and so can tell.

use std::time::Instant;

use crate::camera::{Fault, PlayedRound, Sender};
use crate::msg::Rejected;
use crate::rig::{Rig, Stamp};
use crate::score::Scored;

/// An absence is a fault once it has lasted both this many seconds and this many rounds.
const SILENCE_TIMEOUT: f64 = 10.0;
const SILENCE_ROUNDS: f64 = 8.0;

/// An instant, both in seconds on the wall, in which DDS works, and in rounds of ROS time, which
/// may run at any speed.
#[derive(Clone, Copy, Default)]
struct Moment {
    seconds: f64,
    rounds: f64,
}

impl Moment {
    /// Whether it is long enough after `earlier` for an absence to be a fault, and for an event to
    /// stop being one.
    fn is_long_after(self, earlier: Self) -> bool {
        self.seconds - earlier.seconds > SILENCE_TIMEOUT
            && (self.rounds - earlier.rounds).abs() > SILENCE_ROUNDS
    }
}

#[derive(Clone, Default)]
struct CameraStatus {
    sender: Sender,
    heard: Moment,
    /// When one of its reports last counted in a round.
    counted: Moment,
    /// When two nodes were last heard under its name.
    duplicate: Option<Moment>,
}

pub struct CameraMonitor<'a> {
    rig: &'a Rig,
    digest: u64,
    cameras: Vec<CameraStatus>,
    started: Instant,
    first_stamp: Option<Stamp>,
    /// The moment of the last call of `faults`.
    now: Moment,
    /// When a round was last scored.
    scored: Moment,
    /// When a round with ground truth was last scored.
    truth: Moment,
    last_rejection: Option<(Moment, Rejected)>,
    pub rejected: u64,
}

impl<'a> CameraMonitor<'a> {
    pub fn new(rig: &'a Rig) -> Self {
        Self {
            rig,
            digest: rig.digest(),
            cameras: vec![CameraStatus::default(); rig.cameras.len()],
            started: Instant::now(),
            first_stamp: None,
            now: Moment::default(),
            scored: Moment::default(),
            truth: Moment::default(),
            last_rejection: None,
            rejected: 0,
        }
    }

    /// Passes on a decoded message, and counts one that was refused.
    pub fn accept<T>(&mut self, decoded: Result<T, Rejected>) -> Option<T> {
        self.rejected += u64::from(decoded.is_err());
        decoded.map_err(|why| self.last_rejection = Some((self.now, why))).ok()
    }

    pub fn heard(&mut self, played: &PlayedRound) {
        let camera = &mut self.cameras[played.camera.0];
        if self.now.is_long_after(camera.heard) {
            camera.counted = self.now;
        }
        camera.heard = self.now;
        if camera.sender.is_twin(played.origin) {
            camera.duplicate = Some(self.now);
        }
    }

    pub fn scored(&mut self, scored: &Scored) {
        self.scored = self.now;
        if scored.score.ground_truth {
            self.truth = self.now;
        }
        for (camera, report) in self.cameras.iter_mut().zip(&scored.reports) {
            if report.is_some() {
                camera.counted = self.now;
            }
        }
    }

    /// The faults at present. Call it about once a second, with ROS time if that is known.
    pub fn faults(&mut self, stamp: Option<Stamp>) -> Vec<Fault> {
        let elapsed =
            stamp.map_or(0.0, |stamp| stamp.since(*self.first_stamp.get_or_insert(stamp)));
        let rounds = elapsed / self.rig.period().seconds();
        self.now = Moment { seconds: self.started.elapsed().as_secs_f64(), rounds };

        let mut faults = Vec::new();
        if self.now.seconds < self.rig.start_up() {
            return faults;
        }
        for (camera, config) in self.cameras.iter().zip(&self.rig.cameras) {
            self.camera_faults(camera, &config.name, &mut faults);
        }
        if !self.rig.is_real() && self.scored.is_long_after(self.truth) {
            let message = "no ground truth comes: start the target node";
            faults.push(Fault::new("no_ground_truth", message));
        }
        if let Some((when, why)) = &self.last_rejection
            && !self.now.is_long_after(*when)
        {
            let message = format!(
                "{} dropped so far, the last because {why}: check who else publishes on the \
                 rig's topics",
                self.rejected
            );
            faults.push(Fault::new("messages_dropped", message));
        }
        faults
    }

    fn camera_faults(&self, camera: &CameraStatus, name: &str, faults: &mut Vec<Fault>) {
        if self.now.is_long_after(camera.heard) {
            let fix = Fault::UNHEARD_FIX;
            faults.push(Fault::new("missing_camera", format!("no report from {name}: {fix}")));
            return;
        }
        if self.scored.is_long_after(camera.counted) {
            let fix = "synchronise its host's clock";
            let message = format!("{name} reports other rounds than the rest: {fix}");
            faults.push(Fault::new("clock_skew", message));
        }
        if camera.sender.runs_another_rig(self.digest) {
            faults.push(Fault::different_rig(name));
        }
        if camera.duplicate.is_some_and(|duplicate| !self.now.is_long_after(duplicate)) {
            faults.push(Fault::duplicate_name(name));
        }
    }
}
