//! The drivers of one camera that Gazebo Classic renders: its head, and its stream of pictures.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use nalgebra::Isometry3;
use r2r::sensor_msgs::msg::{CameraInfo, Image, JointState};
use r2r::vision_msgs::msg::Detection2DArray;
use r2r::{Publisher, QosProfile};

use crate::geometry::Mount;
use crate::rig::{Axes, CameraConfig, CameraId, Rig, Round, Schedule, Stamp};
use crate::ros::head::{self, JointList, JointPositions};
use crate::ros::simulated_detector::camera_info;
use crate::ros::tf::optical_frame;
use crate::ros::topics::{Input, header, is_published, sensor_qos, stamp_of};
use crate::world::SimulatedHead;
use crate::world::gazebo::classic::Picture;

/// How long the world waits for a camera node's command, and for a detector's boxes.
const COMMAND_TIMEOUT: Duration = Duration::from_secs(10);
const DETECTOR_TIMEOUT: Duration = Duration::from_secs(30);

/// Whether the world's time waits for another node.
#[derive(Clone, Copy, PartialEq)]
enum Peer {
    Ready,
    AwaitedUntil(Instant),
    /// The node has not answered, and is not waited for again until it does.
    Absent,
}

impl Peer {
    fn ask(&mut self, timeout: Duration) {
        if *self == Self::Ready {
            *self = Self::AwaitedUntil(Instant::now() + timeout);
        }
    }

    fn is_awaited(&mut self) -> bool {
        if matches!(*self, Self::AwaitedUntil(deadline) if deadline <= Instant::now()) {
            *self = Self::Absent;
        }
        matches!(self, Self::AwaitedUntil(_))
    }
}

pub(super) struct RenderedCamera<'a> {
    config: &'a CameraConfig,
    mount: Mount,
    head: SimulatedHead,
    joints: JointList,
    schedule: Schedule,
    /// The last round in which a command was asked for.
    round: Option<Round>,
    /// The commands to the head. A fixed camera has none.
    commands: Option<Input<Option<JointPositions>>>,
    /// The joint positions that have been commanded since the last step.
    goals: Axes<Option<f64>>,
    node: Peer,
    feedback: Option<Publisher<JointState>>,
    images: Publisher<Image>,
    infos: Publisher<CameraInfo>,
    /// The pictures that are on their way to the detector, each with its stamp, earliest first.
    pictures: VecDeque<(Stamp, Picture)>,
    /// The stamp of the last picture that was published.
    published: Stamp,
    /// The stamps of the detector's messages, which are all that is read of them.
    answers: Input<Stamp>,
    detector: Peer,
}

impl<'a> RenderedCamera<'a> {
    pub fn new(ros: &mut r2r::Node, rig: &'a Rig, id: CameraId) -> anyhow::Result<Self> {
        let (config, qos) = (&rig[id], QosProfile::default);
        let answers = Input::typed(ros, &config.topic(&config.detector.topic), sensor_qos())?;
        let feedback = config.feedback_topic().map(|topic| ros.create_publisher(&topic, qos()));
        Ok(Self {
            config,
            mount: rig.model(id).mount,
            head: SimulatedHead::new(rig, id),
            joints: JointList::of(config),
            schedule: rig.schedule(id),
            round: None,
            commands: head::commands(ros, config)?,
            goals: Axes::default(),
            node: Peer::Ready,
            feedback: feedback.transpose()?,
            images: ros.create_publisher(&config.image_topic(), qos())?,
            infos: ros.create_publisher(&config.topic(&config.detector.info_topic), qos())?,
            pictures: VecDeque::new(),
            published: Stamp(0),
            answers: answers.convert(|boxes: Detection2DArray| stamp_of(&boxes.header.stamp)),
            detector: if rig.targets.gazebo.start_detector { Peer::Ready } else { Peer::Absent },
        })
    }

    /// Names a node that the rig starts for this camera, and that has not come up yet.
    pub fn unstarted_node(&self, ros: &r2r::Node) -> Option<String> {
        let has_publisher = |pattern: &str| is_published(ros, &self.config.topic(pattern));
        if self.detector == Peer::Ready && !has_publisher(&self.config.detector.topic) {
            return Some(format!("the detector of {} to start", self.config.name));
        }
        (self.commands.is_some() && !has_publisher(&self.config.head.topic))
            .then(|| format!("the node of {} to start", self.config.name))
    }

    /// Names the answer for which the world's time is waiting, if there is one.
    pub fn awaited_answer(&mut self) -> Option<String> {
        let CameraConfig { name, head, detector, .. } = self.config;
        if self.detector.is_awaited() {
            return Some(format!("boxes on {}", self.config.topic(&detector.topic)));
        }
        let topic = || self.config.topic(&head.topic);
        self.node.is_awaited().then(|| format!("the command of {name} on {}", topic()))
    }

    /// Drains the subscriptions.
    pub fn receive(&mut self) {
        for command in self.commands.iter_mut().flatten().flatten() {
            self.goals = Axes::from_fn(|axis| command.positions[axis].or(self.goals[axis]));
            self.node = Peer::Ready;
        }
        for stamp in &mut self.answers {
            // A detector that leaves the stamp empty is taken to answer the latest picture.
            if stamp >= self.published || stamp == Stamp(0) || self.detector == Peer::Absent {
                self.detector = Peer::Ready;
            }
        }
    }

    /// Starts the moves that were commanded at `now`, and says where the lens will be at `next`.
    pub fn turn(&mut self, now: Stamp, next: Stamp) -> Isometry3<f64> {
        self.head.command(now, std::mem::take(&mut self.goals));
        self.mount.pose(self.head.aim(next))
    }

    /// Takes a step of the world, which has come to `now` and may have taken a picture.
    pub fn advance(&mut self, now: Stamp, picture: Option<Picture>) -> r2r::Result<()> {
        let round = Some(self.schedule.round_at(now));
        if round < self.round {
            self.pictures.clear();
            self.published = Stamp(0);
        }
        // A node sends a command in each round but the one in whose middle it first hears the time.
        let before = std::mem::replace(&mut self.round, round);
        let is_start = round.is_some_and(|round| self.schedule.start(round) == now);
        if self.commands.is_some() && before != round && (before.is_some() || is_start) {
            self.node.ask(COMMAND_TIMEOUT);
        }
        self.pictures.extend(picture.map(|picture| (now.plus(self.config.true_lag()), picture)));
        let state = self.joints.joint_state(now, self.head.joints(now));
        self.feedback.iter().try_for_each(|feedback| feedback.publish(&state))
    }

    /// Publishes a picture if one is due, and says whether one was. The detector answers in none of
    /// the world's time, so a picture is held back for the latency that the rig file states.
    pub fn publish_picture(&mut self, now: Stamp) -> r2r::Result<bool> {
        let latency = self.config.detector.latency;
        let is_due = |(stamp, _): &mut (Stamp, Picture)| stamp.plus(latency) <= now;
        let Some((stamp, Picture { size, pixels })) = self.pictures.pop_front_if(is_due) else {
            return Ok(false);
        };
        let header = header(&optical_frame(&self.config.name), stamp);
        let [width, height] = size;
        let focal = f64::from(width) / 2.0 / (self.config.fov_deg.to_radians() / 2.0).tan();
        let info = camera_info(size.map(f64::from), [focal; 2]);
        self.infos.publish(&CameraInfo { header: header.clone(), ..info })?;
        let (encoding, step) = ("rgb8".into(), 3 * width);
        self.images.publish(&Image {
            header,
            height,
            width,
            encoding,
            is_bigendian: 0,
            step,
            data: pixels,
        })?;
        self.published = stamp;
        self.detector.ask(DETECTOR_TIMEOUT);
        Ok(true)
    }
}
