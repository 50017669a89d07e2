//! The baseline that most pan cameras run: turn to the nearest detection, and scan when there is
//! none.

use super::{Policy, Situation};
use crate::geometry::{Point, direction};
use crate::objective::Observation;
use crate::rig::{CameraConfig, CameraId, Round};

pub(super) struct Follow {
    camera: CameraId,
    position: Point,
    /// By action.
    facings: Vec<Point>,
    /// The actions in the order of a scan, which repeats.
    patrol: Vec<usize>,
    /// The place in `patrol` of the heading that the head is sent to.
    goal: usize,
}

impl Follow {
    pub fn new(camera: CameraId, config: &CameraConfig) -> Self {
        let yaws = config.yaws();
        let joint = |action: usize| config.head.joint(yaws[action], 0.0).unwrap_or(0.0);
        let mut patrol: Vec<usize> = (0..yaws.len()).collect();
        patrol.sort_by(|&a, &b| joint(a).total_cmp(&joint(b)));
        if !config.head.continuous {
            let back: Vec<usize> = patrol[1..].iter().rev().skip(1).copied().collect();
            patrol.extend(back);
        }
        let facings = yaws.into_iter().map(direction).collect();
        Self { camera, position: config.position.into(), facings, patrol, goal: 0 }
    }

    /// The place in the patrol whose heading is nearest to `bearing`; the next one among equals, so
    /// that a scan resumes the way that it was going.
    fn nearest_to(&self, bearing: Point) -> usize {
        let away = |place: usize| -self.facings[self.patrol[place]].dot(&bearing);
        let places = (self.goal..self.patrol.len()).chain(0..self.goal);
        places.min_by(|&a, &b| away(a).total_cmp(&away(b))).unwrap_or(self.goal)
    }
}

impl Policy for Follow {
    fn distribution(&mut self, _: &Situation, probabilities: &mut [f64]) {
        probabilities.fill(0.0);
        probabilities[self.patrol[self.goal]] = 1.0;
    }

    fn observe(&mut self, camera: CameraId, _: Round, observation: &Observation) {
        if camera != self.camera {
            return;
        }
        let offsets = observation.sightings.iter().map(|s| s.position - self.position);
        match offsets.min_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared())) {
            Some(nearest) => self.goal = self.nearest_to(nearest),
            // A slow head that is still on its way keeps its goal.
            None if self.facings[self.patrol[self.nearest_to(observation.facing)]]
                != self.facings[self.patrol[self.goal]] => {}
            None => self.goal = (self.goal + 1) % self.patrol.len(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::objective::Sighting;
    use crate::testing::shipped;

    /// The actions of the plaza's west camera, whose 7 headings run from -67.5° to 67.5°, after
    /// each frame of offsets from it.
    fn actions(frames: &[&[[f64; 2]]]) -> Vec<usize> {
        let (rig, west) = (shipped("plaza", &[]), CameraId(3));
        let (mut policy, yaws) = (Follow::new(west, &rig[west]), rig[west].yaws());
        let position = policy.position;
        let sighting = |offset: &[f64; 2]| Sighting {
            id: None,
            position: position + Point::from(*offset),
            variance: 0.0,
        };
        let after = |action: &mut usize, frame: &&[[f64; 2]]| {
            let seen = Observation::new(yaws[*action], 0.0, frame.iter().map(sighting).collect());
            policy.observe(west, Round(0), &seen);
            let mut probabilities = [0.0; 7];
            policy.distribution(&Situation { round: Round(0), reach: &yaws }, &mut probabilities);
            *action = probabilities.iter().position(|&p| p == 1.0)?;
            Some(*action)
        };
        frames.iter().scan(0, after).collect()
    }

    #[test]
    fn it_scans_from_limit_to_limit_and_back() {
        assert_eq!(actions(&[&[][..]; 13]), [1, 2, 3, 4, 5, 6, 5, 4, 3, 2, 1, 0, 1]);
    }

    #[test]
    fn it_turns_to_the_nearest_detection_and_scans_on_from_there() {
        assert_eq!(actions(&[&[[9.0, 0.0], [3.0, 3.0]], &[[3.0, 1.0]], &[]]), [5, 4, 3]);
    }
}
