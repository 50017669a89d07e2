//! Finds the points near a place, in time that does not grow with those far away.

use std::ops::Range;

use super::Point;

/// Square cells over the points' bounding box, with about one point in each.
#[derive(Clone, Debug)]
pub struct Grid {
    corner: Point,
    cells_per_metre: f64,
    size: [usize; 2],
    /// Where in `order` each cell begins, row by row.
    starts: Vec<u32>,
    order: Vec<u32>,
}

impl Grid {
    pub fn new(points: impl ExactSizeIterator<Item = Point> + Clone) -> Self {
        let count = points.len().max(1) as f64;
        let first = points.clone().next().unwrap_or_default();
        let (corner, far) =
            points.clone().fold((first, first), |(low, high), p| (low.inf(&p), high.sup(&p)));
        let extent = far - corner;
        let side = (extent.x * extent.y / count).sqrt().max(extent.max() / count).max(1e-6);
        let size = [extent.x, extent.y].map(|length| (length / side) as usize + 1);
        let starts = vec![0; size[0] * size[1] + 2];
        let mut grid = Self {
            corner,
            cells_per_metre: 1.0 / side,
            size,
            starts,
            order: vec![0; points.len()],
        };
        let cells: Vec<usize> =
            points.map(|p| grid.cell(p.y, 1) * size[0] + grid.cell(p.x, 0)).collect();
        // This is a counting sort, shifted by one so that filling the cells leaves each start in
        // place.
        cells.iter().for_each(|cell| grid.starts[cell + 2] += 1);
        (1..grid.starts.len()).for_each(|cell| grid.starts[cell] += grid.starts[cell - 1]);
        for (index, cell) in cells.iter().enumerate() {
            grid.order[grid.starts[cell + 1] as usize] = index as u32;
            grid.starts[cell + 1] += 1;
        }
        grid
    }

    /// Calls `visit` with the index of every point within `radius` of `centre`, and of some more.
    pub fn near(&self, centre: Point, radius: f64, mut visit: impl FnMut(usize)) {
        self.rows_within([centre; 2], radius).flatten().for_each(|&index| visit(index as usize));
    }

    /// The indices of the points within `margin` of the box that has these lowest and highest
    /// corners, and of some more. They come a row of cells at a time.
    #[inline]
    pub fn rows_within(
        &self,
        [low, high]: [Point; 2],
        margin: f64,
    ) -> impl Iterator<Item = &[u32]> {
        let span = |axis: usize| -> Range<usize> {
            self.cell(low[axis] - margin, axis)..self.cell(high[axis] + margin, axis) + 1
        };
        let (columns, width) = (span(0), self.size[0]);
        let (starts, order) = (&self.starts[..], &self.order[..]);
        span(1).map(move |row| {
            let (from, to) =
                (starts[row * width + columns.start], starts[row * width + columns.end]);
            order.get(from as usize..to as usize).unwrap_or_default()
        })
    }

    #[inline]
    fn cell(&self, coordinate: f64, axis: usize) -> usize {
        (((coordinate - self.corner[axis]) * self.cells_per_metre) as u32 as usize)
            .min(self.size[axis] - 1)
    }
}
