//! The topics between Gazebo Harmonic and the target node, and ros_gz_bridge's file of them.

use serde::Serialize;

use crate::rig::{Axis, CameraConfig, Rig, yaml};

/// Every target's poses arrive here, because a pose names its model.
pub const POSES: &str = "gazebo/poses";
/// The poses of one step come in a burst, one message a target.
pub const POSES_DEPTH: usize = 1000;

/// A topic that each camera or each target has.
pub struct ModelTopic {
    name: &'static str,
    ros_type: &'static str,
    gazebo_type: &'static str,
}

/// The yaw of a camera that only shows where its head points, or else the pan joint's goal.
pub const PAN: ModelTopic =
    ModelTopic { name: "pan", ros_type: "std_msgs/msg/Float64", gazebo_type: "gz.msgs.Double" };
const TILT: ModelTopic = ModelTopic { name: "tilt", ..PAN };
pub const VELOCITY: ModelTopic = ModelTopic {
    name: "cmd_vel",
    ros_type: "geometry_msgs/msg/Twist",
    gazebo_type: "gz.msgs.Twist",
};

pub(super) const IMAGE: ModelTopic =
    ModelTopic { name: "image", ros_type: "sensor_msgs/msg/Image", gazebo_type: "gz.msgs.Image" };
const CAMERA_INFO: ModelTopic = ModelTopic {
    name: "camera_info",
    ros_type: "sensor_msgs/msg/CameraInfo",
    gazebo_type: "gz.msgs.CameraInfo",
};
pub(super) const JOINT_STATES: ModelTopic = ModelTopic {
    name: "joint_state",
    ros_type: "sensor_msgs/msg/JointState",
    gazebo_type: "gz.msgs.Model",
};

/// The goal of a rendered camera's pan or tilt joint.
pub fn joint(axis: Axis) -> ModelTopic {
    if axis == Axis::Pan { PAN } else { TILT }
}

impl ModelTopic {
    pub fn ros_topic(&self, model: &str) -> String {
        format!("gazebo/{model}/{}", self.name)
    }

    pub fn gazebo_topic(&self, model: &str) -> String {
        format!("/model/{model}/{}", self.name)
    }

    fn to_gazebo(&self, model: &str) -> Entry {
        Entry {
            ros_topic_name: self.ros_topic(model),
            gz_topic_name: self.gazebo_topic(model),
            ros_type_name: self.ros_type,
            gz_type_name: self.gazebo_type,
            direction: "ROS_TO_GZ",
        }
    }

    fn to_ros(&self, model: &str, ros_topic_name: String) -> Entry {
        Entry { ros_topic_name, direction: "GZ_TO_ROS", ..self.to_gazebo(model) }
    }
}

/// The entries for a rendered camera's sensors and joints. The sensors get the ROS names that its
/// node and its detector read.
fn rendered_camera(camera: &CameraConfig) -> Vec<Entry> {
    let name = &camera.name;
    let mut entries = vec![
        IMAGE.to_ros(name, camera.image_topic()),
        CAMERA_INFO.to_ros(name, camera.topic(&camera.detector.info_topic)),
    ];
    entries.extend(camera.feedback_topic().map(|topic| JOINT_STATES.to_ros(name, topic)));
    entries.extend(camera.joints().present().map(|(axis, _)| joint(axis).to_gazebo(name)));
    entries
}

/// One bridged topic, in the form of ros_gz_bridge's file.
#[derive(Serialize)]
struct Entry {
    ros_topic_name: String,
    gz_topic_name: String,
    ros_type_name: &'static str,
    gz_type_name: &'static str,
    direction: &'static str,
}

/// The bridge's `config_file` for a world with these `targets`.
pub fn file(rig: &Rig, targets: &[String]) -> String {
    let clock = Entry {
        ros_topic_name: "/clock".into(),
        gz_topic_name: "/clock".into(),
        ros_type_name: "rosgraph_msgs/msg/Clock",
        gz_type_name: "gz.msgs.Clock",
        direction: "GZ_TO_ROS",
    };
    let poses = targets.iter().map(|name| Entry {
        ros_topic_name: POSES.into(),
        // Gazebo makes a topic of a name in the same way.
        gz_topic_name: format!("/model/{}/pose", name.replace(' ', "_")),
        ros_type_name: "tf2_msgs/msg/TFMessage",
        gz_type_name: "gz.msgs.Pose_V",
        direction: "GZ_TO_ROS",
    });
    let mut entries: Vec<Entry> = std::iter::once(clock).chain(poses).collect();
    if rig.renders() {
        entries.extend(rig.cameras.iter().flat_map(rendered_camera));
    } else {
        entries.extend(rig.cameras.iter().map(|camera| PAN.to_gazebo(&camera.name)));
    }
    if rig.targets.gazebo.world.is_none() {
        entries.extend(targets.iter().map(|name| VELOCITY.to_gazebo(name)));
    }
    yaml::to_string(&entries).expect("the entries hold only text")
}
