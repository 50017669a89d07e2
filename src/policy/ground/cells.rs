//! The ground of a team whose cameras all stay in one place.
//!
//! It is sampled once, and the samples that the same aims show make one region.

use super::{Ground, Layout, Region, Teammate};
use crate::geometry::Point;
use crate::policy::cover::{Choice, Cover};
use crate::policy::neighbourhood::KNOWN_RANGES;
use crate::policy::{Neighbourhood, best};
use crate::rig::ZONE_SAMPLES;

/// The ground is sampled at the centres of a square grid with this many cells a side.
const SIDE: usize = 80;

#[derive(Clone)]
pub(super) struct Cells {
    corner: Point,
    size: f64,
    /// The region of each cell, row by row. A cell that no aim shows has none.
    regions: Vec<Option<u16>>,
}

impl Cells {
    pub fn region_at(&self, point: Point) -> Option<usize> {
        let cell = (point - self.corner) / self.size;
        let is_inside = cell.iter().all(|index| (0.0..SIDE as f64).contains(index));
        is_inside.then(|| self.regions[cell.y as usize * SIDE + cell.x as usize])?.map(usize::from)
    }
}

impl Ground {
    pub(super) fn sampled(known: &Neighbourhood, team: Vec<Teammate>, own: usize) -> Self {
        let profiles = known.team();
        let (centre, radius) =
            (known.own.model.mount.position, KNOWN_RANGES * known.own.model.longest_range);
        let cell_size = 2.0 * radius / SIDE as f64;
        // Cameras of one range share one grid, so that they draw the same conclusions.
        let corner =
            (centre - Point::repeat(radius)).map(|at| (at / cell_size).round() * cell_size);
        let mut cover = Cover::new(team.iter().map(|camera| camera.viewpoints.len()));
        let (mut regions, mut samples, mut choices) = (Vec::new(), Vec::new(), Vec::new());
        let mut add = |point: Point, area: f64| {
            choices.clear();
            for (camera, (profile, mate)) in (0..).zip(profiles.iter().zip(&team)) {
                choices.extend(Choice::showing(point, camera, &profile.model, &mate.viewpoints));
            }
            if choices.is_empty() || (point - centre).norm() > radius {
                return None;
            }
            let (weight, revisit) = (known.zones.weight_at(point), known.zones.revisit_at(point));
            let region = cover.region_of(
                &choices,
                weight.to_bits() ^ revisit.map_or(0, f64::to_bits).rotate_left(32),
            );
            if region == regions.len() {
                regions.push(Region { area: 0.0, weight, revisit, centre: point });
                samples.push(Vec::new());
            }
            regions[region].area += area;
            samples[region].push(point);
            u16::try_from(region).ok()
        };
        let middle =
            |cell: usize| Point::new((cell % SIDE) as f64 + 0.5, (cell / SIDE) as f64 + 0.5);
        let cells = (0..SIDE * SIDE)
            .map(|cell| add(corner + middle(cell) * cell_size, cell_size.powi(2)))
            .collect();
        // A zone that is to be revisited may be smaller than a cell.
        for zone in known.zones.iter().filter(|zone| zone.revisit.is_some()) {
            zone.polygon.samples(ZONE_SAMPLES).for_each(|point| _ = add(point, 0.0));
        }
        for (region, samples) in regions.iter_mut().zip(samples) {
            region.centre = most_central(&samples);
        }
        let layout = Layout::Cells(Cells { corner, size: cell_size, regions: cells });
        Self { team, own, cover, regions, layout }
    }
}

/// The sample that is nearest to the mean of them all.
fn most_central(samples: &[Point]) -> Point {
    let mean = samples.iter().sum::<Point>() / samples.len() as f64;
    samples[best(samples.iter().map(|point| -(point - mean).norm()))]
}
