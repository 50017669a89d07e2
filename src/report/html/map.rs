//! The rig from above: where each camera looked, and its links coloured by delay.

use maud::{Markup, html};

use crate::geometry::{Point, Viewpoint};
use crate::report::analysis::{CameraFigures, LinkFigures, LinkQuality};
use crate::report::format::{percent, seconds};
use crate::report::plan_view::{MAX_NAMES, PlanView, WIDTH, outlines, svg_point};
use crate::report::{Analysis, Site};
use crate::rig::{CameraId, Rig};

/// The greatest height of the map, in pixels.
const MAX_HEIGHT: f64 = 600.0;
/// With more links than this the map would be unreadable, and the page large.
const MAX_LINKS: usize = 2000;
/// At most this many views of a camera on a robot are drawn. With more, each would be so
/// faint that rounding lost it.
const MAX_VIEWS: usize = 22;
/// The colours from short delays to long. The ramp grows darker throughout, so it reads in grey and
/// without red.
const RAMP: [[f64; 3]; 4] =
    [[240.0, 190.0, 50.0], [232.0, 110.0, 60.0], [170.0, 45.0, 115.0], [60.0, 20.0, 110.0]];

pub fn section(rig: &Rig, analysis: &Analysis) -> Markup {
    let view = plan_view(rig, analysis);
    // A robot that never took a frame is nowhere.
    let place = |id: CameraId| {
        let fixed = (!rig[id].has_base()).then(|| rig[id].position.into());
        let last = analysis.cameras[id.0].trail.last().map(|from| from.position);
        Some(view.place(fixed.or(last)?))
    };
    let delay = |link: &LinkFigures| link.mean_delay.unwrap_or(f64::MAX);
    let mut links: Vec<_> = rig.all_links().zip(&analysis.links).collect();
    links.sort_by(|a, b| delay(a.1).total_cmp(&delay(b.1)));
    let full_scale = full_scale_delay(rig, analysis);
    let ramp = [0.0, 1.0, 2.0, 3.0].map(|stop| colour(stop / 3.0)).join(",");
    let cameras = || rig.ids().zip(&analysis.cameras);
    let placed = cameras().filter_map(|(id, camera)| Some((place(id)?, id, camera)));
    html! {
        section {
            h2 { "The rig" }
            (caption(rig, analysis, links.len()))
            @if analysis.links.iter().any(|link| link.mean_delay.is_some()) {
                p.key {
                    "mean delay 0" i style={ "background:linear-gradient(to right," (ramp) ")" } {}
                    (seconds(full_scale))
                }
            }
            svg.map viewBox={ "0 0 " (WIDTH) " " (view.height) }
                role="img" aria-label="map of the rig" {
                @for (id, camera) in cameras() { (footprints(&view, rig, id, camera)) }
                @if let Some(walls) = rig.map() { (view.walls(walls)) }
                @for (link, figures) in &links[links.len().saturating_sub(MAX_LINKS)..] {
                    @if let [Some(from), Some(to)] = [link.from, link.to].map(place) {
                        (arrow([from, to], figures, full_scale))
                    }
                }
                @for (at, id, camera) in placed {
                    g.camera.robot[rig[id].has_base()].bad[is_often_missing(analysis, camera)]
                        transform={ "translate(" (svg_point(at)) ")" } {
                        circle r="6" { title { (camera.name) } }
                        @if rig.cameras.len() <= MAX_NAMES { (view.name(at, &camera.name)) }
                    }
                }
                (view.scale_bar())
            }
        }
    }
}

/// A view that shows the site, and everywhere that a robot went.
fn plan_view(rig: &Rig, analysis: &Analysis) -> PlanView {
    let trails = || analysis.cameras.iter().flat_map(|camera| &camera.trail);
    let reached: Vec<Point> = match rig.map() {
        Some(_) => Site::of(rig).extent.into(),
        None => outlines(rig).chain(trails().flat_map(Viewpoint::outline)).collect(),
    };
    PlanView::fitting(rig, trails().map(|from| from.position).chain(reached), MAX_HEIGHT)
}

/// The delay that has the darkest colour. That is kept for links near the deadline, so that sound
/// ones do not alarm.
fn full_scale_delay(rig: &Rig, analysis: &Analysis) -> f64 {
    let longest = analysis.links.iter().filter_map(|link| link.mean_delay).reduce(f64::max);
    let deadline = f64::from(rig.links.max_delay.max(1)) * analysis.period;
    longest
        .map_or(deadline, |longest| deadline.min(2.0 * longest).max(longest).max(analysis.period))
}

/// Whether a camera missed more than 5% of the rounds.
fn is_often_missing(analysis: &Analysis, camera: &CameraFigures) -> bool {
    camera.rounds_missing() * 20 > analysis.summary.rounds
}

fn caption(rig: &Rig, analysis: &Analysis, links: usize) -> Markup {
    html! {
        p {
            "From above, with +x to the right. The ground that an aim covers is darker the "
            "more the camera held that aim."
            @if rig.map().is_some() { " Walls are dark grey." }
            @if rig.has_bases() {
                " A camera on a robot is a ring, near where it ended. Dots show where it went, "
                "and the shading shows a sample of its views."
            }
            @if analysis.cameras.iter().any(|camera| is_often_missing(analysis, camera)) {
                " A red camera missed more than 5% of the rounds."
            }
            @if links > 0 {
                " An arrow is a link, coloured by measured delay, and dashed if nothing came."
            }
            @if links > MAX_LINKS { " These are the slowest " (MAX_LINKS) " links." }
        }
    }
}

/// Shades the ground that each of a camera's aims covers, by how much it held that aim.
fn footprints(view: &PlanView, rig: &Rig, id: CameraId, camera: &CameraFigures) -> Markup {
    if rig[id].has_base() {
        return trail(view, camera);
    }
    let aims = rig.viewpoints(id).into_iter().zip(rig[id].aim_labels());
    html! {
        @for ((viewpoint, label), &share) in aims.zip(&camera.heading_shares) {
            @if share > 0.01 {
                @let opacity = format!("{:.3}", 0.45 * share);
                path.sector d=(view.footprint(&viewpoint)) fill-opacity=(opacity) {
                    @if rig.cameras.len() <= MAX_NAMES {
                        title { (camera.name) ", " (label) ": " (percent(share)) }
                    }
                }
            }
        }
    }
}

/// Where a robot went, and some of the views that it took on the way.
fn trail(view: &PlanView, camera: &CameraFigures) -> Markup {
    let views = camera.trail.iter().step_by(camera.trail.len().div_ceil(MAX_VIEWS).max(1));
    let opacity = format!("{:.3}", 0.45 / views.len().max(1) as f64);
    let dots =
        camera.trail.iter().map(|from| format!("M{}h0", svg_point(view.place(from.position))));
    html! {
        @for viewpoint in views {
            path.sector d=(view.footprint(viewpoint)) fill-opacity=(opacity) {}
        }
        path.trail d=(dots.collect::<String>()) { title { (camera.name) } }
    }
}

fn arrow([from, to]: [Point; 2], link: &LinkFigures, full_scale: f64) -> Markup {
    let Some(along) = (to - from).try_normalize(1.0) else { return html! {} };
    // Each arrow keeps to its right, so that the two directions lie side by side.
    let right = Point::new(-along.y, along.x);
    let gap = along * ((to - from).norm() / 4.0).min(11.0);
    let (tail, tip) = (from + gap + right * 2.5, to - gap + right * 2.5);
    let path = format!(
        "M{}L{}L{}",
        svg_point(tail),
        svg_point(tip),
        svg_point(tip - gap * 0.8 + right * 5.0)
    );
    let stroke = link.mean_delay.map(|delay| colour(delay / full_scale));
    html! {
        path.link.silent[stroke.is_none()] d=(path) stroke=[stroke] {
            title {
                (link.from) " → " (link.to) ": " (super::or_dash(link.mean_delay.map(seconds)))
                ", " (percent(LinkQuality::of([link]).lost)) " lost"
            }
        }
    }
}

/// The ramp's colour at `share`, from 0 to 1.
fn colour(share: f64) -> String {
    let along = share.clamp(0.0, 1.0) * (RAMP.len() - 1) as f64;
    let stop = (along as usize).min(RAMP.len() - 2);
    let mix =
        |c: usize| RAMP[stop][c] + (RAMP[stop + 1][c] - RAMP[stop][c]) * (along - stop as f64);
    format!("rgb({:.0},{:.0},{:.0})", mix(0), mix(1), mix(2))
}
