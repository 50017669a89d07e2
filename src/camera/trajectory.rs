//! Gives a command the timing that a trajectory controller needs.
//!
//! Such a controller has no speed of its own: it takes each joint from where it is to the next
//! waypoint in the time given, however short. Each new trajectory replaces the one before, so a
//! repeated command must carry the time that is left.

use super::MotionProfile;
use crate::geometry::wrap;
use crate::rig::{Axes, Axis, JointModel, Stamp};

/// Feedback that is older than this many seconds says less than the slew rate does.
const FEEDBACK_TIMEOUT: f64 = 0.25;

#[derive(Debug)]
pub struct Waypoint {
    /// The time from the start of the trajectory.
    pub nanoseconds: i64,
    pub positions: Axes<Option<f64>>,
}

/// What is known of where the joints are, without feedback.
#[derive(Clone, Copy)]
enum Progress {
    /// No command has been sent.
    Unknown,
    /// The joints left from somewhere unknown, and are at their targets from this instant on.
    ArrivingBy(Stamp),
    /// The joints are making these moves.
    Moving(Axes<Option<MotionProfile>>),
}

pub struct TrajectoryPlanner {
    joints: Axes<Option<JointModel>>,
    targets: Axes<Option<f64>>,
    progress: Progress,
    feedback: Axes<Option<(Stamp, f64)>>,
}

impl TrajectoryPlanner {
    pub fn new(joints: Axes<Option<JointModel>>) -> Self {
        let (targets, feedback) = Default::default();
        Self { joints, targets, progress: Progress::Unknown, feedback }
    }

    pub fn handle_feedback(&mut self, measured: Stamp, positions: Axes<Option<f64>>) {
        for (axis, &position) in positions.present() {
            self.feedback[axis] = Some((measured, position));
        }
    }

    /// A waypoint for each instant at which a joint arrives, so that each moves at its own rate.
    pub fn plan(&mut self, now: Stamp, targets: Axes<Option<f64>>) -> Vec<Waypoint> {
        let motions = Axes::from_fn(|axis| {
            let (joint, to) = (self.joints[axis].as_ref()?, targets[axis]?);
            let from = self
                .measured_position(now, axis, to)
                .or_else(|| self.modelled_position(now, axis))?;
            Some(MotionProfile::new(joint, now, from, to))
        });
        let is_repeat = std::mem::replace(&mut self.targets, targets) == targets;
        let longest = self.joints.present().map(|(_, joint)| joint.longest_time());
        let slowest = now.plus(longest.fold(0.0, f64::max));
        let direct = |end: Stamp| vec![Waypoint { nanoseconds: end.0 - now.0, positions: targets }];

        if motions.present().count() < targets.present().count() {
            let end = match self.progress {
                Progress::ArrivingBy(end) if is_repeat => end.clamp(now, slowest),
                _ => slowest,
            };
            self.progress = Progress::ArrivingBy(end);
            return direct(end);
        }
        self.progress = Progress::Moving(motions);
        let mut arrivals: Vec<Stamp> = motions.present().map(|(_, one)| one.arrival).collect();
        arrivals.retain(|&arrival| arrival > now);
        arrivals.sort();
        arrivals.dedup();
        if arrivals.is_empty() {
            // A head that is there loses nothing by this, and one that is not, because it missed
            // the command or was moved, does not leap.
            return direct(slowest);
        }
        let waypoint = |at: Stamp| Waypoint {
            nanoseconds: at.0 - now.0,
            positions: Axes::from_fn(|axis| Some(motions[axis]?.position_at(at))),
        };
        arrivals.into_iter().map(waypoint).collect()
    }

    fn measured_position(&self, now: Stamp, axis: Axis, target: f64) -> Option<f64> {
        let (_, read) =
            self.feedback[axis].filter(|(at, _)| now.since(*at).abs() < FEEDBACK_TIMEOUT)?;
        Some(if self.joints[axis]?.continuous { target + wrap(read - target) } else { read })
    }

    fn modelled_position(&self, now: Stamp, axis: Axis) -> Option<f64> {
        match self.progress {
            Progress::Unknown => None,
            Progress::ArrivingBy(end) => self.targets[axis].filter(|_| now >= end),
            Progress::Moving(motions) => Some(motions[axis]?.position_at(now)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::parsed;

    /// It pans through 180° at 90°/s, and tilts at 10°/s.
    fn planner() -> TrajectoryPlanner {
        let rig = "{version: 1, cameras: [{name: a, position: [0, 0], tilts_deg: [0, 10], head: \
                   {limits_deg: [-90, 90], slew_rate_deg: 90, tilt_slew_rate_deg: 10}}]}";
        TrajectoryPlanner::new(parsed(rig, &[]).cameras[0].joints())
    }

    fn degrees(pan: f64, tilt: f64) -> Axes<Option<f64>> {
        Axes { pan: Some(pan.to_radians()), tilt: Some(tilt.to_radians()), zoom: None }
    }

    /// Each waypoint's seconds, pan and tilt.
    fn plan(planner: &mut TrajectoryPlanner, now: f64, pan: f64, tilt: f64) -> Vec<[f64; 3]> {
        let read = |Waypoint { nanoseconds, positions }| {
            let [pan, tilt] = [positions.pan, positions.tilt].map(|j| j.unwrap().to_degrees());
            [nanoseconds as f64 / 1e9, pan, tilt].map(|value| (value * 1e3).round() / 1e3)
        };
        planner.plan(Stamp(0).plus(now), degrees(pan, tilt)).into_iter().map(read).collect()
    }

    #[test]
    fn each_joint_moves_at_its_rate_and_a_repeat_has_the_time_that_is_left() {
        let mut planner = planner();
        assert_eq!(plan(&mut planner, 0.0, 0.0, 0.0), [[2.0, 0.0, 0.0]]);
        assert_eq!(plan(&mut planner, 1.5, 0.0, 0.0), [[0.5, 0.0, 0.0]]);
        assert_eq!(plan(&mut planner, 3.0, 45.0, 10.0), [[0.5, 45.0, 5.0], [1.0, 45.0, 10.0]]);
        assert_eq!(plan(&mut planner, 3.75, 45.0, 10.0), [[0.25, 45.0, 10.0]]);
        assert_eq!(plan(&mut planner, 5.0, 45.0, 10.0), [[2.0, 45.0, 10.0]]);
        assert_eq!(plan(&mut planner, 5.1, -45.0, 10.0), [[1.0, -45.0, 10.0]]);
    }

    #[test]
    fn a_move_is_timed_from_where_fresh_feedback_has_the_head() {
        let mut planner = planner();
        planner.handle_feedback(Stamp(0), degrees(-45.0, 0.0));
        assert_eq!(plan(&mut planner, 0.1, 0.0, 0.0), [[0.5, 0.0, 0.0]]);
        assert_eq!(plan(&mut planner, 5.0, 9.0, 0.0), [[0.1, 9.0, 0.0]]);
        planner.handle_feedback(Stamp(0).plus(9.0), degrees(-81.0, 0.0));
        assert_eq!(plan(&mut planner, 9.0, 9.0, 0.0), [[1.0, 9.0, 0.0]]);
    }
}
