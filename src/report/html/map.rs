//! The rig from above: where each camera looked, and its links coloured by delay.

use maud::{Markup, html};

use crate::geometry::{Point, Viewpoint};
use crate::report::Analysis;
use crate::report::analysis::{CameraFigures, LinkFigures, Traffic, percent, seconds};
use crate::report::axis::number;
use crate::rig::{CameraConfig, Rig};

/// In pixels.
const WIDTH: f64 = 920.0;
const MAX_HEIGHT: f64 = 600.0;
const MARGIN: f64 = 24.0;
/// Beyond these the map would be a blot, and the page large.
const MAX_LINKS: usize = 2000;
const MAX_NAMES: usize = 64;
/// From short delays to long: it grows darker throughout, so it reads in grey and without red.
const RAMP: [[f64; 3]; 4] =
    [[240.0, 190.0, 50.0], [232.0, 110.0, 60.0], [170.0, 45.0, 115.0], [60.0, 20.0, 110.0]];

pub fn section(rig: &Rig, analysis: &Analysis) -> Markup {
    let map = Map::of(rig);
    let delay = |link: &LinkFigures| link.mean_delay.unwrap_or(f64::MAX);
    let mut links: Vec<_> = rig.all_links().zip(&analysis.links).collect();
    links.sort_by(|a, b| delay(a.1).total_cmp(&delay(b.1)));
    let longest = analysis.links.iter().filter_map(|link| link.mean_delay).reduce(f64::max);
    // The darkest colour is kept for links near the deadline, so that sound ones do not alarm.
    let deadline = f64::from(rig.links.max_delay.max(1)) * analysis.period;
    let full_scale =
        longest.map_or(deadline, |s| deadline.min(2.0 * s).max(s).max(analysis.period));
    let ramp = [0.0, 1.0, 2.0, 3.0].map(|stop| colour(stop / 3.0)).join(",");
    let is_poor = |camera: &CameraFigures| camera.rounds_missing() * 20 > analysis.summary.rounds;
    let cameras = || rig.cameras.iter().zip(&analysis.cameras);
    html! {
        section {
            h2 { "The rig" }
            p {
                "From above, with +x to the right. A sector is darker the more the camera held "
                "that heading."
                @if analysis.cameras.iter().any(is_poor) {
                    " A red camera missed more than 5% of the rounds."
                }
                @if !links.is_empty() {
                    " An arrow is a link, coloured by measured delay, and dashed if nothing came."
                }
                @if links.len() > MAX_LINKS { " These are the slowest " (MAX_LINKS) " links." }
            }
            @if longest.is_some() {
                p.key {
                    "mean delay 0" i style={ "background:linear-gradient(to right," (ramp) ")" } {}
                    (seconds(full_scale))
                }
            }
            svg.map viewBox={ "0 0 " (WIDTH) " " (map.height.round()) }
                role="img" aria-label="map of the rig" {
                @for (id, (_, camera)) in rig.ids().zip(cameras()) { (map.sectors(&rig.viewpoints(id), camera)) }
                @for (link, figures) in &links[links.len().saturating_sub(MAX_LINKS)..] {
                    (map.arrow(&rig[link.from], &rig[link.to], figures, full_scale))
                }
                @for (config, camera) in cameras() {
                    @let at = map.place(config);
                    g.camera.bad[is_poor(camera)] transform={ "translate(" (pair(at)) ")" } {
                        circle r="6" { title { (config.name) } }
                        @if rig.cameras.len() <= MAX_NAMES { text x="9" y="-10" { (config.name) } }
                    }
                }
                (map.scale_bar())
            }
        }
    }
}

/// Places the ground plane on the page.
struct Map {
    centre: Point,
    /// Pixels in a metre.
    scale: f64,
    height: f64,
}

impl Map {
    fn of(rig: &Rig) -> Self {
        let (mut low, mut high) = (Point::repeat(f64::MAX), Point::repeat(f64::MIN));
        for id in rig.ids() {
            let outlines = rig.viewpoints(id).into_iter().flat_map(|viewpoint| viewpoint.outline());
            for point in outlines.chain([rig[id].position.into()]) {
                (low, high) = (low.inf(&point), high.sup(&point));
            }
        }
        let size = high - low;
        let scale = ((WIDTH - 2.0 * MARGIN) / size.x).min((MAX_HEIGHT - 2.0 * MARGIN) / size.y);
        Self { centre: (low + high) / 2.0, scale, height: size.y * scale + 2.0 * MARGIN }
    }

    fn place(&self, camera: &CameraConfig) -> Point {
        self.on_page(camera.position.into())
    }

    fn on_page(&self, point: Point) -> Point {
        let offset = (point - self.centre) * self.scale;
        Point::new(WIDTH / 2.0 + offset.x, self.height / 2.0 - offset.y)
    }

    fn sectors(&self, viewpoints: &[Viewpoint], camera: &CameraFigures) -> Markup {
        let outline = |viewpoint: &Viewpoint| {
            let corners: Vec<_> =
                viewpoint.outline().into_iter().map(|at| pair(self.on_page(at))).collect();
            format!("M{}z", corners.join("L"))
        };
        let held = viewpoints.iter().zip(&camera.heading_shares);
        html! {
            @for (viewpoint, share) in held.filter(|&(_, &share)| share > 0.01) {
                path.sector d=(outline(viewpoint)) fill-opacity=(format!("{:.3}", 0.45 * share)) {}
            }
        }
    }

    fn arrow(
        &self,
        from: &CameraConfig,
        to: &CameraConfig,
        link: &LinkFigures,
        full_scale: f64,
    ) -> Markup {
        let (from, to) = (self.place(from), self.place(to));
        let Some(along) = (to - from).try_normalize(1.0) else { return html! {} };
        // Each keeps to its right, so that the two directions lie side by side.
        let right = Point::new(-along.y, along.x);
        let gap = along * ((to - from).norm() / 4.0).min(11.0);
        let (tail, tip) = (from + gap + right * 2.5, to - gap + right * 2.5);
        let path = format!("M{}L{}L{}", pair(tail), pair(tip), pair(tip - gap * 0.8 + right * 5.0));
        let stroke = link.mean_delay.map(|delay| colour(delay / full_scale));
        html! {
            path.link.silent[stroke.is_none()] d=(path) stroke=[stroke] {
                title {
                    (link.from) " → " (link.to) ": " (super::or_dash(link.mean_delay.map(seconds)))
                    ", " (percent(Traffic::of([link]).lost)) " lost"
                }
            }
        }
    }

    fn scale_bar(&self) -> Markup {
        let most = 120.0 / self.scale;
        let decade = 10f64.powf(most.log10().floor());
        let steps = [5.0, 2.0].map(|step| step * decade);
        let metres = steps.into_iter().find(|&metres| metres <= most).unwrap_or(decade);
        html! {
            g transform=(format!("translate(16,{:.0})", self.height - 14.0)) {
                path.scale d=(format!("M0 -4V0H{:.1}V-4", metres * self.scale)) {}
                text x="5" y="-6" { (number(metres)) " m" }
            }
        }
    }
}

fn pair(point: Point) -> String {
    format!("{:.1},{:.1}", point.x, point.y)
}

/// The ramp's colour at `share`, from 0 to 1.
fn colour(share: f64) -> String {
    let along = share.clamp(0.0, 1.0) * (RAMP.len() - 1) as f64;
    let stop = (along as usize).min(RAMP.len() - 2);
    let mix =
        |c: usize| RAMP[stop][c] + (RAMP[stop + 1][c] - RAMP[stop][c]) * (along - stop as f64);
    format!("rgb({:.0},{:.0},{:.0})", mix(0), mix(1), mix(2))
}
