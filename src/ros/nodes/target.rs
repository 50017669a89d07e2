//! `target_node`: stands in for every camera's head and detector, and publishes ground truth.

use std::collections::VecDeque;

use r2r::sensor_msgs::msg::JointState;
use r2r::{Publisher, PublisherUntyped, QosProfile};
use serde_json::json;

use crate::camera::Fault;
use crate::msg::{self, Form, topic};
use crate::rig::{Axes, CameraId, GazeboVersion, Rig, Round, Stamp, TargetsKind};
use crate::ros::gazebo;
use crate::ros::head::{self, JointList, JointPositions};
use crate::ros::node::Node;
use crate::ros::simulated_bases::SimulatedBases;
use crate::ros::simulated_detector::DetectorOutput;
use crate::ros::target_source::TargetSource;
use crate::ros::topics::{Input, is_published, raw_publisher, record_qos};
use crate::world::{Hardware, Reading, Timeline};

/// A command's stamp is believed within this many seconds of now, and ground truth is made up for
/// as far back. Past it, time has jumped.
const REACH: f64 = 2.0;
/// When a camera has this many commands waiting, more are a flood and are dropped.
const BACKLOG: usize = 1000;
/// A camera that has sent no command for more rounds than this has stopped commanding.
const IDLE_ROUNDS: i64 = 2;

pub fn run() -> anyhow::Result<()> {
    let (mut node, rig) = Node::start("target_node", &[])?;
    if rig.renders() && rig.targets.gazebo.version == GazeboVersion::Classic {
        return gazebo::run_in_lockstep(node, &rig);
    }
    let source = match rig.targets.kind {
        TargetsKind::Gazebo => gazebo::open(&mut node, &rig)?,
        _ => Box::new(Timeline::new(&rig)?),
    };
    let mut targets = TargetNode::new(&mut node.ros, &rig, source)?;
    let mut wake = None;
    while targets.source.spin(&mut node, wake)? {
        let now = node.now();
        targets.receive(now);
        wake = now.map(|now| targets.advance(now)).transpose()?.flatten();
        if node.is_diagnosis_due() {
            targets.find_held(&node);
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
    /// The commands to the head. A fixed camera has none, and gives a frame in every round unasked.
    commands: Option<Input<Option<JointPositions>>>,
    /// The commands that have come and not yet taken effect, each with its instant.
    pending: VecDeque<(Stamp, Axes<Option<f64>>)>,
    /// The round of the latest command.
    commanded: Option<Round>,
    /// Whether its camera runs and sends no command, as a held one does.
    is_held: bool,
    joints: JointList,
    detector: DetectorOutput,
    feedback: Option<Publisher<JointState>>,
}

struct TargetNode<'a> {
    rig: &'a Rig,
    source: Box<dyn TargetSource>,
    /// The drivers of each camera. There are none where Gazebo has the heads and takes the
    /// pictures.
    drivers: Vec<Driver>,
    bases: SimulatedBases<'a>,
    truth: PublisherUntyped,
    /// The last round whose ground truth was published.
    published: Option<Round>,
    frames: u64,
    dropped: u64,
}

impl<'a> TargetNode<'a> {
    fn new(
        ros: &mut r2r::Node,
        rig: &'a Rig,
        source: Box<dyn TargetSource>,
    ) -> anyhow::Result<Self> {
        let truth = raw_publisher(ros, &topic::ground_truth(), record_qos())?;
        let driver = |id: CameraId| {
            let camera = &rig[id];
            Ok(Driver {
                hardware: Hardware::new(rig, id),
                commands: head::commands(ros, camera)?,
                detector: DetectorOutput::new(ros, rig, id)?,
                joints: JointList::of(camera),
                pending: VecDeque::new(),
                commanded: None,
                is_held: false,
                feedback: camera
                    .feedback_topic()
                    .map(|topic| ros.create_publisher(&topic, QosProfile::default()))
                    .transpose()?,
            })
        };
        let simulated = rig.ids().filter(|_| !rig.renders());
        let drivers = simulated.map(driver).collect::<anyhow::Result<_>>()?;
        let bases = SimulatedBases::new(ros, rig)?;
        Ok(Self { rig, source, drivers, bases, truth, published: None, frames: 0, dropped: 0 })
    }

    /// The cameras that have a driver.
    fn simulated(&self) -> impl Iterator<Item = CameraId> + use<> {
        (0..self.drivers.len()).map(CameraId)
    }

    /// A command takes effect at its stamp, so that a frame is for the instant that its camera
    /// chose.
    fn receive(&mut self, now: Option<Stamp>) {
        self.bases.receive();
        for Driver { commands, pending, commanded, is_held, .. } in &mut self.drivers {
            for command in commands.iter_mut().flatten() {
                match command.zip(now).filter(|_| pending.len() < BACKLOG) {
                    Some((JointPositions { stamp, positions }, now)) => {
                        let at =
                            stamp.filter(|stamp| now.since(*stamp).abs() < REACH).unwrap_or(now);
                        (*commanded, *is_held) = (Some(self.rig.period().round_at(now)), false);
                        pending.insert(
                            pending.partition_point(|other| other.0 <= at),
                            (at, positions),
                        );
                    }
                    None => self.dropped += 1,
                }
            }
        }
    }

    /// Does what is due, and says when there will be more; `None` if that waits on the source.
    fn advance(&mut self, now: Stamp) -> anyhow::Result<Option<Stamp>> {
        let period = self.rig.period();
        let round = period.round_at(now);
        let oldest = round - period.rounds_in(REACH);
        if self.published.is_none_or(|published| !(oldest..=round).contains(&published)) {
            for driver in &mut self.drivers {
                driver.pending.retain(|(at, _)| now.since(*at).abs() < REACH);
                driver.hardware.start(now);
            }
            self.published = None;
        }
        let mut published = *self.published.get_or_insert(round - 1);
        while published < round {
            let Some(scene) = self.source.scene(published + 1) else { return Ok(None) };
            self.truth.publish_raw(&msg::encode_truth(self.rig, &scene))?;
            published = *self.published.insert(published + 1);
            for id in self.simulated() {
                let (driver, start) =
                    (&mut self.drivers[id.0], self.rig.schedule(id).start(published));
                if self.rig[id].is_fixed() {
                    driver.pending.push_back((start, Axes::default()));
                } else if driver.is_held {
                    driver.pending.push_back((start.plus(period.seconds() / 2.0), Axes::default()));
                }
            }
        }
        let mut wake = period.start(round + 1);
        wake = self.bases.advance(now)?.map_or(wake, |due| due.min(wake));
        for id in self.simulated() {
            wake = wake.min(self.run_driver(id, now)?);
        }
        Ok(Some(wake))
    }

    /// Takes one camera's commands and events in order of time, and says when the next is due.
    fn run_driver(&mut self, id: CameraId, now: Stamp) -> anyhow::Result<Stamp> {
        let Driver { hardware, pending, joints, detector, feedback, .. } = &mut self.drivers[id.0];
        loop {
            let next = hardware.next_event();
            if let Some((at, positions)) = pending.pop_front_if(|(at, _)| *at <= next.min(now)) {
                hardware.command(at, positions);
                continue;
            }
            if next > now {
                return Ok(pending.front().map_or(next, |(at, _)| next.min(*at)));
            }
            let (scene, base) =
                (self.source.scene(self.rig.period().round_at(next)), self.bases.base(id, next));
            let is_placed = base.is_some() || !self.rig[id].has_base();
            hardware.advance(next, scene.as_deref().filter(|_| is_placed), base);
            self.source.pan(id, hardware.aim(next).pan)?;
            while let Some(reading) = hardware.poll_reading(next) {
                match reading {
                    Reading::Feedback { stamp, joints: positions } => {
                        let state = joints.joint_state(stamp, positions);
                        feedback.iter().try_for_each(|feedback| feedback.publish(&state))?;
                    }
                    Reading::Frame { stamp, exposure } => {
                        detector.publish(stamp, &exposure)?;
                        self.frames += 1;
                    }
                }
            }
        }
    }

    /// A detector that answers only commands would leave a held camera blind. So a camera that
    /// runs, and has stopped commanding, is given a frame in the middle of each round.
    fn find_held(&mut self, node: &Node) {
        let Some(round) = self.published else { return };
        for (driver, camera) in self.drivers.iter_mut().zip(&self.rig.cameras) {
            let is_idle = driver.commanded.is_some_and(|last| (round - last).abs() > IDLE_ROUNDS);
            let runs = || is_published(&node.ros, &topic::report(&camera.name, Form::Plain).name);
            driver.is_held = is_idle && camera.detector.frame_interval == 0.0 && runs();
        }
    }

    fn faults(&mut self, node: &Node) -> Vec<Fault> {
        let mismatches = self
            .drivers
            .iter_mut()
            .filter_map(|driver| driver.commands.as_mut()?.mismatch(&node.ros));
        mismatches.chain(self.source.faults(node)).collect()
    }
}
