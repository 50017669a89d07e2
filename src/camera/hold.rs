//! A head that somebody else is steering: where it is, and whether it is at rest.

use super::MotionProfile;
use crate::geometry::Aim;
use crate::rig::{Axes, Axis, CameraId, HeadConfig, JointModel, Rig, Stamp};

/// Feedback says nothing of a frame taken more than this many seconds, or two rounds, after it.
const FEEDBACK_TIMEOUT: f64 = 2.0;

/// What is known of one joint.
#[derive(Clone, Copy)]
enum JointEstimate {
    Unknown,
    /// There is no feedback, so the joint is taken to do as it was last told, by whoever that was.
    Commanded(MotionProfile),
    /// Feedback has had the joint at about one position from `first` until `last`.
    Measured {
        position: f64,
        first: Stamp,
        last: Stamp,
    },
}

struct HeldJoint {
    model: JointModel,
    estimate: JointEstimate,
}

impl HeldJoint {
    fn position(&self, now: Stamp) -> Option<f64> {
        match self.estimate {
            JointEstimate::Unknown => None,
            JointEstimate::Commanded(motion) => Some(motion.position_at(now)),
            JointEstimate::Measured { position, .. } => Some(position),
        }
    }

    fn is_at_rest(&self, taken: Stamp, timeout: f64) -> bool {
        match self.estimate {
            JointEstimate::Unknown => false,
            JointEstimate::Commanded(motion) => taken >= motion.settled,
            // One reading alone may be of a joint in mid-turn.
            JointEstimate::Measured { first, last, .. } => {
                last > first
                    && taken >= first.plus(self.model.settling_time)
                    && taken.since(last) <= timeout
            }
        }
    }
}

pub(super) struct Hold {
    /// Whether the holder has let go. The camera then takes the head back as its next round starts.
    pub is_released: bool,
    config: HeadConfig,
    /// The aim on each axis that has no joint, or whose position is not known.
    fixed: Aim,
    joints: Axes<Option<HeldJoint>>,
    has_feedback: bool,
    timeout: f64,
}

impl Hold {
    /// The head is thought to be at `aim`, on its way to the joint positions `targets`.
    pub fn new(rig: &Rig, id: CameraId, now: Stamp, aim: Aim, targets: Axes<Option<f64>>) -> Self {
        let (camera, models) = (&rig[id], rig[id].joints());
        let has_feedback = camera.feedback_topic().is_some();
        let from = camera.head.joints_for(aim, targets.pan.unwrap_or(0.0));
        let joint = |axis: Axis| {
            let model = models[axis]?;
            let motion = targets[axis].map(|to| MotionProfile::new(&model, now, from[axis], to));
            let estimate = motion
                .filter(|_| !has_feedback)
                .map_or(JointEstimate::Unknown, JointEstimate::Commanded);
            Some(HeldJoint { model, estimate })
        };
        Self {
            is_released: false,
            config: camera.head.clone(),
            fixed: aim,
            joints: Axes::from_fn(joint),
            has_feedback,
            timeout: FEEDBACK_TIMEOUT.max(2.0 * rig.period().seconds()),
        }
    }

    pub fn handle_feedback(&mut self, stamp: Stamp, axis: Axis, measured: f64) {
        let Some(joint) = &mut self.joints[axis] else { return };
        match &mut joint.estimate {
            JointEstimate::Measured { position, last, .. }
                if (measured - *position).abs() <= joint.model.tolerance / 4.0 =>
            {
                *last = stamp.max(*last);
            }
            other => {
                *other = JointEstimate::Measured { position: measured, first: stamp, last: stamp }
            }
        }
    }

    /// Somebody else has sent a joint to a position. Where there is feedback, only that is
    /// believed.
    pub fn handle_command(&mut self, now: Stamp, axis: Axis, to: f64) {
        let Some(joint) = self.joints[axis].as_mut().filter(|_| !self.has_feedback) else { return };
        // A teleoperation node repeats its command, which is no new move.
        if !matches!(joint.estimate, JointEstimate::Commanded(motion) if motion.to == to) {
            let from = joint.position(now).unwrap_or(to + joint.model.longest_move);
            joint.estimate =
                JointEstimate::Commanded(MotionProfile::new(&joint.model, now, from, to));
        }
    }

    /// The best guess of the aim.
    pub fn aim(&self, now: Stamp) -> Aim {
        self.config.aim(Axes::from_fn(|axis| self.joints[axis].as_ref()?.position(now)), self.fixed)
    }

    /// The aim for a frame taken at `taken`, if the head is known to have been at rest.
    pub fn resting_aim(&self, taken: Stamp) -> Option<Aim> {
        let mut joints = self.joints.present();
        joints.all(|(_, joint)| joint.is_at_rest(taken, self.timeout)).then(|| self.aim(taken))
    }

    /// Time has jumped, so every stamp held is void.
    pub fn restart(&mut self, now: Stamp) {
        for axis in Axis::ALL {
            let Some(HeldJoint { model, estimate }) = &mut self.joints[axis] else { continue };
            *estimate = match *estimate {
                JointEstimate::Commanded(MotionProfile { to, .. }) => {
                    JointEstimate::Commanded(MotionProfile::new(model, now, to, to))
                }
                _ => JointEstimate::Unknown,
            };
        }
    }
}
