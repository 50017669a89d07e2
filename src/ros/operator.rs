//! What an operator says to a camera: the service `CAMERA/hold`, and points on `attention`.

use std::time::{Duration, Instant};

use r2r::QosProfile;
use r2r::geometry_msgs::msg::PointStamped;
use r2r::std_srvs::srv::SetBool;

use super::head::{self, JointPositions};
use super::service::Service;
use super::topics::Input;
use crate::camera::{Camera, Fault};
use crate::geometry::Point;
use crate::rig::{CameraId, Rig, Stamp};

const ATTENTION: &str = "attention";
/// A point that was ignored is reported for this long.
const FAULT_DURATION: Duration = Duration::from_secs(10);

pub struct Operator<'a> {
    rig: &'a Rig,
    id: CameraId,
    hold: Service<SetBool::Service>,
    /// The commands that others send the head. They are read only while a head with no feedback is
    /// held.
    commands: Option<Input<Option<JointPositions>>>,
    /// The points of attention. A fixed camera has no use for them.
    points: Option<Input<PointStamped>>,
    /// When a point was last ignored, and why.
    ignored: Option<(Instant, String)>,
}

impl<'a> Operator<'a> {
    pub fn new(ros: &mut r2r::Node, rig: &'a Rig, id: CameraId) -> anyhow::Result<Self> {
        let hold = Service::new(ros, &format!("{}/hold", rig[id].name))?;
        let listens = !rig[id].is_fixed() && rig.policy.attention_time > 0.0;
        let points = listens.then(|| Input::typed(ros, ATTENTION, QosProfile::default()));
        Ok(Self { rig, id, hold, commands: None, points: points.transpose()?, ignored: None })
    }

    /// Drains the service and the subscriptions. A head can be held before the time is known.
    pub fn receive(
        &mut self,
        ros: &mut r2r::Node,
        camera: &mut Camera,
        now: Option<Stamp>,
    ) -> anyhow::Result<()> {
        let (rig, id) = (self.rig, self.id);
        self.hold
            .answer(|request| answer_hold(rig, id, camera, now.unwrap_or_default(), request.data));
        if !camera.is_held() {
            self.commands = None;
        } else if self.commands.is_none() && rig[id].feedback_topic().is_none() {
            self.commands = head::commands(ros, &rig[id])?;
        }
        for command in self.commands.iter_mut().flatten().flatten() {
            for (axis, &position) in command.positions.present() {
                camera.handle_holders_command(now.unwrap_or_default(), axis, position);
            }
        }
        while let Some(message) = self.points.as_mut().and_then(Input::next) {
            let outcome = now.map_or(Ok(()), |now| self.attend(camera, now, &message));
            if let Err(reason) = outcome {
                self.ignored = Some((Instant::now(), reason));
            }
        }
        Ok(())
    }

    fn attend(
        &self,
        camera: &mut Camera,
        now: Stamp,
        message: &PointStamped,
    ) -> Result<(), String> {
        let (frame, ours) = (message.header.frame_id.trim_start_matches('/'), &self.rig.frame);
        if !frame.is_empty() && frame != ours.trim_start_matches('/') {
            return Err(format!("a point in the frame {frame:?} was ignored: give it in `{ours}`"));
        }
        let point = Point::new(message.point.x, message.point.y);
        if !camera.handle_attention(self.rig, now, point) {
            return Err(format!(
                "no camera can turn to ({:.1}, {:.1}): it is out of range, behind a wall, or \
                 between the aims",
                point.x, point.y
            ));
        }
        Ok(())
    }

    /// The faults of the `attention` topic. Every camera finds the same ones, so only the first
    /// with a head reports them.
    pub fn faults(&mut self, ros: &r2r::Node) -> Vec<Fault> {
        if self.rig.ids().find(|&id| !self.rig[id].is_fixed()) != Some(self.id) {
            return Vec::new();
        }
        let recent = self.ignored.iter().filter(|(when, _)| when.elapsed() < FAULT_DURATION);
        let ignored = recent.map(|(_, reason)| Fault::new("attention_ignored", reason));
        ignored.chain(self.points.as_mut().and_then(|points| points.mismatch(ros))).collect()
    }
}

fn answer_hold(
    rig: &Rig,
    id: CameraId,
    camera: &mut Camera,
    now: Stamp,
    hold: bool,
) -> SetBool::Response {
    let (config, name) = (&rig[id], &rig[id].name);
    if config.is_fixed() {
        let message = format!("{name} is a fixed camera, and has no head to hand over");
        return SetBool::Response { success: false, message };
    }
    let message = if hold {
        camera.hold(rig, now);
        match config.feedback_topic() {
            Some(_) => format!("{name} is held, and sends no command"),
            None => format!(
                "{name} is held, and sends no command. It has no head.feedback_topic, so it takes \
                 the head to be where the last command on {} sent it",
                config.topic(&config.head.topic)
            ),
        }
    } else {
        camera.release();
        format!("{name} steers its own head")
    };
    log::info!("{message}");
    SetBool::Response { success: true, message }
}
