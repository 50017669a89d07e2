//! The targets that a camera has no track of: how many turn up where nobody has looked lately.

use std::f64::consts::TAU;

use crate::geometry::{CameraModel, Point, Viewpoint, direction};

/// The ground in range is cut into cells of equal area: so many slices, each of so many rings.
const SLICES: usize = 48;
const RINGS: usize = 3;
/// The rounds in which ground that was looked at fills up again, but for a share of 1/e.
const REFILL: f64 = 12.0;
/// The rounds over which it is remembered where targets turn up.
const MEMORY: f64 = 1000.0;
/// The looks at stale ground that it takes for a cell's own record to count as much as the average.
const CONVINCING: f64 = 20.0;
/// The targets supposed to be in range before anything is seen, so that a new camera looks around.
const FIRST_GUESS: f64 = 5.0;

struct Cell {
    centre: Point,
    /// From 0 just after a look, towards 1.
    staleness: f64,
    /// Fading sums over past looks, of staleness × new targets and of staleness². Their ratio is
    /// the least-squares count of new targets in the cell when it is wholly stale.
    found: f64,
    exposure: f64,
}

pub(super) struct Unseen {
    centre: Point,
    range: f64,
    cells: Vec<Cell>,
    /// The targets expected in each cell in the round about to be played.
    expected: Vec<f64>,
    /// For each action, the cells that it shows, and the share of each.
    shown: Vec<Vec<(usize, f64)>>,
}

impl Unseen {
    pub fn new(model: &CameraModel, viewpoints: &[Viewpoint]) -> Self {
        let (centre, range) = (model.mount.position, model.longest_range);
        let place = |index: usize, across: f64, out: f64| {
            let bearing = ((index / RINGS) as f64 + across) / SLICES as f64 * TAU;
            centre
                + direction(bearing)
                    * (((index % RINGS) as f64 + out) / RINGS as f64).sqrt()
                    * range
        };
        let cell = |index| Cell {
            centre: place(index, 0.5, 0.5),
            staleness: 1.0,
            found: 0.0,
            exposure: 0.0,
        };
        let shown = |viewpoint: &Viewpoint| {
            let share = |index: usize| {
                let samples = [(0.125, 0.625), (0.375, 0.125), (0.625, 0.875), (0.875, 0.375)];
                let seen = samples.iter().filter(|at| viewpoint.covers(place(index, at.0, at.1)));
                (index, seen.count() as f64 / 4.0)
            };
            (0..SLICES * RINGS).map(share).filter(|&(_, share)| share > 0.0).collect()
        };
        Self {
            centre,
            range,
            cells: (0..SLICES * RINGS).map(cell).collect(),
            expected: vec![0.0; SLICES * RINGS],
            shown: viewpoints.iter().map(shown).collect(),
        }
    }

    /// A round passes.
    pub fn advance(&mut self) {
        let (found, exposure) =
            self.cells.iter().fold((FIRST_GUESS, self.cells.len() as f64), |sum, cell| {
                (sum.0 + cell.found, sum.1 + cell.exposure)
            });
        let usual = found / exposure;
        for (cell, expected) in self.cells.iter_mut().zip(&mut self.expected) {
            cell.staleness += (1.0 - cell.staleness) / REFILL;
            cell.found = fade(cell.found);
            cell.exposure = fade(cell.exposure);
            *expected =
                cell.staleness * (cell.found + usual * CONVINCING) / (cell.exposure + CONVINCING);
        }
    }

    /// How many an action would have in view.
    pub fn shown_by(&self, action: usize) -> f64 {
        self.shown[action].iter().map(|&(cell, share)| self.expected[cell] * share).sum()
    }

    /// How many would be in view on the way to an action.
    pub fn shown_from(&self, viewpoint: &Viewpoint) -> f64 {
        let cells = self.cells.iter().zip(&self.expected);
        cells.filter(|(cell, _)| viewpoint.covers(cell.centre)).map(|(_, expected)| expected).sum()
    }

    /// A new target in the frame that `looked` is about to be told of.
    pub fn found(&mut self, position: Point, existence_probability: f64) {
        let offset = (position - self.centre) / self.range;
        let ring = (offset.norm_squared() * RINGS as f64) as usize;
        if ring < RINGS {
            let slice = ((offset.y.atan2(offset.x) / TAU + 1.0) * SLICES as f64) as usize % SLICES;
            let cell = &mut self.cells[slice * RINGS + ring];
            cell.found += existence_probability * cell.staleness;
        }
    }

    /// A frame, of any camera, that was taken `age` rounds ago.
    pub fn looked(&mut self, viewpoint: &Viewpoint, detection_probability: f64, age: f64) {
        let refilled = 1.0 - (-age / REFILL).exp();
        for cell in self.cells.iter_mut().filter(|cell| viewpoint.covers(cell.centre)) {
            cell.exposure += cell.staleness.powi(2);
            let missed = cell.staleness * (1.0 - detection_probability);
            cell.staleness = cell.staleness.min(refilled + (1.0 - refilled) * missed);
        }
    }
}

/// It stops at 0 and does not linger among the subnormal numbers, which are slow.
fn fade(sum: f64) -> f64 {
    if sum > 1e-9 { sum * (1.0 - 1.0 / MEMORY) } else { 0.0 }
}
