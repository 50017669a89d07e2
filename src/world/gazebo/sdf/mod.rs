//! The generated world, as SDF. The cameras' names are ROS tokens, and so need no escaping.

mod elements;
mod rendered;
mod schematic;

use std::fmt::{self, Display, Formatter};

use self::elements::{material, plugin};
use self::schematic::{target_pose, target_visual};
use super::{Routes, bridge, clock_step};
use crate::geometry::{Block, MapLayout, Point, SiteMap};
use crate::rig::{GazeboVersion, Rig};

/// The most boxes that the walls are made of. Each is an object of its own to Gazebo, so a more
/// detailed map is coarsened.
const MAX_WALL_BOXES: usize = 1000;
const WALL_HEIGHT: f64 = 2.0;
/// A Classic that is stepped checks this many times a second whether to make its next step. Each
/// check costs time.
const STEPPED_RATE: f64 = 100.0;

/// The ground, its walls, the rig's cameras, and targets that follow `routes`.
pub struct World<'a> {
    pub rig: &'a Rig,
    pub routes: &'a Routes,
}

impl Display for World<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "<?xml version=\"1.0\"?>\n<sdf version=\"1.7\">\n<world name=\"dog_iu\">")?;
        self.physics(f)?;
        self.scenery(f)?;
        self.rig.map().into_iter().try_for_each(|map| walls(f, map, self.wall_height()))?;
        let camera = if self.rig.renders() { rendered::camera } else { schematic::camera };
        self.rig.ids().try_for_each(|id| camera(f, self.rig, id))?;
        self.routes.iter().try_for_each(|(name, route)| self.target(f, name, route))?;
        writeln!(f, "</world>\n</sdf>")
    }
}

impl World<'_> {
    fn physics(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let config = &self.rig.targets.gazebo;
        let factor = config.real_time_factor;
        let (step, rate) = if self.rig.renders() && config.version == GazeboVersion::Classic {
            (self.rig.steps().seconds(), STEPPED_RATE)
        } else {
            let step = clock_step(self.rig).min(0.02);
            (step, factor / step)
        };
        writeln!(
            f,
            r#"  <gravity>0 0 0</gravity>
  <physics name="default" type="ode">
    <max_step_size>{step}</max_step_size>
    <real_time_factor>{factor}</real_time_factor>
    <real_time_update_rate>{rate}</real_time_update_rate>
  </physics>"#
        )?;
        if config.version == GazeboVersion::Harmonic {
            let systems = [
                ("physics", "Physics"),
                ("user-commands", "UserCommands"),
                ("scene-broadcaster", "SceneBroadcaster"),
            ];
            let rendering = self.rig.renders().then_some(("sensors", "Sensors"));
            for (file, class) in systems.into_iter().chain(rendering) {
                writeln!(f, "  {}</plugin>", plugin(file, class))?;
            }
        }
        Ok(())
    }

    /// The height of the walls. They hide all that is behind them, so no rendered camera may look
    /// over one.
    fn wall_height(&self) -> f64 {
        let lenses = self.rig.ids().filter(|_| self.rig.renders());
        lenses.map(|id| self.rig.model(id).mount.height).fold(WALL_HEIGHT, f64::max)
    }

    /// Writes the sun and the ground. Their names have a hyphen, which no camera's name can have.
    fn scenery(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let [mut low, mut high] = self.rig.targets.area.map(Point::from);
        if self.rig.renders() {
            let reach = self.rig.extent();
            (low, high) = (low.inf(&reach[0]), high.sup(&reach[1]));
        }
        let ([x, y], [width, depth]) = (((low + high) / 2.0).into(), (high - low).into());
        let (south, up) = (y - 1.1 * f64::max(width, depth), f64::max(width, depth));
        // The example detector finds hardly anyone on a green ground.
        let grey = material(if self.rig.renders() { "0.4 0.4 0.4" } else { "0.3 0.33 0.3" });
        writeln!(
            f,
            r#"  <scene><ambient>0.6 0.6 0.6 1</ambient><shadows>false</shadows><grid>false</grid></scene>
  <light name="the-sun" type="directional">
    <diffuse>0.8 0.8 0.8 1</diffuse>
    <direction>-0.4 0.3 -0.9</direction>
  </light>
  <model name="the-ground">
    <static>true</static>
    <pose>{x} {y} -0.05 0 0 0</pose>
    <link name="ground">
      <visual name="ground"><geometry><box><size>{width} {depth} 0.1</size></box></geometry>{grey}</visual>
    </link>
  </model>"#
        )?;
        if self.rig.targets.gazebo.version == GazeboVersion::Classic {
            let pose = format!("<pose>{x} {south} {up} 0 0.8 1.5708</pose>");
            writeln!(f, r#"  <gui><camera name="user_camera">{pose}</camera></gui>"#)?;
        }
        Ok(())
    }

    fn target(&self, f: &mut Formatter<'_>, name: &str, route: &[Point]) -> fmt::Result {
        let (version, interval) = (self.rig.targets.gazebo.version, self.routes.interval());
        match (version, self.rig.renders()) {
            (GazeboVersion::Classic, false) => schematic::actor(f, name, route, interval),
            (GazeboVersion::Classic, true) => rendered::person(f, version, name, route, interval),
            (GazeboVersion::Harmonic, false) => self.steered_model(f, name, route[0]),
            // Harmonic gives no pose of an actor, so an invisible model follows the same route.
            (GazeboVersion::Harmonic, true) => {
                rendered::person(f, version, &format!("the-body-of-{name}"), route, interval)?;
                self.steered_model(f, name, route[0])
            }
        }
    }

    /// Writes a target that the target node steers, since Harmonic moves actors only where it
    /// renders them. It has no collisions, which would knock it off course.
    fn steered_model(&self, f: &mut Formatter<'_>, name: &str, start: Point) -> fmt::Result {
        let frequency = (1.0 / self.rig.period().seconds()).max(4.0);
        writeln!(
            f,
            r#"  <model name="{name}">
    {pose}
    <link name="body">{visual}</link>
    {velocity_control}
      <topic>{velocity_topic}</topic>
    </plugin>
    {pose_publisher}
      <publish_link_pose>false</publish_link_pose>
      <publish_model_pose>true</publish_model_pose>
      <publish_nested_model_pose>true</publish_nested_model_pose>
      <use_pose_vector_msg>true</use_pose_vector_msg>
      <update_frequency>{frequency}</update_frequency>
    </plugin>
  </model>"#,
            pose = target_pose(start),
            visual = if self.rig.renders() { String::new() } else { target_visual() },
            velocity_control = plugin("velocity-control", "VelocityControl"),
            velocity_topic = bridge::VELOCITY.gazebo_topic(name),
            pose_publisher = plugin("pose-publisher", "PosePublisher"),
        )
    }
}

/// Writes the walls. They are only to be seen: the routes already keep out of them.
fn walls(f: &mut Formatter<'_>, map: &SiteMap, height: f64) -> fmt::Result {
    let MapLayout { resolution, origin, yaw, .. } = map.layout();
    let ([x, y], z, plaster) = (origin.into(), height / 2.0, material("0.75 0.73 0.68"));
    writeln!(
        f,
        r#"  <model name="the-walls">
    <static>true</static>
    <pose>{x} {y} {z} 0 0 {yaw}</pose>
    <link name="walls">"#
    )?;
    for (index, Block { low, high }) in map.blocks(MAX_WALL_BOXES).into_iter().enumerate() {
        let [x, y] = ((low + high) / 2.0 * resolution).into();
        let [length, width] = ((high - low) * resolution).into();
        writeln!(
            f,
            r#"      <visual name="wall_{index}">
        <pose>{x:.4} {y:.4} 0 0 0 0</pose>
        <geometry><box><size>{length:.4} {width:.4} {height}</size></box></geometry>
        {plaster}
      </visual>"#
        )?;
    }
    writeln!(f, "    </link>\n  </model>")
}
