//! The scorer's faults: it alone hears every camera, so it can tell who is missing or doubled.

use std::time::{Duration, Instant};

use crate::camera::{Fault, Sender, Turn};
use crate::msg::Rejected;
use crate::rig::Rig;
use crate::score::Scored;

/// How long something must be absent to be a fault, and how long an event stays one.
const PATIENCE: Duration = Duration::from_secs(10);

#[derive(Clone)]
struct Attendance {
    sender: Sender,
    heard: Instant,
    /// When one of its reports last counted in a round.
    counted: Instant,
    twin: Option<Instant>,
}

pub struct RollCall {
    digest: u64,
    cameras: Vec<Attendance>,
    /// When any round was last scored, and when one with ground truth was.
    scored: Instant,
    truth: Instant,
    last_rejection: Option<(Instant, Rejected)>,
    pub rejected: u64,
}

impl RollCall {
    pub fn new(rig: &Rig) -> Self {
        let now = Instant::now();
        let camera = Attendance { sender: Sender::default(), heard: now, counted: now, twin: None };
        let cameras = vec![camera; rig.cameras.len()];
        Self {
            digest: rig.digest(),
            cameras,
            scored: now,
            truth: now,
            last_rejection: None,
            rejected: 0,
        }
    }

    /// Counts a message that was refused.
    pub fn accept<T>(&mut self, decoded: Result<T, Rejected>) -> Option<T> {
        self.rejected += u64::from(decoded.is_err());
        decoded.map_err(|why| self.last_rejection = Some((Instant::now(), why))).ok()
    }

    pub fn heard(&mut self, turn: &Turn) {
        let (camera, now) = (&mut self.cameras[turn.camera.0], Instant::now());
        if now - camera.heard > PATIENCE {
            camera.counted = now;
        }
        camera.heard = now;
        if camera.sender.is_twin(turn.origin) {
            camera.twin = Some(now);
        }
    }

    pub fn scored(&mut self, scored: &Scored) {
        self.scored = Instant::now();
        if scored.score.ground_truth {
            self.truth = self.scored;
        }
        let counted =
            self.cameras.iter_mut().zip(&scored.reports).filter(|(_, report)| report.is_some());
        counted.for_each(|(camera, _)| camera.counted = self.scored);
    }

    pub fn faults(&self, rig: &Rig) -> Vec<Fault> {
        let patience = PATIENCE + Duration::from_secs_f64(4.0 * rig.period().seconds());
        let mut faults = Vec::new();
        for (camera, config) in self.cameras.iter().zip(&rig.cameras) {
            let name = &config.name;
            if camera.heard.elapsed() > patience {
                let fix =
                    "check that its node runs, and the network, the namespace and ROS_DOMAIN_ID";
                faults.push(Fault::new("missing_camera", format!("no report from {name}: {fix}")));
                continue;
            }
            if self.scored.saturating_duration_since(camera.counted) > patience {
                let message = format!(
                    "{name} reports other rounds than the rest: synchronise its host's clock"
                );
                faults.push(Fault::new("clock_skew", message));
            }
            if ![0, self.digest].contains(&camera.sender.origin.rig_digest) {
                faults.push(Fault::different_rig(name));
            }
            if camera.twin.is_some_and(|twin| twin.elapsed() < patience) {
                faults.push(Fault::duplicate_name(name));
            }
        }
        if !rig.is_real() && self.scored - self.truth > patience {
            faults.push(Fault::new(
                "no_ground_truth",
                "no ground truth comes: start the target node",
            ));
        }
        if let Some((_, why)) =
            self.last_rejection.as_ref().filter(|(when, _)| when.elapsed() < patience)
        {
            let message = format!(
                "{} dropped so far, the last because {why}: check who else publishes on the rig's topics",
                self.rejected
            );
            faults.push(Fault::new("messages_dropped", message));
        }
        faults
    }
}
