//! The ground truth of a stepped world. A round's truth is made when the round ends, so that each
//! velocity is the one that the target really had, and not the sway of its last stride.

use crate::rig::{Period, Round, Stamp};
use crate::world::{Scene, Target};

pub struct RoundTruth {
    period: Period,
    /// The round that is being played, and the targets at its start.
    open: Option<(Round, Vec<Target>)>,
}

impl RoundTruth {
    pub fn new(period: Period) -> Self {
        Self { period, open: None }
    }

    /// Takes the targets at a step, and gives the scene of the round that this step has ended.
    pub fn step(&mut self, time: Stamp, targets: &[Target]) -> Option<Scene> {
        let round = self.period.round_at(time);
        if self.open.as_ref().is_some_and(|(open, _)| *open == round) {
            return None;
        }
        let late = time.since(self.period.start(round));
        let at_start = |target: &Target| Target {
            position: target.position - target.velocity * late,
            ..*target
        };
        let ends: Vec<Target> = targets.iter().map(at_start).collect();
        let (ended, mut starts) = self.open.replace((round, ends.clone()))?;
        for start in &mut starts {
            if let Some(end) = ends.iter().find(|end| end.id == start.id) {
                start.velocity = (end.position - start.position) / self.period.seconds();
            }
        }
        // Before Gazebo's first step, no actor has a pose.
        let is_known = ended + 1 == round && (ends.is_empty() || !starts.is_empty());
        is_known.then(|| Scene::new(self.period.start(ended), starts))
    }
}
