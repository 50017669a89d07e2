//! The generated targets of the paper's two studies. On a map they also keep out of the walls.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};
use std::sync::Arc;

use rand::Rng;
use rand_distr::StandardNormal;

use super::{Target, TargetsError};
use crate::geometry::{Floor, Point, SiteMap, direction};
use crate::rig::{Random, Rig, Stream, TargetsConfig, TargetsKind};
use crate::tracking::TargetId;

/// How far, in metres, a target stops short of a wall.
const BODY_RADIUS: f64 = 0.25;
/// The number of draws of a cluster's centre, after which the area is taken to have no floor.
const CENTRE_DRAWS: usize = 200_000;
/// The number of draws of a target's start, after which it starts at its cluster's centre.
const MEMBER_DRAWS: usize = 30;

struct Member {
    cluster: usize,
    position: Point,
    /// For each axis, -1 if a wall has mirrored the cluster's course for this target, and 1
    /// otherwise.
    mirror: Point,
}

pub(super) struct Clusters {
    config: TargetsConfig,
    map: Option<Arc<SiteMap>>,
    period: f64,
    random: Random,
    /// The velocity of each cluster, in metres a round.
    velocities: Vec<Point>,
    members: Vec<Member>,
    step: u64,
}

impl Clusters {
    /// With no map every first draw is taken, so a seed gives the paper's scene.
    pub fn new(rig: &Rig) -> Result<Self, TargetsError> {
        let (config, map) = (rig.targets.clone(), rig.map().map(Arc::as_ref));
        let mut random = Stream::Targets.open(rig.seed);
        let [low, high] = config.area;
        let floor = map.map(|map| (map, Floor::new(map, config.area.map(Point::from))));
        let can_start = |point: Point| {
            floor.as_ref().is_none_or(|(map, floor)| {
                floor.contains(point).unwrap_or(true) && map.has_room(point, BODY_RADIUS)
            })
        };
        let mut anywhere = || Point::from_fn(|axis, _| random.random_range(low[axis]..high[axis]));
        let centre = |_| (0..CENTRE_DRAWS).map(|_| anywhere()).find(|&point| can_start(point));
        let centres: Option<Vec<Point>> = (0..config.clusters).map(centre).collect();
        let centres = centres.ok_or(TargetsError::NoFloor)?;
        let member = |index: usize| {
            let cluster = index % config.clusters;
            let centre = centres[cluster];
            let position = (0..MEMBER_DRAWS)
                .map(|_| reflect(centre + normal(&mut random) * config.spread, config.area).0)
                .find(|&point| can_start(point) && can_walk(map, centre, point));
            Member { cluster, position: position.unwrap_or(centre), mirror: Point::repeat(1.0) }
        };
        let members = (0..config.count).map(member).collect();
        let speed = config.speed_per_round * FRAC_1_SQRT_2;
        let velocities = centres.iter().map(|_| normal(&mut random) * speed).collect();
        let (map, period) = (rig.map().cloned(), rig.period().seconds());
        Ok(Self { config, map, period, random, velocities, members, step: 0 })
    }

    pub fn next_round(&mut self) -> Vec<Target> {
        self.steer();
        let Self { config, map, random, velocities, period, .. } = self;
        let target = |(index, member): (usize, &mut Member)| {
            let (position, velocity) = (member.position, velocities[member.cluster]);
            let step = velocity.component_mul(&member.mirror) + normal(random) * config.jitter;
            let (next, flip) = match map {
                Some(map) => bounce(map, position, step, config.area),
                None => reflect(position + step, config.area),
            };
            (member.position, member.mirror) = (next, member.mirror.component_mul(&flip));
            Target {
                id: TargetId::MIN.saturating_add(index as u64),
                position,
                velocity: (next - position) / *period,
            }
        };
        self.members.iter_mut().enumerate().map(target).collect()
    }

    fn steer(&mut self) {
        let (speed, turn_every) = (self.config.speed_per_round, self.config.turn_every);
        if self.config.kind == TargetsKind::LinearGaussian {
            // Gauss-Markov velocities: `speed` is their root mean square and `turn_every` their
            // correlation time.
            let kept = (-1.0 / f64::from(turn_every)).exp();
            let kick = speed * ((1.0 - kept * kept) / 2.0).sqrt();
            self.velocities
                .iter_mut()
                .for_each(|v| *v = *v * kept + normal(&mut self.random) * kick);
        } else if self.step.is_multiple_of(turn_every.into()) {
            self.velocities.fill_with(|| direction(self.random.random_range(0.0..TAU)) * speed);
            self.members.iter_mut().for_each(|member| member.mirror = Point::repeat(1.0));
        }
        self.step += 1;
    }
}

/// A standard normal draw for each axis.
#[inline]
pub fn normal(random: &mut Random) -> Point {
    Point::new(random.sample(StandardNormal), random.sample(StandardNormal))
}

fn can_walk(map: Option<&SiteMap>, from: Point, to: Point) -> bool {
    map.is_none_or(|map| map.has_room(to, BODY_RADIUS) && map.is_clear(from, to))
}

/// Like `reflect`, for a step that walls may also mirror. A target that has no way to go waits.
fn bounce(map: &SiteMap, from: Point, step: Point, area: [[f64; 2]; 2]) -> (Point, Point) {
    let mirrors = [[1.0, 1.0], [-1.0, 1.0], [1.0, -1.0], [-1.0, -1.0]].map(Point::from);
    let mut moves = mirrors.iter().map(|mirror| {
        let (next, flip) = reflect(from + step.component_mul(mirror), area);
        (next, flip.component_mul(mirror))
    });
    moves.find(|&(next, _)| can_walk(Some(map), from, next)).unwrap_or((from, mirrors[0]))
}

/// Folds a point into the area. Also gives -1 for each axis along which it now runs backwards.
fn reflect(mut point: Point, [low, high]: [[f64; 2]; 2]) -> (Point, Point) {
    let mut flip = Point::repeat(1.0);
    for axis in 0..2 {
        if !(low[axis]..=high[axis]).contains(&point[axis]) {
            let width = high[axis] - low[axis];
            let folded = (point[axis] - low[axis]).rem_euclid(2.0 * width);
            point[axis] = low[axis] + folded.min(2.0 * width - folded);
            flip[axis] = (width - folded).signum();
        }
    }
    (point, flip)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::site_map::tests::{BruteForce, drawn};
    use crate::testing::shipped;

    #[test]
    fn targets_roam_the_office_and_never_cross_a_wall() {
        for set in ["targets.kind=clusters", "targets.kind=linear-gaussian", "targets.jitter=3"] {
            let rig = shipped("office", &[set]);
            let (map, mut clusters) = (rig.map().unwrap(), Clusters::new(&rig).unwrap());
            let reference = BruteForce::new(map);
            let mut walked = 0.0;
            for Target { position, velocity, .. } in (0..300).flat_map(|_| clusters.next_round()) {
                let next = position + velocity * rig.period().seconds();
                assert!(!map.is_occupied(position) && reference.is_clear(position, next), "{set}");
                assert!(position.x < 26.0 || position.y > 6.0, "outside at {position}");
                walked += (next - position).norm();
            }
            assert!(walked > 0.6 * 300.0 * 24.0, "{set}: {walked} m");
        }
    }

    #[test]
    fn no_target_starts_in_a_pocket_and_an_area_of_wall_is_refused() {
        let mut rig =
            shipped("coverage", &["targets.area=[[0, 0], [7, 5]]", "targets.clusters=80"]);
        rig.set_map(drawn(1.0, &[".......", ".###...", ".#.#...", ".###...", "......."]));
        let starts = Clusters::new(&rig).unwrap().next_round();
        assert!(starts.iter().all(|t| (t.position - Point::repeat(2.5)).amax() >= 1.5));
        rig.targets.area = [[1.1, 1.1], [3.9, 1.9]];
        assert!(matches!(Clusters::new(&rig), Err(TargetsError::NoFloor)));
    }
}
