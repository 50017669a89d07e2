//! A camera's head: its joints together, and the aim that they make. A fixed camera has no joints.

use super::joint::{Joint, JointMove};
use crate::geometry::{Aim, CameraModel};
use crate::rig::{Axes, Axis, CameraId, HeadConfig, Rig, Stamp, Zones};

/// What each joint was last told to do, as it stood at some time.
pub(super) type HeadMove = Axes<Option<JointMove>>;

pub(super) struct Head {
    config: HeadConfig,
    pub joints: Axes<Option<Joint>>,
    /// The aim on each axis that has no joint, or whose position is not known yet.
    fixed: Aim,
    /// The camera, and the zones that it must not stop to look into.
    model: CameraModel,
    zones: Zones,
    period: f64,
    frame_interval: f64,
    /// A move that cannot fit in a round is left alone until then.
    busy_until: Stamp,
}

impl Head {
    pub fn new(rig: &Rig, id: CameraId) -> Self {
        let (camera, period, turn_time) = (&rig[id], rig.period().seconds(), rig.turn_time(id));
        let (models, has_driver) = (
            camera.joints(),
            (rig.is_real() || rig.renders()) && camera.feedback_topic().is_some(),
        );
        let joint = |axis| Some(Joint::new(axis, models[axis]?, period, turn_time, has_driver));
        Self {
            config: camera.head.clone(),
            joints: Axes::from_fn(joint),
            fixed: camera.home(),
            model: rig.known_model(id),
            // Where a robot is decides what it looks into, and that is not known here.
            zones: if camera.has_base() { Zones::default() } else { rig.zones.clone() },
            period,
            frame_interval: camera.detector.frame_interval,
            busy_until: Stamp(i64::MIN),
        }
    }

    pub fn is_fixed(&self) -> bool {
        self.joints.pan.is_none()
    }

    pub fn is_busy(&self, now: Stamp) -> bool {
        now < self.busy_until
    }

    pub fn is_off_course(&self) -> bool {
        self.joints.present().any(|(_, joint)| joint.is_off_course())
    }

    pub fn pan_direction(&self) -> f64 {
        self.config.pan_direction()
    }

    /// Looks for jams in how a round has ended.
    pub fn end_round(&mut self, now: Stamp) {
        for axis in Axis::ALL {
            self.joints[axis].iter_mut().for_each(|joint| joint.end_round(now));
        }
    }

    /// For each of `goals`, whether a jam keeps the head from it. It is empty unless some are free
    /// and some are not.
    pub fn blocked(&self, now: Stamp, goals: &[Aim]) -> Vec<bool> {
        if self.joints.present().all(|(_, joint)| joint.stall().is_none()) {
            return Vec::new();
        }
        let pan = self.joints.pan.as_ref().and_then(|pan| pan.position(now));
        let is_blocked = |&goal: &Aim| {
            let positions = self.config.joints_for(goal, pan.unwrap_or(0.0));
            self.joints.present().any(|(axis, joint)| joint.is_kept_from(positions[axis]))
        };
        let blocked: Vec<bool> = goals.iter().map(is_blocked).collect();
        if blocked.contains(&true) && blocked.contains(&false) { blocked } else { Vec::new() }
    }

    pub fn moves(&self) -> HeadMove {
        self.each(|_, joint| joint.current())
    }

    /// The position last commanded of each joint, once every joint has been commanded.
    pub fn targets(&self) -> Option<Axes<Option<f64>>> {
        self.of_all(|_, joint| joint.target())
    }

    /// The best guess of the aim now.
    pub fn aim(&self, now: Stamp) -> Aim {
        self.config.aim(self.each(|_, joint| joint.position(now)), self.fixed)
    }

    /// For each of `goals`, the aim that `turn` would bring the head to in this round.
    pub fn reach(&self, now: Stamp, goals: &[Aim]) -> impl Iterator<Item = Aim> {
        let is_quick = self.joints.present().all(|(_, joint)| joint.has_no_step());
        goals.iter().map(move |&goal| {
            if is_quick {
                return goal;
            }
            let stop = self.next_stop(now, goal);
            self.config.aim(self.each(|axis, _| Some(stop[axis])), goal)
        })
    }

    /// Sends the head towards `goal`.
    pub fn turn(&mut self, now: Stamp, goal: Aim) {
        let joints = self.next_stop(now, goal);
        let command = |axis: Axis| self.joints[axis].as_mut()?.command(now, joints[axis]);
        let Some(settled) = Axis::ALL.into_iter().filter_map(command).max() else { return };
        let ready = settled.plus(self.frame_interval);
        if ready.since(now) >= self.period {
            self.busy_until = ready;
        }
    }

    /// The position that the reading stands for, if it is believed.
    pub fn handle_feedback(&mut self, stamp: Stamp, axis: Axis, reading: f64) -> Option<f64> {
        self.joints[axis].as_mut()?.handle_feedback(stamp, reading)
    }

    /// The aim that the head held during `moves` for a frame taken at `taken`, if it had settled.
    pub fn held(&self, moves: &HeadMove, taken: Stamp) -> Option<Aim> {
        let positions = self.of_all(|axis, joint| joint.held(moves[axis].as_ref()?, taken))?;
        Some(self.config.aim(positions, self.fixed))
    }

    /// Time has jumped. The head is taken to be at rest where it was sent.
    pub fn restart(&mut self, now: Stamp) {
        for axis in Axis::ALL {
            self.joints[axis].iter_mut().for_each(|joint| joint.restart(now));
        }
        self.busy_until = Stamp(i64::MIN);
    }

    /// Where the joints are sent in this round. A slow head stops on the way to take its frame, but
    /// never where it would look into a private zone.
    fn next_stop(&self, now: Stamp, goal: Aim) -> Axes<f64> {
        let pan = self.joints.pan.as_ref().and_then(|pan| pan.position(now));
        let whole = self.config.joints_for(goal, pan.unwrap_or(0.0));
        let reach = |axis: Axis| {
            self.joints[axis].as_ref().map_or(whole[axis], |joint| joint.reach(now, whole[axis]))
        };
        let stop = Axes::from_fn(reach);
        let aim = || self.config.aim(self.each(|axis, _| Some(stop[axis])), goal);
        if stop != whole && self.zones.intruded_on(&self.model, aim()).is_some() {
            whole
        } else {
            stop
        }
    }

    fn each<T>(&self, value: impl Fn(Axis, &Joint) -> Option<T>) -> Axes<Option<T>> {
        Axes::from_fn(|axis| value(axis, self.joints[axis].as_ref()?))
    }

    /// Like `each`, but `None` unless every joint gives a value.
    fn of_all<T>(&self, value: impl Fn(Axis, &Joint) -> Option<T>) -> Option<Axes<Option<T>>> {
        let values = self.each(value);
        self.joints.present().all(|(axis, _)| values[axis].is_some()).then_some(values)
    }
}
