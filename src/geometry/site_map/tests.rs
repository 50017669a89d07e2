//! The traversal against a ray caster that tries every occupied square.

use proptest::prelude::*;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::testing::{public_map, seeded};

/// A map from rows of `#`, `?` and `.`, with the top row first and its corner at the origin.
pub fn drawn(resolution: f64, lines: &[&str]) -> SiteMap {
    let (columns, rows) = (lines[0].len(), lines.len());
    let layout = MapLayout { columns, rows, resolution, origin: Point::zeros(), yaw: 0.0 };
    SiteMap::new(layout, |column, row| match lines[rows - 1 - row].as_bytes()[column] {
        b'#' => Occupancy::Occupied,
        b'?' => Occupancy::Unknown,
        _ => Occupancy::Free,
    })
}

/// It shares nothing with `SiteMap` but the cells.
pub struct BruteForce {
    layout: MapLayout,
    /// The lower left corner of each occupied square, in metres along the map's own axes.
    squares: Vec<Point>,
}

impl BruteForce {
    pub fn new(map: &SiteMap) -> Self {
        let layout = map.layout();
        let cells = (0..layout.rows).flat_map(|y| (0..layout.columns).map(move |x| (x, y)));
        let squares = cells
            .filter(|&(x, y)| map.occupancy(x, y) == Occupancy::Occupied)
            .map(|(x, y)| Point::new(x as f64, y as f64) * layout.resolution);
        Self { layout, squares: squares.collect() }
    }

    pub fn is_clear(&self, from: Point, to: Point) -> bool {
        let back = nalgebra::Rotation2::new(-self.layout.yaw);
        let [from, to] = [from, to].map(|point| back * (point - self.layout.origin));
        let (length, side) = ((to - from).norm(), self.layout.resolution);
        let (low, high) = (from.inf(&to).add_scalar(-side), from.sup(&to));
        let mut crossings = Vec::new();
        for corner in &self.squares {
            if corner.x < low.x || corner.y < low.y || corner.x > high.x || corner.y > high.y {
                continue;
            }
            let (mut enters, mut leaves) = (f64::NEG_INFINITY, f64::INFINITY);
            for axis in 0..2 {
                let [a, b] = [corner[axis], corner[axis] + side]
                    .map(|edge| (edge - from[axis]) / (to[axis] - from[axis]) * length);
                (enters, leaves) = (enters.max(a.min(b)), leaves.min(a.max(b)));
            }
            // A square that the segment does not leave holds `to`.
            if enters < leaves && 0.0 < leaves && leaves < length {
                crossings.push((enters, leaves));
            }
        }
        crossings.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut own_wall_ends = 0.0;
        crossings.into_iter().all(|(enters, leaves)| {
            let is_own = enters < own_wall_ends + 1e-9 && enters < 0.5;
            own_wall_ends = leaves;
            is_own
        })
    }
}

/// Specks and blocks on a rotated grid, from nearly empty to crowded.
pub fn random_map(random: &mut impl Rng, resolution: f64) -> SiteMap {
    let (columns, rows) = (random.random_range(1..90), random.random_range(1..90));
    let origin = Point::from_fn(|_, _| random.random_range(-9.0..9.0));
    let yaw = if random.random() { 0.0 } else { random.random_range(-4.0..4.0) };
    let mut span = |cells: usize| {
        let first = random.random_range(0..cells);
        first..first + random.random_range(1..15)
    };
    let blocks: Vec<_> = (0..3).map(|_| (span(columns), span(rows))).collect();
    let specks = 10f64.powf(random.random_range(-4.0..-1.0));
    SiteMap::new(MapLayout { columns, rows, resolution, origin, yaw }, |x, y| {
        let in_block = blocks.iter().any(|b| b.0.contains(&x) && b.1.contains(&y));
        if random.random_bool(specks) || in_block { Occupancy::Occupied } else { Occupancy::Free }
    })
}

/// On the map or a little outside it.
pub fn random_point(random: &mut impl Rng, map: &SiteMap) -> Point {
    let size = map.size();
    map.to_ground(Point::from_fn(|axis, _| size[axis] as f64 * random.random_range(-0.1..1.1)))
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn lines_of_sight_agree_with_brute_force(seed: u64, resolution in 0.02..1.0) {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let map = random_map(&mut random, resolution);
        let reference = BruteForce::new(&map);
        for _ in 0..300 {
            let [from, to] = [(); 2].map(|()| random_point(&mut random, &map));
            prop_assert_eq!(map.is_clear(from, to), reference.is_clear(from, to), "{} {}", from, to);
        }
    }

    #[test]
    fn blocks_cover_each_wall_once_and_only_grow_when_there_are_too_many(
        seed: u64, most in prop_oneof![1..40usize, Just(10_000)],
    ) {
        let map = random_map(&mut Xoshiro256PlusPlus::seed_from_u64(seed), 0.1);
        let blocks = map.blocks(most);
        prop_assert!(blocks.len() <= most);
        let mut covered = vec![0; map.clearance.len()];
        for Block { low, high } in blocks {
            for y in low.y as i64..high.y as i64 {
                (low.x as i64..high.x as i64).for_each(|x| covered[map.index([x, y]).unwrap()] += 1);
            }
        }
        for (&times, &clearance) in covered.iter().zip(&map.clearance) {
            prop_assert!(times == u8::from(clearance == 0) || (times == 1 && most < 10_000));
        }
    }
}

#[test]
fn the_floor_leaves_out_pockets_and_unknown_ground_but_not_closed_rooms() {
    let map =
        drawn(1.0, &["......#..#?", "..#...#..#?", ".#.#..#..#?", "..#...#..#?", "......#..#."]);
    let on_floor = |area: [[f64; 2]; 2], x, y| {
        Floor::new(&map, area.map(Point::from)).contains(Point::new(x, y))
    };
    let all = [[0.0, 0.0], [11.0, 5.0]];
    for (x, y, expected) in [
        (0.5, 4.5, true),
        (7.5, 2.5, true),
        (2.5, 2.5, false),
        (6.5, 2.5, false),
        (10.5, 2.5, false),
    ] {
        assert_eq!(on_floor(all, x, y), Some(expected), "{x} {y}");
    }
    assert_eq!(on_floor(all, 11.5, 2.5), None);
    assert_eq!(on_floor([[2.3, 2.3], [2.7, 2.7]], 2.5, 2.5), Some(true));
}

#[test]
fn lines_of_sight_agree_with_brute_force_on_real_maps() {
    for (name, rays) in [
        ("maps/depot.yaml", 3000),
        ("maps/tb3_sandbox.yaml", 3000),
        ("maps/warehouse.yaml", 2000),
        ("thor/thor1.yaml", 150),
    ] {
        let Some(map) = public_map(name) else { return };
        let reference = BruteForce::new(&map);
        let mut random = Xoshiro256PlusPlus::seed_from_u64(11);
        let mut clear = 0;
        for ray in 0..rays {
            // Most of THÖR's image is wall, so most rays are made to start on the floor.
            let mut points = std::iter::repeat_with(|| random_point(&mut random, &map));
            let from = points.find(|&from| ray % 4 == 0 || !map.is_occupied(from)).unwrap();
            let to = from.lerp(&points.next().unwrap(), random.random());
            assert_eq!(map.is_clear(from, to), reference.is_clear(from, to), "{name} {from} {to}");
            clear += usize::from(map.is_clear(from, to));
        }
        assert!((rays / 20..rays * 19 / 20).contains(&clear), "{name}: {clear} clear of {rays}");
    }
}

#[test]
fn a_diagonal_wall_has_no_gaps_at_its_corners() {
    let map = drawn(1.0, &["#...", ".#..", "..#.", "...#"]);
    for (from, to) in [([0.5, 0.5], [3.5, 3.5]), ([0.0, 0.0], [4.0, 4.0]), ([1.0, 0.0], [4.0, 3.0])]
    {
        assert!(!map.is_clear(from.into(), to.into()) && !map.is_clear(to.into(), from.into()));
    }
}

#[test]
fn rays_along_the_axes_meet_walls() {
    let map = drawn(1.0, &[".....", "..#..", "?????"]);
    for (from, to, clear) in [
        ([-7.0, 1.5], [9.0, 1.5], false),
        ([0.0, 1.0], [5.0, 1.0], false),
        ([2.5, -3.0], [2.5, 3.0], false),
        ([-7.0, 0.5], [9.0, 0.5], true),
        ([2.5, 3.5], [2.5, 9.0], true),
    ] {
        assert_eq!(map.is_clear(from.into(), to.into()), clear, "{from:?}");
        assert_eq!(map.is_clear(to.into(), from.into()), clear, "{to:?}");
    }
}

#[test]
fn a_camera_sees_out_of_its_own_wall_and_a_target_is_not_hidden_by_its_own_cell() {
    let map = drawn(0.1, &["########...##..."]);
    let sees = |from, to| map.is_clear(Point::new(from, 0.05), Point::new(to, 0.05));
    assert!(sees(0.45, 1.05));
    assert!(!sees(0.15, 1.05), "0.65 m of its own wall");
    assert!(!sees(0.75, 1.45), "another wall within 0.5 m");
    assert!(sees(0.95, 1.15));
    assert!(!sees(0.95, 1.25));
}

#[test]
fn wild_coordinates_are_safe_and_free() {
    let map = drawn(0.05, &["###", "###"]);
    let wild = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, f64::MAX, -1e300, 1e18, -1e15];
    let all = wild.into_iter().chain([0.0, 1e-320, 0.07]);
    let points: Vec<Point> =
        all.clone().flat_map(|x| all.clone().map(move |y| Point::new(x, y))).collect();
    for &from in &points {
        assert_eq!(map.is_occupied(from), from.iter().all(|x| x.abs() < 1.0), "{from}");
        for &to in &points {
            assert!(map.is_clear(from, to) || (to - from).norm().is_finite());
        }
    }
    assert!(!map.is_clear(Point::new(-1e8, 0.07), Point::new(1e8, 0.07)));
}
