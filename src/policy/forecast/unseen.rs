//! The targets that a camera has no track of: how many turn up where nobody has looked lately.

use std::f64::consts::TAU;

use super::look::Look;
use crate::geometry::{Point, View, direction};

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
    view: View,
    cells: Vec<Cell>,
    /// By slice, in the round about to be played.
    expected: [f64; SLICES],
}

impl Unseen {
    pub fn new(view: View) -> Self {
        let cell = |index: usize| {
            let bearing = ((index / RINGS) as f64 + 0.5) / SLICES as f64 * TAU;
            let distance = (((index % RINGS) as f64 + 0.5) / RINGS as f64).sqrt() * view.range;
            let centre = view.position + direction(bearing) * distance;
            Cell { centre, staleness: 1.0, found: 0.0, exposure: 0.0 }
        };
        Self { view, cells: (0..SLICES * RINGS).map(cell).collect(), expected: [0.0; SLICES] }
    }

    /// A round passes.
    pub fn advance(&mut self) {
        let (found, exposure) =
            self.cells.iter().fold((FIRST_GUESS, self.cells.len() as f64), |sum, cell| {
                (sum.0 + cell.found, sum.1 + cell.exposure)
            });
        let usual = found / exposure;
        for (slice, expected) in self.cells.chunks_mut(RINGS).zip(&mut self.expected) {
            *expected = 0.0;
            for cell in slice {
                cell.staleness += (1.0 - cell.staleness) / REFILL;
                cell.found = fade(cell.found);
                cell.exposure = fade(cell.exposure);
                *expected += cell.staleness * (cell.found + usual * CONVINCING)
                    / (cell.exposure + CONVINCING);
            }
        }
    }

    /// How many there would be in view at `yaw`.
    pub fn in_view(&self, yaw: f64) -> f64 {
        // Two turns on, so that both ends are positive.
        let [from, to] = [yaw - self.view.half_angle, yaw + self.view.half_angle]
            .map(|edge| (edge / TAU + 2.0) * SLICES as f64);
        let share = |slice: usize| to.min(slice as f64 + 1.0) - from.max(slice as f64);
        (from as usize..=to as usize)
            .map(|slice| self.expected[slice % SLICES] * share(slice))
            .sum()
    }

    /// A new target in the frame that `looked` is about to be told of.
    pub fn found(&mut self, position: Point, credence: f64) {
        let offset = (position - self.view.position) / self.view.range;
        let ring = (offset.norm_squared() * RINGS as f64) as usize;
        if ring < RINGS {
            let slice = ((offset.y.atan2(offset.x) / TAU + 1.0) * SLICES as f64) as usize % SLICES;
            let cell = &mut self.cells[slice * RINGS + ring];
            cell.found += credence * cell.staleness;
        }
    }

    /// A frame, of any camera, that was taken `age` rounds ago.
    pub fn looked(&mut self, look: Look, age: f64) {
        let (view, facing) = (look.witness.view, direction(look.yaw));
        let refilled = 1.0 - (-age / REFILL).exp();
        for cell in self.cells.iter_mut().filter(|cell| view.covers(facing, cell.centre)) {
            cell.exposure += cell.staleness.powi(2);
            let missed = cell.staleness * (1.0 - look.witness.detects);
            cell.staleness = cell.staleness.min(refilled + (1.0 - refilled) * missed);
        }
    }
}

/// It stops at 0 and does not linger among the subnormal numbers, which are slow.
fn fade(sum: f64) -> f64 {
    if sum > 1e-9 { sum * (1.0 - 1.0 / MEMORY) } else { 0.0 }
}
