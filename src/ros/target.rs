//! `target_node`: stands in for every camera's head and detector, and publishes ground truth.

use std::collections::BTreeMap;

use r2r::sensor_msgs::msg::JointState;
use r2r::{Publisher, PublisherUntyped, QosProfile};
use serde_json::json;

use super::head::{self, JointList, JointPositions};
use super::node::Node;
use super::simulated_detector::DetectorOutput;
use super::stage::{self, Stage};
use super::topics::{Input, raw_publisher, record_qos};
use crate::camera::{Detection, Fault};
use crate::geometry::Aim;
use crate::msg::{self, topic};
use crate::rig::{Axes, CameraId, Rig, Round, Stamp};
use crate::world::Hardware;

/// A command's stamp is believed within this many seconds of now, and ground truth is made up for
/// as far back. Past it, time has jumped.
const REACH: f64 = 2.0;
/// Jobs waiting, per camera, past which commands are a flood and are dropped.
const BACKLOG: usize = 1000;

pub fn run() -> anyhow::Result<()> {
    let (mut node, rig) = Node::start("target_node", &[])?;
    let stage = stage::open(&mut node, &rig)?;
    let mut targets = TargetNode::new(&mut node.ros, &rig, stage)?;
    let mut wake = None;
    while targets.stage.spin(&mut node, wake)? {
        let now = node.now();
        targets.receive(now);
        wake = now.map(|now| targets.advance(now)).transpose()?.flatten();
        if node.is_diagnosis_due() {
            let faults = targets.faults(&node);
            node.diagnose(
                faults,
                &json!({ "frames": targets.frames, "commands_dropped": targets.dropped }),
            )?;
        }
    }
    Ok(())
}

struct Driver {
    hardware: Hardware,
    /// A fixed camera has none, and gives a frame in every round unasked.
    commands: Option<Input<Option<JointPositions>>>,
    joints: JointList,
    detector: DetectorOutput,
    feedback: Option<Publisher<JointState>>,
}

enum Job {
    Turn(Axes<Option<f64>>),
    Expose,
    Publish { stamp: Stamp, aim: Aim, detections: Vec<Detection> },
}

struct TargetNode<'a> {
    rig: &'a Rig,
    stage: Box<dyn Stage>,
    drivers: Vec<Driver>,
    truth: PublisherUntyped,
    /// The last round whose ground truth was published.
    published: Option<Round>,
    /// By when they are due, and then in order of arrival.
    jobs: BTreeMap<(Stamp, u64), (CameraId, Job)>,
    sequence: u64,
    frames: u64,
    dropped: u64,
}

impl<'a> TargetNode<'a> {
    fn new(ros: &mut r2r::Node, rig: &'a Rig, stage: Box<dyn Stage>) -> anyhow::Result<Self> {
        let truth = raw_publisher(ros, &topic::ground_truth(), record_qos())?;
        let driver = |id: CameraId| {
            let camera = &rig[id];
            Ok(Driver {
                hardware: Hardware::new(rig, id),
                commands: head::commands(ros, camera)?,
                detector: DetectorOutput::new(ros, rig, id)?,
                joints: JointList::of(camera),
                feedback: camera
                    .feedback_topic()
                    .map(|topic| ros.create_publisher(&topic, QosProfile::default()))
                    .transpose()?,
            })
        };
        let drivers = rig.ids().map(driver).collect::<anyhow::Result<_>>()?;
        Ok(Self {
            rig,
            stage,
            drivers,
            truth,
            published: None,
            jobs: BTreeMap::new(),
            sequence: 0,
            frames: 0,
            dropped: 0,
        })
    }

    /// A command takes effect at its stamp, so that a frame is for the instant that its camera
    /// chose.
    fn receive(&mut self, now: Option<Stamp>) {
        for id in self.rig.ids() {
            while let Some(command) = self.drivers[id.0].commands.as_mut().and_then(Input::next) {
                match command.zip(now).filter(|_| self.jobs.len() < BACKLOG * self.drivers.len()) {
                    Some((JointPositions { stamp, positions }, now)) => {
                        let at =
                            stamp.filter(|stamp| now.since(*stamp).abs() < REACH).unwrap_or(now);
                        self.schedule(at, id, Job::Turn(positions));
                    }
                    None => self.dropped += 1,
                }
            }
        }
    }

    /// Does what is due, and says when there will be more; `None` if that waits on the stage.
    fn advance(&mut self, now: Stamp) -> anyhow::Result<Option<Stamp>> {
        let period = self.rig.period();
        let round = period.round_at(now);
        let oldest = round - period.rounds_in(REACH);
        if self.published.is_some_and(|published| !(oldest..=round).contains(&published)) {
            self.jobs.retain(|(at, _), _| now.since(*at).abs() < REACH);
            self.published = None;
        }
        let mut published = *self.published.get_or_insert(round - 1);
        while published < round {
            let Some(scene) = self.stage.scene(published + 1) else { return Ok(None) };
            self.truth.publish_raw(&msg::encode_truth(self.rig, &scene))?;
            published = *self.published.insert(published + 1);
            for id in self.rig.ids().filter(|&id| self.rig[id].is_fixed()) {
                self.schedule(self.rig.schedule(id).start(published), id, Job::Expose);
            }
        }
        while let Some(entry) = self.jobs.first_entry().filter(|entry| entry.key().0 <= now) {
            let ((at, _), (id, job)) = entry.remove_entry();
            self.work(at, id, job)?;
        }
        let next_job = self.jobs.first_key_value().map(|((at, _), _)| *at);
        Ok(next_job.into_iter().chain([period.start(round + 1)]).min())
    }

    fn work(&mut self, at: Stamp, id: CameraId, job: Job) -> anyhow::Result<()> {
        let (camera, driver) = (&self.rig[id], &mut self.drivers[id.0]);
        match job {
            Job::Turn(positions) => {
                let settled = driver.hardware.command(at, positions);
                self.schedule(settled, id, Job::Expose);
            }
            Job::Expose => {
                let aim = driver.hardware.aim(at);
                self.stage.pan(id, aim.pan)?;
                if let Some(feedback) = &driver.feedback {
                    feedback.publish(&driver.joints.joint_state(at, driver.hardware.joints(at)))?;
                }
                if let Some(scene) = self.stage.scene(self.rig.period().round_at(at)) {
                    let detections = driver.hardware.expose(&scene, at);
                    self.schedule(
                        at.plus(camera.detector.latency),
                        id,
                        Job::Publish { stamp: at, aim, detections },
                    );
                }
            }
            Job::Publish { stamp, aim, detections } => {
                driver.detector.publish(stamp, aim, &detections)?;
                self.frames += 1;
            }
        }
        Ok(())
    }

    fn schedule(&mut self, at: Stamp, id: CameraId, job: Job) {
        self.sequence += 1;
        self.jobs.insert((at, self.sequence), (id, job));
    }

    fn faults(&mut self, node: &Node) -> Vec<Fault> {
        let mismatches = self
            .drivers
            .iter_mut()
            .filter_map(|driver| driver.commands.as_mut()?.mismatch(&node.ros));
        mismatches.chain(self.stage.faults(node)).collect()
    }
}
