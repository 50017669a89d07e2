//! Gazebo Harmonic through ros_gz_bridge: poses in, pan and velocity commands out.

use r2r::geometry_msgs::msg::{Twist, Vector3};
use r2r::std_msgs::msg::Float64;
use r2r::tf2_msgs::msg::TFMessage;
use r2r::{Publisher, QosProfile};

use super::Backend;
use crate::geometry::Point;
use crate::rig::{Axis, CameraConfig, CameraId, Rig, Stamp};
use crate::ros::head::{self, JointPositions};
use crate::ros::node::Node;
use crate::ros::topics::{Input, absolute, is_published, stamp_of};
use crate::world::gazebo::{Routes, WorldState, bridge};

/// A target is taken as deleted after two rounds and this many seconds with no pose.
const LOST_AFTER: f64 = 2.0;

pub struct Harmonic {
    world: WorldState,
    poses: Input<TFMessage>,
    /// When the first pose came, since the start or a reset.
    first_pose: Option<Stamp>,
    lost_after: f64,
    /// The publishers that turn the cameras of a world that is not rendered.
    pans: Vec<Publisher<Float64>>,
    /// The heads of a world that is rendered.
    heads: Vec<HeadRelay>,
    /// This steers the generated world's targets. A user's world moves its own.
    steering: Option<Steering>,
}

impl Harmonic {
    pub fn new(node: &mut Node, rig: &Rig) -> anyhow::Result<Self> {
        let ros = &mut node.ros;
        let qos = QosProfile::default().keep_last(bridge::POSES_DEPTH);
        let poses = Input::typed(ros, bridge::POSES, qos)?;
        let (mut pans, mut heads) = (Vec::new(), Vec::new());
        if rig.renders() {
            let relays = rig.cameras.iter().map(|camera| HeadRelay::new(ros, camera));
            heads = relays.collect::<anyhow::Result<_>>()?;
        } else {
            let topics = rig.cameras.iter().map(|camera| bridge::PAN.ros_topic(&camera.name));
            pans = publishers(ros, topics)?;
        }
        let steering = rig.targets.gazebo.world.is_none().then(|| Steering::new(ros, rig));
        Ok(Self {
            world: WorldState::new(rig),
            poses,
            first_pose: None,
            lost_after: LOST_AFTER + 2.0 * rig.period().seconds(),
            pans,
            heads,
            steering: steering.transpose()?,
        })
    }
}

impl Backend for Harmonic {
    fn exchange(&mut self, node: &Node) -> anyhow::Result<()> {
        let before = self.world.time();
        if let Some(now) = node.now().filter(|&now| Some(now) != before) {
            self.first_pose.take_if(|_| Some(now) < before);
            self.world.set_time(now);
            self.world.expire(self.lost_after);
            self.steering.iter_mut().try_for_each(|steering| steering.steer(&self.world, now))?;
        }
        for pose in self.poses.by_ref().flat_map(|message| message.transforms) {
            let Vector3 { x, y, .. } = pose.transform.translation;
            self.world.handle_pose(
                &pose.child_frame_id,
                stamp_of(&pose.header.stamp),
                Point::new(x, y),
            );
            self.first_pose = self.first_pose.or(node.now());
        }
        Ok(self.heads.iter_mut().try_for_each(HeadRelay::relay)?)
    }

    /// The poses of one step come one by one, so they are all in only at a later step.
    fn with_world<T>(&self, read: impl FnOnce(&WorldState) -> T) -> Option<T> {
        (self.first_pose? < self.world.time()?).then(|| read(&self.world))
    }

    fn pan(&mut self, camera: CameraId, yaw: f64) -> anyhow::Result<()> {
        Ok(self.pans[camera.0].publish(&Float64 { data: yaw })?)
    }

    fn diagnose(&mut self, node: &Node) -> Option<String> {
        let topic = absolute(&node.ros, bridge::POSES);
        let silent = if node.now().is_none() { "/clock" } else { &topic };
        (self.first_pose.is_none() || !is_published(&node.ros, &topic)).then(|| {
            format!(
                "nothing comes from Gazebo Harmonic on {silent}: start `gz sim -r`, with a \
                 PosePublisher on each target (a model, not an actor), and ros_gz_bridge with the \
                 file that `dog-iu world --bridge` prints"
            )
        })
    }
}

/// Passes a rendered camera's commands on to its joints' controllers, which keep to its slew rates.
struct HeadRelay {
    commands: Option<Input<Option<JointPositions>>>,
    joints: Vec<(Axis, Publisher<Float64>)>,
}

impl HeadRelay {
    fn new(ros: &mut r2r::Node, camera: &CameraConfig) -> anyhow::Result<Self> {
        let axes: Vec<Axis> = camera.joints().present().map(|(axis, _)| axis).collect();
        let topics = axes.iter().map(|&axis| bridge::joint(axis).ros_topic(&camera.name));
        let goals = publishers(ros, topics)?;
        Ok(Self {
            commands: head::commands(ros, camera)?,
            joints: axes.into_iter().zip(goals).collect(),
        })
    }

    fn relay(&mut self) -> r2r::Result<()> {
        for command in self.commands.iter_mut().flatten().flatten() {
            for (axis, goals) in &self.joints {
                command.positions[*axis].map_or(Ok(()), |data| goals.publish(&Float64 { data }))?;
            }
        }
        Ok(())
    }
}

/// Sends every target a velocity at each waypoint, aimed from where Gazebo says that it is.
struct Steering {
    routes: Routes,
    publishers: Vec<Publisher<Twist>>,
    /// The leg of the routes for which velocities were last sent.
    leg: Option<u64>,
}

impl Steering {
    fn new(ros: &mut r2r::Node, rig: &Rig) -> anyhow::Result<Self> {
        let routes = Routes::new(rig)?;
        let topics = routes.iter().map(|(name, _)| bridge::VELOCITY.ros_topic(name));
        Ok(Self { publishers: publishers(ros, topics)?, routes, leg: None })
    }

    fn steer(&mut self, world: &WorldState, now: Stamp) -> r2r::Result<()> {
        let leg = Some(self.routes.leg(now));
        if std::mem::replace(&mut self.leg, leg) == leg {
            return Ok(());
        }
        for ((name, route), publisher) in self.routes.iter().zip(&self.publishers) {
            let Some(position) = world.position(name, now) else { continue };
            // The command is in the body's frame, which is the world's since targets never turn.
            let [x, y] = self.routes.velocity(route, position, now).into();
            publisher.publish(&Twist { linear: Vector3 { x, y, z: 0.0 }, ..Twist::default() })?;
        }
        Ok(())
    }
}

fn publishers<T: r2r::WrappedTypesupport>(
    ros: &mut r2r::Node,
    topics: impl Iterator<Item = String>,
) -> r2r::Result<Vec<Publisher<T>>> {
    topics.map(|topic| ros.create_publisher(&topic, QosProfile::default().keep_last(1))).collect()
}
