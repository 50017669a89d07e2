//! What is wrong between a camera and its detector or its head, going by what they have sent.

use super::feedback::{DISTINCT_TOLERANCES, Implausible};
use super::jam::Stall;
use super::joint::Joint;
use super::silence::Meaning;
use super::{Camera, Fault};
use crate::rig::{Axis, CameraConfig, Rig, SensorClock, Stamp};

impl Camera {
    pub(super) fn driver_faults(&self, rig: &Rig, now: Stamp, hold_time: f64) -> Vec<Fault> {
        let camera = &rig[self.id];
        let own = [
            self.no_frames(rig, now),
            self.head_not_arriving(camera),
            self.no_feedback(camera, now, hold_time),
            self.bad_feedback(camera),
        ];
        let has_feedback = self.head.joints.pan.as_ref().is_some_and(|pan| pan.has_feedback(now));
        let of_frames =
            self.intake.inspector.iter().flat_map(|it| it.faults(camera, now, has_feedback));
        own.into_iter().flatten().chain(of_frames).collect()
    }

    /// Whether feedback shows that the head takes its commands.
    pub fn head_obeys(&self, now: Stamp) -> bool {
        let pan = self.head.joints.pan.as_ref();
        pan.is_some_and(|pan| {
            pan.has_feedback(now) && pan.stall().is_none() && !pan.is_off_course()
        })
    }

    fn no_frames(&self, rig: &Rig, now: Stamp) -> Option<Fault> {
        let (health, silence) = (&self.health, &self.intake.silence);
        if health.frameless <= 0.5 || health.is_refusing(now) {
            return None;
        }
        let lately = self.frame_timeout + 2.0 * rig.period().seconds().max(silence.gap());
        let cause = match health.last_frame.filter(|frame| now.since(frame.came) < lately) {
            None => self.why_silent(rig, now)?,
            Some(frame) => self.why_unusable(rig, frame.came, frame.age),
        };
        Some(Fault::new("no_frames", cause))
    }

    /// Explains why no frame has come lately. It gives `None` while the detector may be starting.
    fn why_silent(&self, rig: &Rig, now: Stamp) -> Option<String> {
        let (camera, health, silence) = (&rig[self.id], &self.health, &self.intake.silence);
        let topic = camera.topic(&camera.detector.topic);
        let last_heard = health.last_frame.map(|frame| frame.came).max(health.last_refusal);
        let quiet = last_heard.map(|at| now.since(at));
        let nothing = match quiet {
            Some(quiet) => format!("nothing has come on {topic} for {quiet:.0} s"),
            None => format!("nothing comes on {topic}"),
        };
        Some(match silence.meaning(now) {
            Meaning::Unknown if quiet.is_some_and(|quiet| quiet < rig.start_up()) => return None,
            Meaning::Unknown => format!(
                "{nothing}, and it has never had an empty array: if the detector says nothing for \
                 an empty picture, set detector.silent_when_empty; if not, check that it gets \
                 pictures"
            ),
            Meaning::Empty => self.never_settled(camera),
            Meaning::Blind if silence.is_connected || quiet.is_some() => {
                format!("{nothing}: check that the detector runs, and gets pictures")
            }
            Meaning::Blind => {
                format!("{nothing}: start the detector, or check detector.topic and detector.kind")
            }
        })
    }

    /// Explains why frames come and are not used. The last one `came` when it was `age` seconds
    /// old.
    fn why_unusable(&self, rig: &Rig, came: Stamp, age: f64) -> String {
        let camera = &rig[self.id];
        let topic = camera.topic(&camera.detector.topic);
        let (period, gap) = (rig.period().seconds(), self.intake.silence.gap());
        if self.health.last_frame.is_some_and(|last| came.since(last.stamp_first_came) > period) {
            format!(
                "frames on {topic} all have the same stamp: the stream has frozen, so restart the \
                 camera or its driver; or the detector does not copy its pictures' stamps"
            )
        } else if !(-self.frame_lead..=self.frame_timeout).contains(&age) {
            wrong_stamps(camera, age)
        } else if gap > period {
            format!(
                "frames on {topic} come only every {gap:.2} s: speed the detector up, or lengthen \
                 round.period"
            )
        } else {
            self.never_settled(camera)
        }
    }

    fn never_settled(&self, camera: &CameraConfig) -> String {
        let gap = self.intake.silence.gap();
        let other = if !camera.is_fixed() && camera.head.slew_rate().is_infinite() {
            ", or set head.slew_rate_deg".into()
        } else if gap > 1.5 * camera.detector.frame_interval {
            format!(", or raise detector.frame_interval to the {gap:.2} s between frames")
        } else {
            String::new()
        };
        format!(
            "most rounds have had no frame taken once the head had settled: lengthen \
             round.period{other}"
        )
    }

    fn head_not_arriving(&self, camera: &CameraConfig) -> Option<Fault> {
        let is_often_off_course = self.health.off_course > 0.3;
        let stall_of =
            |joint: &Joint| joint.stall().or(joint.off_course().filter(|_| is_often_off_course));
        let (axis, joint) =
            self.head.joints.present().find(|(_, joint)| stall_of(joint).is_some())?;
        let stall = stall_of(joint)?;
        let message = format!(
            "the {} joint was sent to {} and is at {}: {}",
            axis.name(),
            axis.describe(stall.target),
            axis.describe(stall.position),
            why_not_arriving(camera, axis, joint, stall),
        );
        Some(Fault::new("head_not_arriving", message))
    }

    /// Only a joint that has to move needs to be heard from.
    fn no_feedback(&self, camera: &CameraConfig, now: Stamp, hold_time: f64) -> Option<Fault> {
        let topic = camera.feedback_topic().filter(|_| !self.health.is_starting(now))?;
        let quiet = |joint: &Joint| joint.check.last_heard.map(|heard| now.since(heard));
        let (axis, joint) = self.head.joints.present().find(|(_, joint)| {
            joint.model.longest_move > 0.0 && quiet(joint).is_none_or(|quiet| quiet >= hold_time)
        })?;
        let name = camera.joint_names()[axis].take()?;
        let message = match quiet(joint) {
            Some(quiet) => format!(
                "{topic} has given no position for `{name}` for {quiet:.0} s, so moves are only \
                 timed: check the head's driver and its cable"
            ),
            None => format!(
                "{topic} gives no position for `{name}`: check head.feedback_topic and \
                 head.{}_joint",
                axis.name()
            ),
        };
        Some(Fault::new("no_feedback", message))
    }

    fn bad_feedback(&self, camera: &CameraConfig) -> Option<Fault> {
        let mut joints = self.head.joints.present();
        let (axis, reason) =
            joints.find_map(|(axis, joint)| Some((axis, joint.check.rejection()?)))?;
        let key = format!("head.{}_joint", axis.name());
        let cause = match reason {
            Implausible::Degrees { reading } => format!(
                "reads {reading:.1}, which is its command in degrees: have the driver give radians"
            ),
            Implausible::OutOfRange { reading } => format!(
                "reads {reading:.1}, far outside its limits: the unit must be {}, so correct the \
                 driver, or check that {key} is this head's",
                if axis == Axis::Zoom {
                    "the magnification"
                } else {
                    "radians, not degrees or ticks"
                },
            ),
            Implausible::TwoSources { low, high } => format!(
                "keeps jumping between {} and {}, as when two heads share a topic and a joint \
                 name: give each its own head.feedback_topic, or its own name in the driver and in \
                 {key}",
                axis.describe(low),
                axis.describe(high),
            ),
            Implausible::Mirrored { target } => format!(
                "reads {} when sent to {}: correct the sign of the driver's feedback",
                axis.describe(-target),
                axis.describe(target),
            ),
        };
        let message = format!(
            "the feedback on {} is not believed, and moves are only timed, because `{}` {cause}",
            camera.feedback_topic()?,
            camera.joint_names()[axis].as_ref()?,
        );
        Some(Fault::new("bad_feedback", message))
    }
}

/// Explains frames whose stamps are `age` seconds before their arrival, which is too far from it.
fn wrong_stamps(camera: &CameraConfig, age: f64) -> String {
    let (config, topic) = (&camera.detector, camera.topic(&camera.detector.topic));
    let slow = format!(
        "if the detector takes that long, raise detector.latency from {}; if not, ",
        config.latency
    );
    let own_clock =
        if config.clock == SensorClock::Device { "" } else { ", or make detector.clock `device`" };
    format!(
        "frames on {topic} are stamped {:.2} s {} they arrive: {}synchronise its clock{own_clock}",
        age.abs(),
        if age > 0.0 { "before" } else { "after" },
        if age > 0.0 { slow.as_str() } else { "" },
    )
}

fn why_not_arriving(camera: &CameraConfig, axis: Axis, joint: &Joint, stall: Stall) -> String {
    let (limits, rate) = match axis {
        Axis::Pan => ("narrow head.limits_deg", "head.slew_rate_deg"),
        Axis::Tilt => ("check the tilts and head.tilt_offset_deg", "head.tilt_slew_rate_deg"),
        Axis::Zoom => ("check the zooms", "head.zoom_rate"),
    };
    let is_near =
        (stall.target - stall.position).abs() <= DISTINCT_TOLERANCES * joint.model.tolerance;
    if is_near && axis != Axis::Zoom {
        "if it is no more exact than that, raise head.tolerance_deg".into()
    } else if !joint.has_moved() {
        let speed = if joint.model.rate.is_finite() {
            String::new()
        } else {
            format!(", that it needs no speed from {rate}")
        };
        format!(
            "it has never been seen to move, so check that its driver takes the commands on \
             {}{speed}, that it is not jammed, and that the feedback is this head's",
            camera.topic(&camera.head.topic),
        )
    } else if joint.stall().is_some() || joint.is_stalled() {
        format!(
            "it stops there, so look for an obstruction, or {limits} if that is its own limit; or \
             its feedback has frozen"
        )
    } else {
        format!(
            "it is still moving, so it is slower than {rate} has it, something else commands it, \
             or the feedback is another head's"
        )
    }
}
