//! What the markers show: the last scored round, and the state of each camera and link.

use super::canvas::{Canvas, Colour};
use super::legend::{self, COVERED, DEAD, MISSED, PROBABILITY, VIEW};
use crate::camera::Report;
use crate::geometry::{Point, direction, wrap};
use crate::rig::{CameraId, Link, Rig, Stamp};
use crate::score::Scored;

/// A camera is drawn as dead after three rounds and this many seconds with no report.
const DEAD_AFTER: f64 = 1.0;
/// The weight of each new delay in a link's running mean.
const SMOOTHING: f64 = 0.2;
/// Past this many cameras their names cannot be read, and slow RViz down.
const MOST_NAMES: usize = 100;

#[derive(Clone, Copy)]
struct Delay {
    seconds: f64,
    /// The link's last delivery.
    heard: Stamp,
}

pub struct Picture<'a> {
    rig: &'a Rig,
    /// By camera, when its last report came.
    heard: Vec<Option<Stamp>>,
    /// By camera, in the order of its `links_into`.
    delays: Vec<Vec<Option<Delay>>>,
    scored: Option<Scored>,
}

impl<'a> Picture<'a> {
    pub fn new(rig: &'a Rig) -> Self {
        let delays = rig.ids().map(|camera| vec![None; rig.links_into(camera).len()]).collect();
        Self { rig, heard: vec![None; rig.cameras.len()], delays, scored: None }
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
            *delay = Some(Delay { seconds, heard: now });
        }
    }

    pub fn scored(&mut self, scored: Scored) {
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
        let live: Vec<&Report> = reports.filter(|r| self.is_alive(r.played.camera, now)).collect();
        let seeing: Vec<&Report> =
            live.iter().copied().filter(|report| report.played.observation.is_some()).collect();

        let [red, green, blue, _] = VIEW;
        let sectors = seeing.iter().flat_map(|report| self.sector(report));
        canvas.triangles("sectors", [red, green, blue, 0.35], sectors);
        canvas.lines("links", 0.25, &self.links(now, 0.25 * canvas.unit));
        let petals = live.iter().flat_map(|report| self.petals(report));
        canvas.triangles("probabilities", PROBABILITY, petals);
        self.draw_cameras(canvas, now);
        canvas.dots("targets", 1.1, &self.targets(&seeing));
        legend::draw_score(canvas, self.rig, self.scored.as_ref().map(|scored| &scored.score));
        legend::draw(canvas, self.rig);
    }

    fn sector(&self, report: &Report) -> impl Iterator<Item = [Point; 3]> {
        let frames = report.played.observation.iter();
        let corners: Vec<Point> = frames.flat_map(|frame| frame.viewpoint.outline()).collect();
        (2..corners.len()).map(move |last| [corners[0], corners[last - 1], corners[last]])
    }

    /// A wedge for each heading, whose area is in proportion to its probability.
    fn petals(&self, report: &Report) -> impl Iterator<Item = [Point; 3]> {
        let model = self.rig.model(report.played.camera);
        let yaws: Vec<f64> =
            self.rig[report.played.camera].aims().iter().map(|aim| aim.pan).collect();
        let gaps = yaws.windows(2).map(|pair| wrap(pair[1] - pair[0]).abs() / 2.0);
        let half_angle =
            0.7 * gaps.filter(|&gap| gap > 0.0).fold(model.half_width.radians, f64::min);
        yaws.into_iter().zip(&report.probabilities).flat_map(move |(yaw, probability)| {
            let radius = 0.45 * model.longest_range * probability.clamp(0.0, 1.0).sqrt();
            wedge(model.mount.position, radius, yaw, half_angle)
        })
    }

    /// Each direction keeps `aside` to the right, like traffic.
    fn links(&self, now: Stamp, aside: f64) -> Vec<([Point; 2], Colour)> {
        let line = |(link, delay): (&Link, &Option<Delay>)| {
            let [from, to] = [link.from, link.to].map(|end| Point::from(self.rig[end].position));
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
            (Point::from(self.rig[camera].position), colour)
        };
        let dots: Vec<_> = self.rig.ids().map(dot).collect();
        canvas.dots("cameras", 1.8, &dots);
        if dots.len() <= MOST_NAMES {
            for (camera, (position, colour)) in self.rig.cameras.iter().zip(dots) {
                let beside = position + Point::new(4.5, -4.0) * canvas.unit;
                canvas.text("names", beside, 1.7, colour, camera.name.clone());
            }
        }
    }

    /// A target is covered if it was in a camera's sector at that camera's own instant.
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
            let viewpoint = model.viewpoint(report.played.aim);
            scene.in_sight(&model, viewpoint.range, report.measured, &mut nearby);
            for seen in nearby.iter().filter(|near| viewpoint.frames(near.position)) {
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
