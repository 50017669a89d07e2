//! The generated targets of the paper's two studies.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use rand::Rng;
use rand_distr::StandardNormal;

use super::Target;
use crate::geometry::{Point, direction};
use crate::objective::TargetId;
use crate::rig::{Random, Rig, Stream, TargetsConfig, TargetsKind};

struct Member {
    position: Point,
    /// ±1 for each axis: whether a wall has mirrored the cluster's course for this target.
    mirror: Point,
}

pub(super) struct Clusters {
    config: TargetsConfig,
    period: f64,
    random: Random,
    /// Of each cluster, per round.
    velocities: Vec<Point>,
    members: Vec<Member>,
    step: u64,
}

impl Clusters {
    pub fn new(rig: &Rig) -> Self {
        let config = rig.targets.clone();
        let mut random = Stream::Targets.open(rig.seed);
        let [low, high] = config.area;
        let mut anywhere = || Point::from_fn(|axis, _| random.random_range(low[axis]..high[axis]));
        let centres: Vec<Point> = (0..config.clusters).map(|_| anywhere()).collect();
        let member = |index: usize| {
            let position = centres[index % config.clusters] + normal(&mut random) * config.spread;
            Member { position: reflect(position, config.area).0, mirror: Point::repeat(1.0) }
        };
        let members = (0..config.count).map(member).collect();
        let speed = config.speed_per_round * FRAC_1_SQRT_2;
        let velocities = centres.iter().map(|_| normal(&mut random) * speed).collect();
        Self { config, period: rig.period().seconds(), random, velocities, members, step: 0 }
    }

    pub fn next_round(&mut self) -> Vec<Target> {
        self.steer();
        let Self { config, random, velocities, period, .. } = self;
        let moves = self.members.iter_mut().zip(velocities.iter().cycle()).zip(0..);
        let target = |((member, velocity), index): ((&mut Member, &Point), u64)| {
            let position = member.position;
            let step = velocity.component_mul(&member.mirror) + normal(random) * config.jitter;
            let (next, flip) = reflect(position + step, config.area);
            *member = Member { position: next, mirror: member.mirror.component_mul(&flip) };
            Target {
                id: TargetId::MIN.saturating_add(index),
                position,
                velocity: (next - position) / *period,
            }
        };
        moves.map(target).collect()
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
pub(super) fn normal(random: &mut Random) -> Point {
    Point::new(random.sample(StandardNormal), random.sample(StandardNormal))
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
