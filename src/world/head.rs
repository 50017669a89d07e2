//! A simulated head: motors that go where they are sent, at their true speed.

use crate::camera::MotionProfile;
use crate::geometry::Aim;
use crate::rig::{Axes, Axis, CameraId, HeadConfig, JointModel, Rig, Stamp};

#[derive(Clone)]
struct Motor {
    model: JointModel,
    motion: MotionProfile,
}

#[derive(Clone)]
pub struct SimulatedHead {
    config: HeadConfig,
    home: Aim,
    motors: Axes<Option<Motor>>,
}

impl SimulatedHead {
    pub fn new(rig: &Rig, camera: CameraId) -> Self {
        let (config, home, models) =
            (&rig[camera].head, rig[camera].home(), rig.true_joints(camera));
        let rest = Axes { pan: 0.0, ..config.joints_for(home, 0.0) };
        let motor = |axis: Axis| {
            let model = models[axis]?;
            let position = rest[axis].clamp(model.limits[0], model.limits[1]);
            Some(Motor {
                motion: MotionProfile::new(&model, Stamp(i64::MIN), position, position),
                model,
            })
        };
        Self { config: config.clone(), home, motors: Axes::from_fn(motor) }
    }

    /// Starts the joints that `joints` names, and says from when the picture will be sharp.
    pub fn command(&mut self, at: Stamp, joints: Axes<Option<f64>>) -> Stamp {
        for (axis, goal) in joints.present() {
            let Some(Motor { model, motion }) = &mut self.motors[axis] else { continue };
            let goal = goal.clamp(model.limits[0], model.limits[1]);
            if at < motion.start {
                // Time has gone back, and the old move must not lie in the future.
                *motion = MotionProfile::new(model, at, motion.to, goal);
            } else if goal != motion.to {
                *motion = MotionProfile::new(model, at, motion.position_at(at), goal);
            }
        }
        self.motors.present().map(|(_, motor)| motor.motion.settled).fold(at, Stamp::max)
    }

    /// The commands that would bring the head to `aim`. A joint that is sent there already, within
    /// its tolerance, has none.
    pub fn commands_for(&self, aim: Aim) -> Axes<Option<f64>> {
        let pan = self.motors.pan.as_ref().map_or(0.0, |pan| pan.motion.to);
        let goals = self.config.joints_for(aim, pan);
        Axes::from_fn(|axis| {
            let Motor { model, motion } = self.motors[axis].as_ref()?;
            Some(goals[axis]).filter(|goal| (goal - motion.to).abs() > model.tolerance)
        })
    }

    pub fn joints(&self, at: Stamp) -> Axes<Option<f64>> {
        Axes::from_fn(|axis| Some(self.motors[axis].as_ref()?.motion.position_at(at)))
    }

    /// The aim that the joints make. The mount's own error is not in it.
    pub fn aim(&self, at: Stamp) -> Aim {
        self.config.aim(self.joints(at), self.home)
    }
}
