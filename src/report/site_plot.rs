//! `check --plot`: the site, with what each camera can reach and what none can, as one SVG file.

use std::fmt::Write;

use maud::{Markup, PreEscaped, html};

use super::format::percent;
use super::plan_view::{MAX_NAMES, PlanView, WALL_COLOUR, WIDTH, svg_point, views};
use super::reach::{Reach, Site};
use crate::geometry::Point;
use crate::rig::{CameraId, Rig};

/// The height of the title and the legend. Like the two heights below, it is in pixels.
const HEADER_HEIGHT: f64 = 92.0;
const MAX_HEIGHT: f64 = 760.0;
const CAPTION_HEIGHT: f64 = 26.0;
/// A larger rig has no panel for each camera.
const MAX_PANELS: usize = 24;
const PANELS_IN_ROW: usize = 4;

const INK: &str = "#222b36";
const UNREACHED: &str = "#f9c9a3";
const OFF_SITE: &str = "#e4e7eb";
const VIEW: &str = "#0072b2";
const VIEW_OPACITY: f64 = 0.22;
const STYLE: &str = "text { font: 13px Helvetica, Arial, sans-serif; fill: #222b36 } \
    #site text { stroke: #fffe; stroke-width: 3px; stroke-linejoin: round; paint-order: stroke } \
    .title { font-size: 20px; font-weight: bold } .muted { fill: #5d6876 }";

pub fn svg(rig: &Rig, site: &Site, reach: &Reach) -> String {
    let view = PlanView::fitting(rig, site.extent, MAX_HEIGHT);
    let panels = Panels::new(rig, &view, site);
    let height = HEADER_HEIGHT + view.height + panels.height();
    let reach_of = |id: CameraId| -> String {
        views(rig, id).map(|viewpoint| view.footprint(&viewpoint)).collect()
    };
    let page = html! {
        svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"
            width=(WIDTH) height=(height) viewBox={ "0 0 " (WIDTH) " " (height) } {
            style { (PreEscaped(STYLE)) }
            defs {
                path id="off-site" d=(off_site(&view, site)) fill=(OFF_SITE) {}
                g id="walls" { @if let Some(map) = rig.map() { (view.walls(map)) } }
                @for id in rig.ids() { path id={ "reach-" (rig[id].name) } d=(reach_of(id)) {} }
            }
            rect width="100%" height="100%" fill="#fff" {}
            text.title x="24" y="32" {
                "The cameras can reach " (percent(reach.share)) " of the site"
            }
            text.muted x="24" y="52" {
                "Over all their aims, from above, with +x to the right. The site is "
                (site.description) ", " (format!("{:.0}", reach.area)) " m²."
                @if rig.cameras.iter().any(|camera| camera.has_waypoints()) {
                    " A dashed line is a robot's route."
                }
                @if rig.cameras.iter().any(|camera| camera.has_base() && !camera.has_waypoints()) {
                    " A robot with no waypoints is left out."
                }
            }
            (legend(rig))
            svg id="site" y=(HEADER_HEIGHT) width=(WIDTH) height=(view.height) {
                (overview(rig, &view))
            }
            g transform={ "translate(0," (HEADER_HEIGHT + view.height) ")" } {
                @for id in rig.ids().take(panels.count) {
                    (panels.draw(rig, &view, id, reach.by_camera[id.0]))
                }
            }
        }
    };
    page.into_string() + "\n"
}

/// The large view, in which the ground is darker for each camera that can reach it.
fn overview(rig: &Rig, view: &PlanView) -> Markup {
    let cameras = rig.ids().filter_map(|id| Some((&rig[id], place(rig, view, id)?)));
    html! {
        rect width=(WIDTH) height=(view.height) fill=(UNREACHED) {}
        g fill="#fff" stroke="#fff" stroke-width="0.6" {
            @for id in rig.ids() { (reach_shape(rig, id)) }
        }
        use xlink:href="#off-site" {}
        g fill=(VIEW) fill-opacity=(VIEW_OPACITY) {
            @for id in rig.ids() { (reach_shape(rig, id)) }
        }
        use xlink:href="#walls" {}
        @for id in rig.ids() { (route(rig, view, id, 1.0)) }
        @for (camera, at) in cameras {
            g transform={ "translate(" (svg_point(at)) ")" } {
                circle r="5" fill=(INK) stroke="#fff" stroke-width="1.5" { title { (camera.name) } }
                @if rig.cameras.len() <= MAX_NAMES { (view.name(at, &camera.name)) }
            }
        }
        (view.scale_bar())
    }
}

/// Where on the page a camera is, or where its robot starts.
fn place(rig: &Rig, view: &PlanView, id: CameraId) -> Option<Point> {
    Some(view.place(rig.models_along_route(id).first()?.mount.position))
}

/// The loop that a camera's base drives, with a line of this width.
fn route(rig: &Rig, view: &PlanView, id: CameraId, width: f64) -> Markup {
    let Some(route) = rig[id].route() else { return html! {} };
    let run = |ends: [Point; 2]| format!("M{}", ends.map(|at| svg_point(view.place(at))).join(" "));
    html! {
        path.route d=(route.runs().map(run).collect::<String>()) fill="none" stroke=(INK)
            stroke-width=(format!("{:.1}", 1.5 * width))
            stroke-dasharray=(format!("{:.1}", 5.0 * width)) {}
    }
}

fn reach_shape(rig: &Rig, id: CameraId) -> Markup {
    html! { use xlink:href={ "#reach-" (rig[id].name) } {} }
}

/// The SVG path data for the pixels that are not on the site. Equal rows are joined.
fn off_site(view: &PlanView, site: &Site) -> String {
    let row = |y: u32| -> Vec<bool> {
        let centre = |x: u32| view.ground(Point::new(x.into(), y.into()).add_scalar(0.5));
        (0..WIDTH as u32).map(|x| site.contains(centre(x))).collect()
    };
    let rows: Vec<Vec<bool>> = (0..view.height as u32).map(row).collect();
    let (mut path, mut y) = (String::new(), 0);
    for band in rows.chunk_by(|a, b| a == b) {
        let mut x = 0;
        for run in band[0].chunk_by(|a, b| a == b) {
            if !run[0] {
                let _ = write!(path, "M{x} {y}h{0}v{1}h-{0}z", run.len(), band.len());
            }
            x += run.len();
        }
        y += band.len();
    }
    path
}

struct LegendEntry {
    label: &'static str,
    colour: &'static str,
    opacity: f64,
}

fn legend(rig: &Rig) -> Markup {
    let layers = |count: i32| 1.0 - (1.0 - VIEW_OPACITY).powi(count);
    let solid = |label, colour| LegendEntry { label, colour, opacity: 1.0 };
    let seen_by = |label, count| LegendEntry { label, colour: VIEW, opacity: layers(count) };
    let mut entries = vec![
        solid("no camera", UNREACHED),
        seen_by("one camera", 1),
        seen_by("two", 2),
        seen_by("three (and darker for more)", 3),
        solid("not on the site", OFF_SITE),
    ];
    entries.extend(rig.map().map(|_| solid("wall", WALL_COLOUR)));
    let places = entries.iter().scan(24.0, |x, entry| {
        Some(std::mem::replace(x, *x + 42.0 + 7.0 * entry.label.len() as f64))
    });
    html! {
        @for (LegendEntry { label, colour, opacity }, x) in entries.iter().zip(places) {
            rect x=(x) y="66" width="16" height="14" fill=(colour)
                fill-opacity=(format!("{opacity:.2}")) {}
            text x=(x + 22.0) y="78" { (label) }
        }
    }
}

/// A small copy of the site for each camera.
struct Panels {
    count: usize,
    /// The part of the large view that each shows: its left edge and its width.
    left: f64,
    width: f64,
    /// The size of the copy.
    size: Point,
}

impl Panels {
    fn new(rig: &Rig, view: &PlanView, site: &Site) -> Self {
        let cameras = rig.known_positions();
        let left =
            cameras.chain(site.extent).map(|at| view.place(at).x).fold(WIDTH, f64::min) - 24.0;
        let (width, side) = (WIDTH - 2.0 * left, WIDTH / PANELS_IN_ROW as f64 - 10.0);
        let size = Point::new(width, view.height) * side / width.max(view.height);
        let count =
            if (2..=MAX_PANELS).contains(&rig.cameras.len()) { rig.cameras.len() } else { 0 };
        Self { count, left, width, size: size.map(f64::round) }
    }

    fn height(&self) -> f64 {
        self.count.div_ceil(PANELS_IN_ROW) as f64 * (self.size.y + CAPTION_HEIGHT) + 8.0
    }

    fn draw(&self, rig: &Rig, view: &PlanView, id: CameraId, share: f64) -> Markup {
        let x = (id.0 % PANELS_IN_ROW) as f64 * WIDTH / PANELS_IN_ROW as f64 + 5.0;
        let y = (id.0 / PANELS_IN_ROW) as f64 * (self.size.y + CAPTION_HEIGHT) + CAPTION_HEIGHT;
        let shrink = view.height / self.size.y;
        html! {
            text x=(x) y=(y - 6.0) {
                (format!("{:.24}", rig[id].name)) " " tspan.muted { (percent(share)) }
            }
            svg x=(x) y=(y) width=(self.size.x) height=(self.size.y)
                viewBox=(format!("{:.1} 0 {:.1} {}", self.left, self.width, view.height)) {
                use xlink:href="#off-site" {}
                g fill=(VIEW) fill-opacity="0.45" { (reach_shape(rig, id)) }
                use xlink:href="#walls" {}
                (route(rig, view, id, 0.6 * shrink))
                @if let Some(at) = place(rig, view, id) {
                    circle transform={ "translate(" (svg_point(at)) ")" }
                        r=(format!("{:.1}", 3.5 * shrink)) fill=(INK)
                        stroke="#fff" stroke-width=(format!("{shrink:.1}")) {}
                }
            }
        }
    }
}
