//! What the markers show: the last scored round, and the state of each camera and link.

use super::canvas::{Canvas, Colour};
use super::legend::{self, COVERED, DEAD, MISSED, PROBABILITY, VIEW, WALL};
use crate::camera::Report;
use crate::geometry::{Footprint, Point, direction, wrap};
use crate::rig::{CameraId, Link, Rig, Stamp};
use crate::score::Scored;

/// A camera is drawn as dead after three rounds and this many seconds with no report.
const DEAD_AFTER: f64 = 1.0;
/// The weight of each new delay in a link's running mean.
const SMOOTHING: f64 = 0.2;
/// Past this many cameras their names cannot be read, and slow RViz down.
const MAX_NAMES: usize = 100;
/// The walls are drawn with at most this many blocks. Each adds 150 bytes to every update.
const MAX_WALL_BLOCKS: usize = 1000;

#[derive(Clone, Copy)]
struct MeasuredDelay {
    seconds: f64,
    /// The link's last delivery.
    heard: Stamp,
}

/// The probability of one heading, summed over its tilts and zooms.
struct HeadingProbability {
    pan: f64,
    probability: f64,
}

pub struct Markers<'a> {
    rig: &'a Rig,
    /// When each camera's last report came.
    heard: Vec<Option<Stamp>>,
    /// The delays of the links into each camera, in the order of its `links_into`.
    delays: Vec<Vec<Option<MeasuredDelay>>>,
    /// Where each camera last was. One on a robot is nowhere until it has taken a frame.
    positions: Vec<Option<Point>>,
    scored: Option<Scored>,
    walls: Vec<[Point; 3]>,
}

impl<'a> Markers<'a> {
    pub fn new(rig: &'a Rig) -> Self {
        let delays = rig.ids().map(|camera| vec![None; rig.links_into(camera).len()]).collect();
        let walls = rig.map().into_iter().flat_map(|map| {
            let corners = map.blocks(MAX_WALL_BLOCKS).into_iter().map(|block| block.corners(map));
            corners.flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]])
        });
        Self {
            rig,
            heard: vec![None; rig.cameras.len()],
            delays,
            positions: (rig.cameras.iter())
                .map(|camera| (!camera.has_base()).then(|| camera.position.into()))
                .collect(),
            scored: None,
            walls: walls.collect(),
        }
    }

    pub fn heard(&mut self, report: &Report, now: Stamp) {
        let camera = report.played.camera;
        self.heard[camera.0] = Some(now);
        for heard in &report.links {
            let links = self.rig.links_into(camera);
            let index = links.binary_search_by_key(&heard.neighbour, |link| link.from);
            let (Ok(index), Some(new)) = (index, heard.delay) else { continue };
            let delay = &mut self.delays[camera.0][index];
            let seconds =
                delay.map_or(new, |old| old.seconds * (1.0 - SMOOTHING) + new * SMOOTHING);
            *delay = Some(MeasuredDelay { seconds, heard: now });
        }
    }

    pub fn scored(&mut self, scored: Scored) {
        for Report { played, .. } in scored.reports.iter().flatten() {
            if let Some(frame) = played.observation.as_ref().filter(|_| played.base().is_some()) {
                self.positions[played.camera.0] = Some(frame.viewpoint.position);
            }
        }
        self.scored = Some(scored);
    }

    pub fn is_alive(&self, camera: CameraId, now: Stamp) -> bool {
        self.heard[camera.0].is_some_and(|heard| self.is_recent(heard, now, 0))
    }

    fn is_recent(&self, then: Stamp, now: Stamp, extra_rounds: u32) -> bool {
        let rounds = f64::from(3 + extra_rounds);
        now.since(then).abs() <= DEAD_AFTER + rounds * self.rig.period().seconds()
    }

    pub fn draw(&self, canvas: &mut Canvas, now: Stamp) {
        let reports = self.scored.iter().flat_map(|scored| scored.reports.iter().flatten());
        let is_placed =
            |r: &&Report| r.played.base().is_some() || !self.rig[r.played.camera].has_base();
        let live: Vec<&Report> =
            reports.filter(|r| self.is_alive(r.played.camera, now)).filter(is_placed).collect();
        let seeing: Vec<&Report> =
            live.iter().copied().filter(|report| report.played.observation.is_some()).collect();

        let [red, green, blue, _] = VIEW;
        let frames = seeing.iter().filter_map(|report| report.played.observation.as_ref());
        let footprints: Vec<Footprint> =
            frames.map(|frame| Footprint::new(&frame.viewpoint, 0.05 * canvas.unit)).collect();
        let sectors = footprints.iter().flat_map(Footprint::triangles);
        canvas.triangles("sectors", [red, green, blue, 0.35], sectors);
        if !self.walls.is_empty() {
            canvas.triangles("walls", WALL, self.walls.iter().copied());
        }
        canvas.lines("links", 0.25, &self.links(now, 0.25 * canvas.unit));
        let wedges = live.iter().flat_map(|report| self.probability_wedges(report));
        canvas.triangles("probabilities", PROBABILITY, wedges);
        self.draw_cameras(canvas, now);
        self.draw_aims(canvas, &live);
        canvas.dots("targets", 1.1, &self.targets(&seeing));
        legend::draw_score(canvas, self.rig, self.scored.as_ref().map(|scored| &scored.score));
        legend::draw(canvas, self.rig);
    }

    /// A wedge for each heading, whose area is in proportion to its probability over all of its
    /// tilts and zooms. A fixed camera has no choice to show.
    fn probability_wedges(&self, report: &Report) -> impl Iterator<Item = [Point; 3]> {
        let camera = &self.rig[report.played.camera];
        let mut headings: Vec<HeadingProbability> = Vec::new();
        for (aim, &probability) in camera.aims().iter().zip(&report.probabilities) {
            match headings.iter_mut().find(|heading| heading.pan == aim.pan) {
                Some(heading) => heading.probability += probability,
                None if camera.is_fixed() => {}
                None => headings.push(HeadingProbability { pan: aim.pan, probability }),
            }
        }
        let gaps = headings.array_windows().map(|[a, b]| wrap(b.pan - a.pan).abs() / 2.0);
        let half_width = camera.fov_deg.to_radians() / 2.0;
        let half_angle = 0.7 * gaps.filter(|&gap| gap > 0.0).fold(half_width, f64::min);
        let (apex, base) = (self.positions[report.played.camera.0], report.played.base());
        headings.into_iter().flat_map(move |HeadingProbability { pan, probability }| {
            let yaw = base.map_or(pan, |base| base.yaw_of(pan));
            let radius = 0.45 * camera.range * probability.clamp(0.0, 1.0).sqrt();
            wedge(apex.unwrap_or_default(), radius, yaw, half_angle)
        })
    }

    /// Writes the chosen aim under the name of each camera that has presets, tilts or zooms.
    fn draw_aims(&self, canvas: &mut Canvas, live: &[&Report]) {
        for Report { played, .. } in live {
            let camera = &self.rig[played.camera];
            if !camera.has_plain_aims() && self.rig.cameras.len() <= MAX_NAMES {
                let label = camera.aim_labels()[played.action].replace('°', "").replace('×', "x");
                let label = label.replace(|c: char| !c.is_ascii(), "?");
                let below = self.positions[played.camera.0].unwrap_or_default()
                    + Point::new(4.5, -6.2) * canvas.unit;
                canvas.text("aims", below, 1.5, PROBABILITY, label);
            }
        }
    }

    /// A line for each link, coloured by its delay. It lies `aside` to the right, so that both
    /// directions show.
    fn links(&self, now: Stamp, aside: f64) -> Vec<([Point; 2], Colour)> {
        let line = |(link, delay): (&Link, &Option<MeasuredDelay>)| {
            let (from, to) = (self.positions[link.from.0]?, self.positions[link.to.0]?);
            let along = (to - from).try_normalize(0.0)?;
            let right = Point::new(along.y, -along.x) * aside;
            let delay = delay.filter(|it| self.is_recent(it.heard, now, self.rig.links.max_delay));
            let colour = delay.map_or(DEAD, |delay| legend::delay_colour(self.rig, delay.seconds));
            Some(([from + right, to + right], colour))
        };
        self.rig.all_links().zip(self.delays.iter().flatten()).filter_map(line).collect()
    }

    fn draw_cameras(&self, canvas: &mut Canvas, now: Stamp) {
        let dot = |camera: CameraId| {
            let colour = if self.is_alive(camera, now) { VIEW } else { DEAD };
            Some((&self.rig[camera], (self.positions[camera.0]?, colour)))
        };
        let (cameras, dots): (Vec<_>, Vec<_>) = self.rig.ids().filter_map(dot).unzip();
        canvas.dots("cameras", 1.8, &dots);
        if dots.len() <= MAX_NAMES {
            for (camera, (position, colour)) in cameras.into_iter().zip(dots) {
                let beside = position + Point::new(4.5, -4.0) * canvas.unit;
                canvas.text("names", beside, 1.7, colour, camera.name.clone());
            }
        }
    }

    /// A dot for each target. One counts as covered if it was in a camera's view at that camera's
    /// own instant. Without ground truth, the dots are the sightings.
    fn targets(&self, seeing: &[&Report]) -> Vec<(Point, Colour)> {
        let Some(scene) = self.scored.as_ref().and_then(|scored| scored.scene.as_ref()) else {
            let frames = seeing.iter().filter_map(|report| report.played.observation.as_ref());
            let sightings = frames.flat_map(|frame| &frame.sightings);
            return sightings.map(|sighting| (sighting.position, COVERED)).collect();
        };
        let mut dots: Vec<_> = scene.targets().iter().map(|t| (t.position, MISSED)).collect();
        let mut nearby = Vec::new();
        for report in seeing {
            let model = self.rig.model(report.played.camera);
            let model = model.carried_by(report.played.base());
            let viewpoint = model.viewpoint(report.played.aim);
            scene.in_view(&model, &viewpoint, report.measured, &mut nearby);
            for seen in &nearby {
                dots[seen.target] = (seen.position, COVERED);
            }
        }
        dots
    }
}

/// Triangles that fill a sector, counter-clockwise.
fn wedge(apex: Point, radius: f64, yaw: f64, half_angle: f64) -> impl Iterator<Item = [Point; 3]> {
    let steps = (half_angle / 0.06).ceil();
    let rim = move |step: u32| {
        apex + direction(yaw + half_angle * (2.0 * f64::from(step) / steps - 1.0)) * radius
    };
    (0..steps as u32).map(move |step| [apex, rim(step), rim(step + 1)])
}
