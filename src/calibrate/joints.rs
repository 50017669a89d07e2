//! Where a head's joints were at any instant of a recording.

use super::footage::{Sample, Stream};
use crate::geometry::{Aim, wrap};
use crate::rig::{Axes, Axis, CameraConfig, HeadConfig, JointModel};

/// A joint that stays within this is still. It is radians, or a change of magnification.
pub const STILL: f64 = 0.007;
/// Feedback says nothing of a move in a gap of more seconds than this.
const LONGEST_GAP: f64 = 3.0;
/// Instants that differ by less than this are the same but for rounding.
const INSTANT: f64 = 1e-5;

/// One joint's trajectory, which is linear between its waypoints. NaN stands for an unknown
/// position.
struct Trajectory(Vec<Sample>);

impl Trajectory {
    /// Builds the trajectory from feedback where there is some, and otherwise from the commands and
    /// the joint's speed.
    pub fn new(stream: &Stream, axis: Axis, model: &JointModel) -> Self {
        let mut commands = stream.commands[axis].clone();
        commands.dedup_by_key(|command| command.position);
        match &stream.feedback[axis][..] {
            [] | [_] => Self::commanded(&commands, model),
            feedback => Self::measured(&unwrapped(feedback, axis), &commands, model.rate),
        }
    }

    fn commanded(commands: &[Sample], model: &JointModel) -> Self {
        let mut trajectory = Self(Vec::new());
        for &Sample { time, position: to } in commands {
            let from = trajectory.at(time);
            let start = time - 2.0 * INSTANT;
            while trajectory.0.pop_if(|waypoint| waypoint.time >= start).is_some() {}
            trajectory.0.push(Sample { time: start, position: from.unwrap_or(f64::NAN) });
            let distance = from.map_or(model.longest_move, |from| (to - from).abs());
            trajectory
                .0
                .push(Sample { time: time + distance / model.rate - INSTANT, position: to });
        }
        trajectory
    }

    /// Between two readings a joint starts when it is told to, and stops as soon as it can.
    fn measured(feedback: &[Sample], commands: &[Sample], rate: f64) -> Self {
        let mut waypoints = Vec::with_capacity(feedback.len());
        for (index, &[from, to]) in feedback.array_windows().enumerate() {
            waypoints.push(from);
            let distance = (to.position - from.position).abs();
            if distance <= STILL {
                continue;
            }
            let rests_beside = |other: Option<&Sample>, one: Sample| {
                other.is_none_or(|other| (other.position - one.position).abs() <= STILL)
            };
            let next = commands.partition_point(|command| command.time < from.time);
            let command = commands.get(next).filter(|command| command.time <= to.time);
            let is_at = |sent: Option<&Sample>, one: Sample| {
                sent.is_some_and(|sent| wrap(sent.position - one.position).abs() <= STILL)
            };
            let earlier = next.checked_sub(1).map(|earlier| &commands[earlier]);
            let was_still = is_at(earlier, from) || rests_beside(feedback[..index].last(), from);
            let has_stopped =
                is_at(command.or(earlier), to) || rests_beside(feedback.get(index + 2), to);
            let start = command.filter(|_| was_still).map_or(from.time, |command| command.time);
            let start = start.min(to.time - 2.0 * INSTANT).max(from.time);
            let quickest = if has_stopped && rate.is_finite() { distance / rate } else { f64::MAX };
            let end = (start + quickest).min(to.time - INSTANT).max(start);
            let is_lost = to.time - start > LONGEST_GAP;
            waypoints.push(Sample { time: start, position: from.position });
            waypoints
                .push(Sample { time: end, position: if is_lost { f64::NAN } else { to.position } });
        }
        if let Some(&last) = feedback.last() {
            let moved_on = commands.iter().find(|command| command.time > last.time);
            waypoints.push(last);
            if let Some(&Sample { time, .. }) = moved_on {
                waypoints
                    .extend([last.position, f64::NAN].map(|position| Sample { time, position }));
            }
        }
        Self(waypoints)
    }

    pub fn at(&self, time: f64) -> Option<f64> {
        let next = self.0.partition_point(|waypoint| waypoint.time <= time);
        let from = self.0[..next].last()?;
        let position = self.0.get(next).map_or(from.position, |to| {
            let share = (time - from.time) / (to.time - from.time);
            from.position + share * (to.position - from.position)
        });
        Some(position).filter(|position| position.is_finite())
    }

    pub fn is_still(&self, from: f64, to: f64) -> bool {
        let Some((first, last)) = self.at(from).zip(self.at(to)) else { return false };
        let later = &self.0[self.0.partition_point(|waypoint| waypoint.time <= from)..];
        let between = later.iter().take_while(|waypoint| waypoint.time < to);
        between
            .map(|waypoint| waypoint.position)
            .chain([last])
            .all(|at| (at - first).abs() <= STILL)
    }
}

/// Readings of an angle without the jumps of a whole turn that some drivers make.
pub fn unwrapped(feedback: &[Sample], axis: Axis) -> Vec<Sample> {
    let mut previous = 0.0;
    let unwrap = |&Sample { time, position }: &Sample| {
        previous = if axis == Axis::Zoom { position } else { previous + wrap(position - previous) };
        Sample { time, position: previous }
    };
    feedback.iter().map(unwrap).collect()
}

/// The trajectories of all the joints that a head has.
pub struct Joints {
    trajectories: Axes<Option<Trajectory>>,
    head: HeadConfig,
    home: Aim,
}

impl Joints {
    /// Rebuilds the trajectories from a recording. `pan_rate` takes the place of the rig file's.
    pub fn new(camera: &CameraConfig, stream: &Stream, pan_rate: f64) -> Self {
        let mut models = camera.joints();
        models.pan.iter_mut().for_each(|pan| pan.rate = pan_rate);
        Self {
            trajectories: Axes::from_fn(|axis| {
                Some(Trajectory::new(stream, axis, models[axis].as_ref()?))
            }),
            head: camera.head.clone(),
            home: camera.home(),
        }
    }

    /// The aim that the rig file gives to the joints' positions, if all of them are known.
    pub fn aim(&self, time: f64) -> Option<Aim> {
        let positions = Axes::from_fn(|axis| self.trajectories[axis].as_ref()?.at(time));
        let is_known = self.trajectories.present().all(|(axis, _)| positions[axis].is_some());
        is_known.then(|| self.head.aim(positions, self.home))
    }

    pub fn is_still(&self, from: f64, to: f64) -> bool {
        self.trajectories.present().all(|(_, trajectory)| trajectory.is_still(from, to))
    }
}
