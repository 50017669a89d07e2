//! The pieces of SDF that several models have.

use std::fmt::{self, Display, Formatter};

use nalgebra::Isometry3;

/// A revolute joint, with the plugin by which Harmonic moves it to the positions on `topic`.
pub struct ControlledJoint<'a> {
    /// The joint's name, already escaped for XML.
    pub name: &'a str,
    pub parent: &'a str,
    pub child: &'a str,
    /// The direction of the joint's axis, as `x y z`.
    pub axis: &'a str,
    pub topic: String,
    /// The greatest speed, in radians per second.
    pub max_speed: Option<f64>,
}

impl Display for ControlledJoint<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { name, parent, child, axis, topic, max_speed } = self;
        writeln!(
            f,
            r#"    <joint name="{name}" type="revolute">
      <parent>{parent}</parent>
      <child>{child}</child>
      <axis><xyz>{axis}</xyz></axis>
    </joint>
    {controller}
      <joint_name>{name}</joint_name>
      <topic>{topic}</topic>
      <use_velocity_commands>true</use_velocity_commands>"#,
            controller = plugin("joint-position-controller", "JointPositionController"),
        )?;
        if let Some(speed) = max_speed {
            writeln!(f, "      <cmd_max>{speed}</cmd_max>")?;
        }
        write!(f, "    </plugin>")
    }
}

/// Writes an actor's script, which loops through `poses` at `interval` seconds each.
pub fn looping_script(
    f: &mut Formatter<'_>,
    trajectory_type: &str,
    poses: impl Iterator<Item = String>,
    interval: f64,
) -> fmt::Result {
    writeln!(
        f,
        r#"    <script>
      <loop>true</loop>
      <auto_start>true</auto_start>
      <trajectory id="0" type="{trajectory_type}">"#
    )?;
    for (index, pose) in poses.enumerate() {
        let time = index as f64 * interval;
        writeln!(f, "        <waypoint><time>{time:.3}</time>{pose}</waypoint>")?;
    }
    writeln!(f, "      </trajectory>\n    </script>")
}

pub fn material(rgb: &str) -> String {
    format!("<material><ambient>{rgb} 1</ambient><diffuse>{rgb} 1</diffuse></material>")
}

pub fn pose(pose: &Isometry3<f64>) -> String {
    let ([x, y, z], (roll, pitch, yaw)) =
        (pose.translation.vector.into(), pose.rotation.euler_angles());
    format!("<pose>{x:.6} {y:.6} {z:.6} {roll:.6} {pitch:.6} {yaw:.6}</pose>")
}

/// The opening tag of one of Harmonic's systems.
pub fn plugin(file: &str, class: &str) -> String {
    format!(r#"<plugin filename="gz-sim-{file}-system" name="gz::sim::systems::{class}">"#)
}
