//! The recent past of one moving transform, and whether it can be believed at an instant.

use std::collections::VecDeque;

use nalgebra::{Isometry3, Point3, Vector3};

use crate::rig::Stamp;

/// Samples are kept for this many seconds, as in tf2.
const CACHE_TIME: f64 = 10.0;
const MAX_SAMPLES: usize = 4096;
/// A sample that is this many seconds older than the newest means that time has gone back.
const REWIND_TIME: f64 = 2.0;
/// A silence is a dropout when it lasts this many of the usual intervals.
const DROPOUT_INTERVALS: f64 = 2.5;
/// A silence of up to this many seconds is never a dropout.
const MIN_DROPOUT_TIME: f64 = 0.5;
/// A silence of more than this many seconds is always a dropout.
const MAX_DROPOUT_TIME: f64 = 2.5;
/// A pose whose error can be no more than this is used.
const NEGLIGIBLE: Displacement = Displacement { metres: 0.03, radians: 0.005 };
/// A step is a jump when it is this far from what was expected, plus `MANOEUVRE` for each second.
const JUMP: Displacement = Displacement { metres: 0.25, radians: 0.1 };
/// In a second, a robot can get this far from what was expected of it.
const MANOEUVRE: Displacement = Displacement { metres: 1.0, radians: 2.0 };
/// After a jump, the new pose must hold for this many seconds before it is believed.
const SETTLING_TIME: f64 = 1.0;

/// The size of a rigid motion.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Displacement {
    pub metres: f64,
    pub radians: f64,
}

/// Why a transform gives no pose for an instant. Times are in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LinkError {
    /// The newest sample is older than the instant by `age`. The next may yet come.
    Behind { age: f64 },
    /// The oldest sample is newer than the instant by `lead`.
    Ahead { lead: f64 },
    /// The frame moved during a `silence`.
    Dropout { silence: f64 },
    /// The frame has just jumped, and has not yet held its new pose.
    Jump(Displacement),
}

#[derive(Clone, Copy)]
struct Sample {
    stamp: Stamp,
    pose: Isometry3<f64>,
}

/// How one point of the child frame moved between two samples.
#[derive(Clone, Copy)]
struct Step {
    seconds: f64,
    translation: Vector3<f64>,
    rotation: Vector3<f64>,
}

impl Step {
    fn between(from: Sample, to: Sample, point: Point3<f64>) -> Self {
        Self {
            seconds: to.stamp.since(from.stamp),
            translation: to.pose * point - from.pose * point,
            rotation: (to.pose.rotation * from.pose.rotation.inverse()).scaled_axis(),
        }
    }

    fn displacement(&self) -> Displacement {
        Displacement { metres: self.translation.norm(), radians: self.rotation.norm() }
    }

    /// Whether `share` of it would make no difference.
    fn is_negligible(&self, share: f64) -> bool {
        let Displacement { metres, radians } = self.displacement();
        metres * share <= NEGLIGIBLE.metres && radians * share <= NEGLIGIBLE.radians
    }

    /// Whether neither standing still nor going on as in the step `before` explains it.
    fn is_jump(&self, before: &Self) -> bool {
        [0.0, self.seconds / before.seconds].into_iter().all(|share| {
            (self.translation - before.translation * share).norm()
                > JUMP.metres + MANOEUVRE.metres * self.seconds
                || (self.rotation - before.rotation * share).norm()
                    > JUMP.radians + MANOEUVRE.radians * self.seconds
        })
    }
}

/// The samples are in order of stamp, and there is at least one.
pub(super) struct History(VecDeque<Sample>);

impl History {
    pub fn new(stamp: Stamp, pose: Isometry3<f64>) -> Self {
        Self([Sample { stamp, pose }].into())
    }

    pub fn insert(&mut self, stamp: Stamp, pose: Isometry3<f64>) {
        let samples = &mut self.0;
        if samples.back().is_some_and(|newest| newest.stamp.since(stamp) > REWIND_TIME) {
            samples.clear();
        }
        match samples.binary_search_by_key(&stamp, |sample| sample.stamp) {
            Ok(index) => samples[index].pose = pose,
            Err(index) => samples.insert(index, Sample { stamp, pose }),
        }
        while samples.len() > MAX_SAMPLES || stamp.since(samples[0].stamp) > CACHE_TIME {
            samples.pop_front();
        }
    }

    pub fn newest(&self) -> Stamp {
        self.0[self.0.len() - 1].stamp
    }

    /// The pose at `at`. Every motion is measured at `point` of the child frame, where the robot
    /// is: a localiser that turns `odom` a little moves its far-off origin a long way, and the
    /// robot not.
    pub fn at(&self, at: Stamp, point: Point3<f64>) -> Result<Isometry3<f64>, LinkError> {
        let samples = &self.0;
        let (next, last) = (samples.partition_point(|sample| sample.stamp < at), samples.len() - 1);
        if at < samples[0].stamp {
            return Err(LinkError::Ahead { lead: samples[0].stamp.since(at) });
        }
        let step_to = |index: usize| Step::between(samples[index - 1], samples[index], point);
        let recent = (2..=next.min(last)).rev();
        for index in recent.take_while(|&index| at.since(samples[index].stamp) < SETTLING_TIME) {
            let step = step_to(index);
            if step.seconds <= self.longest_silence() && step.is_jump(&step_to(index - 1)) {
                return Err(LinkError::Jump(step.displacement()));
            }
        }

        let Some(after) = samples.get(next) else {
            // A slow transform that hardly moves, as a localiser's correction is, is not waited
            // for.
            let age = at.since(self.newest());
            let stands = |step: Step| step.is_negligible(age / step.seconds);
            let holds = last > 0 && age <= self.longest_silence() && stands(step_to(last));
            return if holds { Ok(samples[last].pose) } else { Err(LinkError::Behind { age }) };
        };
        if after.stamp == at {
            return Ok(after.pose);
        }
        let (before, step) = (samples[next - 1], step_to(next));
        if step.seconds > self.longest_silence() && !step.is_negligible(1.0) {
            return Err(LinkError::Dropout { silence: step.seconds });
        }
        let share = at.since(before.stamp) / step.seconds;
        let rotation = nalgebra::UnitQuaternion::from_scaled_axis(step.rotation * share)
            * before.pose.rotation;
        let place = before.pose * point + step.translation * share;
        Ok(Isometry3::from_parts((place - rotation * point).into(), rotation))
    }

    /// A silence of more seconds than this is a dropout.
    fn longest_silence(&self) -> f64 {
        let usual = self.newest().since(self.0[0].stamp) / (self.0.len() - 1).max(1) as f64;
        (DROPOUT_INTERVALS * usual).clamp(MIN_DROPOUT_TIME, MAX_DROPOUT_TIME)
    }
}
