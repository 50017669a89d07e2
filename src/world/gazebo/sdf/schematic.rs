//! The models of a world that is not rendered. They only show a person where the cameras point and
//! where the targets are.

use std::fmt::{self, Formatter};

use nalgebra::{Rotation2, UnitQuaternion};

use super::elements::{ControlledJoint, looping_script, material};
use crate::geometry::{CameraModel, Point};
use crate::rig::{CameraConfig, CameraId, GazeboVersion, Rig};
use crate::world::gazebo::bridge;

const TARGET_HEIGHT: f64 = 1.7;
const TARGET_SHAPE: &str =
    "<geometry><cylinder><radius>0.3</radius><length>1.7</length></cylinder></geometry>";

/// Writes a target as a Classic actor. Its collision is there for sensors to find, and touches
/// nothing.
pub(super) fn actor(
    f: &mut Formatter<'_>,
    name: &str,
    route: &[Point],
    interval: f64,
) -> fmt::Result {
    writeln!(
        f,
        r#"  <actor name="{name}">
    <link name="body">
      <kinematic>true</kinematic>
      {visual}
      <collision name="body">
        {TARGET_SHAPE}
        <surface><contact><collide_bitmask>0</collide_bitmask></contact></surface>
      </collision>
    </link>"#,
        visual = target_visual(),
    )?;
    looping_script(f, "route", route.iter().copied().map(target_pose), interval)?;
    writeln!(f, "  </actor>")
}

/// Writes a camera's model, whose origin is the foot of its mast.
pub(super) fn camera(f: &mut Formatter<'_>, rig: &Rig, id: CameraId) -> fmt::Result {
    let camera = &rig[id];
    let visuals = camera_visuals(camera, &rig.model(id));
    if rig.targets.gazebo.version == GazeboVersion::Classic || camera.is_fixed() {
        static_camera(f, camera, &visuals)
    } else {
        panning_camera(f, camera, &visuals)
    }
}

/// Writes a camera with no joints, which Classic turns as a whole. A fixed camera is never turned,
/// so it starts at its aim.
fn static_camera(f: &mut Formatter<'_>, camera: &CameraConfig, visuals: &str) -> fmt::Result {
    let (name, [x, y]) = (&camera.name, camera.position);
    let yaw = if camera.is_fixed() { camera.aims()[0].pan } else { 0.0 };
    writeln!(
        f,
        r#"  <model name="{name}">
    <static>true</static>
    <pose>{x} {y} 0 0 0 {yaw}</pose>
    <link name="head">{visuals}
    </link>
  </model>"#
    )
}

/// Writes a camera with a pan joint, by which Harmonic turns it.
fn panning_camera(f: &mut Formatter<'_>, camera: &CameraConfig, visuals: &str) -> fmt::Result {
    let (name, [x, y]) = (&camera.name, camera.position);
    writeln!(
        f,
        r#"  <model name="{name}">
    <pose>{x} {y} 0 0 0 0</pose>
    <link name="base"/>
    <link name="head">{visuals}
    </link>
    <joint name="anchor" type="fixed"><parent>world</parent><child>base</child></joint>
{joint}
  </model>"#,
        joint = ControlledJoint {
            name: "pan",
            parent: "base",
            child: "head",
            axis: "0 0 1",
            topic: bridge::PAN.gazebo_topic(name),
            max_speed: None,
        },
    )
}

/// A mast, a housing and the footprint before walls, at the camera's first aim but facing +x.
fn camera_visuals(camera: &CameraConfig, model: &CameraModel) -> String {
    let (aim, height) = (camera.aims()[0], camera.height.max(2.0));
    let middle = height / 2.0;
    let unturned = UnitQuaternion::from_euler_angles(0.0, 0.0, -aim.pan);
    let (roll, tilt, yaw) = (unturned * model.mount.pose(aim).rotation).euler_angles();
    let mut corners = model.viewpoint(aim).outline();
    if camera.fov_deg > 359.0 {
        // A polygon cannot touch itself, so a whole circle loses its centre and one of its ends.
        corners.drain(..2);
    }
    let points: String = corners
        .iter()
        .map(|corner| Rotation2::new(-aim.pan) * (corner - model.mount.position))
        .map(|point| format!("<point>{:.4} {:.4}</point>", point.x, point.y))
        .collect();
    let (dark, blue) = (material("0.1 0.1 0.1"), material("0.2 0.5 0.9"));
    let stand = format!(
        r#"
      <visual name="mast">
        <pose>0 0 {middle} 0 0 0</pose>
        <geometry><cylinder><radius>0.1</radius><length>{height}</length></cylinder></geometry>
        {dark}
      </visual>
      <visual name="housing">
        <pose>0.2 0 {height} {roll:.6} {tilt:.6} {yaw:.6}</pose>
        <geometry><box><size>0.9 0.4 0.4</size></box></geometry>
        {dark}
      </visual>"#
    );
    if corners.is_empty() {
        return stand;
    }
    format!(
        r#"{stand}
      <visual name="sector">
        <geometry><polyline>{points}<height>0.1</height></polyline></geometry>
        {blue}
        <transparency>0.5</transparency>
      </visual>"#
    )
}

pub(super) fn target_pose(point: Point) -> String {
    format!("<pose>{:.3} {:.3} {} 0 0 0</pose>", point.x, point.y, TARGET_HEIGHT / 2.0)
}

pub(super) fn target_visual() -> String {
    format!(r#"<visual name="body">{TARGET_SHAPE}{}</visual>"#, material("0.9 0.3 0.1"))
}
