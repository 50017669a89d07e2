//! The models of a rendered world: cameras that take pictures, and people to see in them.

use std::fmt::{self, Formatter};

use nalgebra::{Isometry3, UnitQuaternion};
use quick_xml::escape::escape;

use super::elements::{ControlledJoint, looping_script, plugin, pose};
use crate::geometry::{Point, wrap};
use crate::rig::{Axes, Axis, CameraId, GazeboVersion, Rig, Stamp};
use crate::world::SimulatedHead;
use crate::world::gazebo::bridge::{self, IMAGE, JOINT_STATES};

/// Classic ships the walking actor. Harmonic fetches the same one, once.
const WALK_CLASSIC: &str = "walk.dae";
const WALK_HARMONIC: &str =
    "https://fuel.gazebosim.org/1.0/Mingfei/models/actor/tip/files/meshes/walk.dae";

/// Writes a camera's model, whose origin is its lens. Joints are named by the user, so the other
/// parts have names that no joint is likely to have.
pub(super) fn camera(f: &mut Formatter<'_>, rig: &Rig, id: CameraId) -> fmt::Result {
    if rig.targets.gazebo.version == GazeboVersion::Harmonic && !rig[id].is_fixed() {
        return pan_tilt_camera(f, rig, id);
    }
    let at_rest = rig.model(id).mount.pose(SimulatedHead::new(rig, id).aim(Stamp(0)));
    writeln!(
        f,
        r#"  <model name="{name}">
    <static>true</static>
    {pose}
    <link name="the-head">{sensor}
    </link>
  </model>"#,
        name = rig[id].name,
        pose = pose(&at_rest),
        sensor = sensor(rig, id, &Isometry3::identity()),
    )
}

/// Writes a camera with joints. When both read 0, the model's z is the pan axis and its y is the
/// tilt axis.
fn pan_tilt_camera(f: &mut Formatter<'_>, rig: &Rig, id: CameraId) -> fmt::Result {
    let (camera, mount) = (&rig[id], rig.model(id).mount);
    let (names, models) = (camera.joint_names(), rig.true_joints(id));
    let aim = |position: f64| {
        camera.head.aim(Axes::from_fn(|axis| models[axis].map(|_| position)), camera.home())
    };
    let (zero, lens) = (aim(0.0), mount.pose(aim(0.0)));
    let facing = UnitQuaternion::from_euler_angles(0.0, 0.0, mount.true_pan(zero));
    let base = Isometry3::from_parts(lens.translation, mount.lean * facing);
    writeln!(
        f,
        r#"  <model name="{name}">
    {pose}
    <link name="the-base"/>
    <joint name="the-anchor" type="fixed"><parent>world</parent><child>the-base</child></joint>
    <link name="the-head">{sensor}
    </link>"#,
        name = camera.name,
        pose = pose(&base),
        sensor = sensor(rig, id, &base.inv_mul(&lens)),
    )?;
    let panned = if models.tilt.is_some() { "the-yoke" } else { "the-head" };
    if models.tilt.is_some() {
        writeln!(f, r#"    <link name="the-yoke"/>"#)?;
    }
    let pan_sign = wrap(mount.true_pan(aim(1.0)) - mount.true_pan(zero));
    let tilt_sign = aim(1.0).tilt - zero.tilt;
    let mut joint_names = String::new();
    for (axis, parent, child, direction) in [
        (Axis::Pan, "the-base", panned, format!("0 0 {pan_sign:.0}")),
        (Axis::Tilt, panned, "the-head", format!("0 {tilt_sign:.0} 0")),
    ] {
        let Some((name, model)) = names[axis].as_ref().zip(models[axis]) else { continue };
        let name = escape(name);
        joint_names += &format!("<joint_name>{name}</joint_name>");
        let joint = ControlledJoint {
            name: &name,
            parent,
            child,
            axis: &direction,
            topic: bridge::joint(axis).gazebo_topic(&camera.name),
            max_speed: Some(model.rate.min(1000.0)),
        };
        writeln!(f, "{joint}")?;
    }
    writeln!(
        f,
        "    {publisher}{joint_names}<topic>{topic}</topic></plugin>\n  </model>",
        publisher = plugin("joint-state-publisher", "JointStatePublisher"),
        topic = JOINT_STATES.gazebo_topic(&camera.name),
    )
}

/// A camera's image sensor. Harmonic publishes the calibration on `camera_info`, beside the image's
/// topic.
fn sensor(rig: &Rig, id: CameraId, in_link: &Isometry3<f64>) -> String {
    let (camera, config) = (&rig[id], &rig.targets.gazebo);
    let [width, height] = camera.image_size(config.image_width);
    let topic = match config.version {
        GazeboVersion::Classic => String::new(),
        GazeboVersion::Harmonic => format!("<topic>{}</topic>", IMAGE.gazebo_topic(&camera.name)),
    };
    format!(
        r#"
      <sensor name="camera" type="camera">
        {pose}{topic}
        <always_on>true</always_on>
        <update_rate>{rate}</update_rate>
        <camera>
          <horizontal_fov>{fov}</horizontal_fov>
          <image><width>{width}</width><height>{height}</height><format>R8G8B8</format></image>
          <clip><near>0.1</near><far>{far}</far></clip>
        </camera>
      </sensor>"#,
        pose = pose(in_link),
        rate = 1.0 / rig.steps().picture_interval(),
        fov = camera.fov_deg.to_radians(),
        far = 10.0 * camera.range.max(10.0),
    )
}

/// Writes a skinned actor who walks along `route`, facing the way that it leads.
pub(super) fn person(
    f: &mut Formatter<'_>,
    version: GazeboVersion,
    name: &str,
    route: &[Point],
    interval: f64,
) -> fmt::Result {
    // Classic lifts an actor by the height of its hips, and Harmonic does not.
    let (walk, z) = match version {
        GazeboVersion::Classic => (WALK_CLASSIC, 0),
        GazeboVersion::Harmonic => (WALK_HARMONIC, 1),
    };
    writeln!(
        f,
        r#"  <actor name="{name}">
    <skin><filename>{walk}</filename></skin>
    <animation name="walk"><filename>{walk}</filename><interpolate_x>true</interpolate_x></animation>"#
    )?;
    let mut yaw = 0.0;
    let poses = route.iter().enumerate().map(|(index, point)| {
        let leg = route.get(index + 1).map(|next| next - point);
        if let Some(leg) = leg.filter(|leg| leg.norm() > 0.01) {
            yaw = leg.y.atan2(leg.x);
        }
        format!("<pose>{:.3} {:.3} {z} 0 0 {yaw:.2}</pose>", point.x, point.y)
    });
    looping_script(f, "walk", poses, interval)?;
    writeln!(f, "  </actor>")
}
