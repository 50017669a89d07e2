//! The site from above in SVG: what the report's map and `check --plot` both draw.

use std::fmt::Write;

use maud::{Markup, html};

use super::axis::tick_label;
use crate::geometry::{Block, Footprint, Point, SiteMap, Viewpoint};
use crate::rig::{CameraId, Rig};

/// The width of the page. Lengths on the page are in pixels.
pub const WIDTH: f64 = 920.0;
pub const WALL_COLOUR: &str = "#39424e";
const MARGIN: f64 = 24.0;
/// The most rectangles of wall that are drawn. Each takes about 20 bytes.
const MAX_BLOCKS: usize = 8000;
/// Cameras are not named in a rig with more than this many, as the names would overlap.
pub const MAX_NAMES: usize = 64;

/// Places the ground plane on the page.
pub struct PlanView {
    centre: Point,
    /// The number of pixels in a metre.
    pub scale: f64,
    pub height: f64,
}

/// The lower left and upper right corners of the least box that holds `points`.
pub fn bounds(points: impl IntoIterator<Item = Point>) -> [Point; 2] {
    let nothing = [f64::MAX, f64::MIN].map(Point::repeat);
    let [low, high] =
        points.into_iter().fold(nothing, |[low, high], at| [low.inf(&at), high.sup(&at)]);
    // A rig may be all robots that only TF can place.
    if low.x <= high.x { [low, high] } else { [-1.0, 1.0].map(Point::repeat) }
}

/// The corners of every view that a camera can take, before walls.
pub fn outlines(rig: &Rig) -> impl Iterator<Item = Point> {
    rig.ids().flat_map(|id| views(rig, id)).flat_map(|viewpoint| viewpoint.outline())
}

/// Every view that a camera can take, from every place that the rig file gives it.
pub fn views(rig: &Rig, camera: CameraId) -> impl Iterator<Item = Viewpoint> {
    rig.viewpoints_along_route(camera).into_iter().flat_map(|(_, viewpoints)| viewpoints)
}

impl PlanView {
    /// A view that shows the cameras and `points`.
    pub fn fitting(rig: &Rig, points: impl IntoIterator<Item = Point>, max_height: f64) -> Self {
        let [low, high] = bounds(rig.known_positions().chain(points));
        let size = (high - low).sup(&Point::repeat(0.01));
        let scale = ((WIDTH - 2.0 * MARGIN) / size.x).min((max_height - 2.0 * MARGIN) / size.y);
        Self { centre: (low + high) / 2.0, scale, height: (size.y * scale + 2.0 * MARGIN).round() }
    }

    /// Where a point of the ground is on the page.
    pub fn place(&self, ground: Point) -> Point {
        let offset = (ground - self.centre) * self.scale;
        Point::new(WIDTH / 2.0 + offset.x, self.height / 2.0 - offset.y)
    }

    /// Where a point of the page is on the ground.
    pub fn ground(&self, page: Point) -> Point {
        self.centre + Point::new(page.x - WIDTH / 2.0, self.height / 2.0 - page.y) / self.scale
    }

    /// The SVG path data of a footprint. Footprints that are joined in one path fill as their
    /// union.
    pub fn footprint(&self, viewpoint: &Viewpoint) -> String {
        let polygon = |corners: Vec<Point>| {
            let corners: Vec<String> =
                corners.into_iter().map(|at| svg_point(self.place(at))).collect();
            format!("M{}z", corners.join(" "))
        };
        Footprint::new(viewpoint, 0.5 / self.scale).polygons().map(polygon).collect()
    }

    pub fn walls(&self, map: &SiteMap) -> Markup {
        let mut path = String::new();
        for Block { low, high } in map.blocks(MAX_BLOCKS) {
            let [width, height] = (high - low).into();
            let _ = write!(path, "M{} {}h{width}v{height}h-{width}z", low.x, low.y);
        }
        let [origin, x, y] =
            [Point::zeros(), Point::x(), Point::y()].map(|at| self.place(map.to_ground(at)));
        let matrix =
            [x - origin, y - origin, origin].map(|v| format!("{} {}", v.x as f32, v.y as f32));
        html! {
            // The stroke keeps a wall in sight that is thinner than a pixel.
            path.walls d=(path) transform={ "matrix(" (matrix.join(" ")) ")" } fill=(WALL_COLOUR)
                stroke=(WALL_COLOUR) stroke-width=((0.5 / (x - origin).norm()) as f32) {}
        }
    }

    /// Draws a camera's name beside its place, on the side where it fits the page.
    pub fn name(&self, at: Point, name: &str) -> Markup {
        let fits = at.x + 12.0 + 7.0 * name.len() as f64 <= WIDTH;
        let (x, anchor) = if fits { (9, None) } else { (-9, Some("end")) };
        html! { text x=(x) y="-10" text-anchor=[anchor] { (name) } }
    }

    pub fn scale_bar(&self) -> Markup {
        let most = 120.0 / self.scale;
        let decade = 10f64.powf(most.log10().floor());
        let steps = [5.0, 2.0].map(|step| step * decade);
        let metres = steps.into_iter().find(|&metres| metres <= most).unwrap_or(decade);
        let length = metres * self.scale;
        let bar = format!("M0 -4V0H{length:.1}V-4");
        html! {
            g transform=(format!("translate(24,{:.0})", self.height - 8.0)) {
                path d=(bar) fill="none" stroke="#fffc" stroke-width="4" {}
                path d=(bar) fill="none" stroke="#222b36" {}
                text x=(format!("{:.1}", length + 6.0)) y="2" { (tick_label(metres)) " m" }
            }
        }
    }
}

/// Writes a point on the page as SVG takes it.
pub fn svg_point(point: Point) -> String {
    format!("{:.1},{:.1}", point.x, point.y)
}
