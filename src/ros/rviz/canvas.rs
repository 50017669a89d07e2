//! Flat shapes on the rig's ground, as markers that RViz accepts.

use r2r::builtin_interfaces::msg::Duration;
use r2r::geometry_msgs::msg::{self as geometry, Vector3};
use r2r::std_msgs::msg::ColorRGBA;
use r2r::visualization_msgs::msg::{Marker, MarkerArray};

use crate::geometry::Point;
use crate::rig::{Rig, Stamp};
use crate::ros::topics::header;

/// Red, green, blue and opacity.
pub type Colour = [f32; 4];

/// The seconds after which RViz drops a marker that has not been sent again.
const LIFETIME: f64 = 2.0;

/// The markers of one update. Each namespace can be switched off in RViz. What is drawn later lies
/// on top.
pub struct Canvas<'a> {
    frame: &'a str,
    lifetime: Duration,
    /// The lower left and upper right corners of the rig.
    pub extent: [Point; 2],
    /// A hundredth of the rig's longer side. Sizes are in these, so any rig looks the same.
    pub unit: f64,
    /// The height of the latest shape. Each is drawn a little above the one before.
    layer: f64,
    markers: Vec<Marker>,
}

impl<'a> Canvas<'a> {
    pub fn new(rig: &'a Rig) -> Self {
        let extent @ [low, high] = rig.extent();
        // Under Gazebo, RViz counts a lifetime in simulated seconds.
        let sec = (LIFETIME * rig.targets.gazebo.real_time_factor.max(1.0)) as i32;
        Self {
            frame: &rig.frame,
            lifetime: Duration { sec, nanosec: 0 },
            extent,
            unit: (high - low).max() / 100.0,
            layer: 0.0,
            markers: Vec::new(),
        }
    }

    pub fn triangles(&mut self, name: &str, colour: Colour, all: impl Iterator<Item = [Point; 3]>) {
        let marker = self.list(name, Marker::TRIANGLE_LIST as i32, 1.0, all.flatten());
        marker.color = rgba(colour);
    }

    pub fn lines(&mut self, name: &str, width: f64, all: &[([Point; 2], Colour)]) {
        let ends = all.iter().flat_map(|&(ends, _)| ends);
        let marker = self.list(name, Marker::LINE_LIST as i32, width * self.unit, ends);
        marker.colors = all.iter().flat_map(|&(_, colour)| [colour; 2]).map(rgba).collect();
    }

    pub fn dots(&mut self, name: &str, diameter: f64, all: &[(Point, Colour)]) {
        let centres = all.iter().map(|&(centre, _)| centre);
        let marker = self.list(name, Marker::SPHERE_LIST as i32, diameter * self.unit, centres);
        marker.colors = all.iter().map(|&(_, colour)| rgba(colour)).collect();
    }

    /// Writes `text`, centred on `at`. It must be ASCII, which is all that the font of RViz has.
    pub fn text(&mut self, name: &str, at: Point, height: f64, colour: Colour, text: String) {
        let (height, z) = (height * self.unit, 2.0 * self.unit);
        let marker = self.add(name, Marker::TEXT_VIEW_FACING as i32, height);
        // RViz 2 takes this as the width of a space, which is otherwise fixed in metres.
        marker.scale.x = 0.35 * height;
        marker.pose.position = geometry::Point { x: at.x, y: at.y, z };
        (marker.color, marker.text) = (rgba(colour), text);
    }

    pub fn finish(self) -> MarkerArray {
        MarkerArray { markers: self.markers }
    }

    fn list(
        &mut self,
        name: &str,
        kind: i32,
        size: f64,
        points: impl Iterator<Item = Point>,
    ) -> &mut Marker {
        self.layer += 0.1 * self.unit;
        let z = self.layer;
        let marker = self.add(name, kind, size);
        marker.pose.position.z = z;
        marker.points = points.map(|at| geometry::Point { x: at.x, y: at.y, z: 0.0 }).collect();
        if marker.points.is_empty() {
            // RViz rejects an empty list.
            marker.action = Marker::DELETE as i32;
        }
        marker
    }

    fn add(&mut self, name: &str, kind: i32, size: f64) -> &mut Marker {
        let mut marker = Marker {
            // The marker has no stamp, so that it shows whichever time RViz keeps.
            header: header(self.frame, Stamp(0)),
            ns: name.into(),
            id: self.markers.iter().filter(|marker| marker.ns == name).count() as i32,
            type_: kind,
            scale: Vector3 { x: size, y: size, z: size },
            color: rgba([1.0; 4]),
            lifetime: self.lifetime.clone(),
            ..Marker::default()
        };
        marker.pose.orientation.w = 1.0;
        self.markers.push_mut(marker)
    }
}

fn rgba([r, g, b, a]: Colour) -> ColorRGBA {
    ColorRGBA { r, g, b, a }
}
