//! The set function F, evaluated on ground truth.

use nalgebra::Matrix2;

use crate::geometry::Point;
use crate::objective::{Belief, Sensor, TrackKey, information_gain, information_of, shrinkage};
use crate::rig::{CameraId, ObjectiveKind, Period, Rig, Round, Stamp};
use crate::world::Scene;

/// What one element (a, τ) measures.
#[derive(Clone, Debug, Default)]
pub(super) struct Footprint {
    /// A target's index in the scene, and λ.
    pub hits: Vec<(usize, f64)>,
    /// τ, in rounds since the scene's start.
    pub phase: f64,
}

/// Works out footprints.
pub(super) struct Optics {
    kind: ObjectiveKind,
    period: Period,
    sensors: Vec<Sensor>,
}

impl Optics {
    pub fn new(rig: &Rig) -> Self {
        let sensors = rig.ids().map(|camera| Sensor::new(rig, camera)).collect();
        Self { kind: rig.objective.kind, period: rig.period(), sensors }
    }

    /// The instant `phase` rounds into the scene.
    pub fn instant(&self, scene: &Scene, phase: f64) -> Stamp {
        scene.start().plus(phase * self.period.seconds())
    }

    /// Fills one footprint for each of `facings`, all at the instant `at`.
    pub fn trace(
        &self,
        scene: &Scene,
        camera: CameraId,
        at: Stamp,
        facings: &[Point],
        footprints: &mut [Footprint],
    ) {
        let sensor = &self.sensors[camera.0];
        for footprint in &mut *footprints {
            footprint.hits.clear();
            footprint.phase = at.since(scene.start()) / self.period.seconds();
        }
        scene.near(&sensor.view, at, |target, position| {
            if (position - sensor.view.position).norm_squared() > sensor.view.range.powi(2) {
                return;
            }
            let options = facings.iter().zip(&mut *footprints);
            match self.kind {
                ObjectiveKind::Coverage => options
                    .filter(|(facing, _)| sensor.view.covers(**facing, position))
                    .for_each(|(_, footprint)| footprint.hits.push((target, 1.0))),
                ObjectiveKind::Information => {
                    let weigh = sensor.weigher(position);
                    options
                        .map(|(&facing, footprint)| (weigh(facing), footprint))
                        .filter(|(weight, _)| *weight > 0.0)
                        .for_each(|(weight, footprint)| footprint.hits.push((target, weight)));
                }
            }
        });
    }

    pub fn footprint(
        &self,
        scene: &Scene,
        camera: CameraId,
        at: Stamp,
        facing: Point,
    ) -> Footprint {
        let mut one = [Footprint::default()];
        self.trace(scene, camera, at, &[facing], &mut one);
        let [footprint] = one;
        footprint
    }
}

/// A set of elements in one round, which can be added to and taken from, and its value.
pub(super) struct Evaluator {
    /// The omniscient filter of the information objective; `None` for coverage.
    belief: Option<Belief>,
    /// By target.
    priors: Vec<Matrix2<f64>>,
    /// Λ of the set, by target. For coverage its first entry counts the cameras.
    information: Vec<Matrix2<f64>>,
    touched: Vec<usize>,
}

impl Evaluator {
    pub fn new(rig: &Rig) -> Self {
        let informed = rig.objective.kind == ObjectiveKind::Information;
        let belief = informed.then(|| Belief::new(&rig.objective));
        Self { belief, priors: Vec::new(), information: Vec::new(), touched: Vec::new() }
    }

    /// Starts on a round, with the empty set.
    pub fn begin(&mut self, round: Round, scene: &Scene) {
        self.clear();
        self.information.resize(scene.targets().len(), Matrix2::zeros());
        if let Some(belief) = &mut self.belief {
            let prior = |id| belief.round_of(TrackKey::Identified(id), round).0;
            self.priors = scene.targets().iter().map(|target| target.id).map(prior).collect();
        }
    }

    /// Makes what was really measured in a round part of every later prior.
    pub fn commit(&mut self, round: Round, scene: &Scene, played: &[Footprint]) {
        let Some(belief) = &mut self.belief else { return };
        for footprint in played {
            for &(index, weight) in &footprint.hits {
                let target = &scene.targets()[index];
                belief.add(
                    TrackKey::Identified(target.id),
                    round,
                    weight,
                    footprint.phase,
                    target.position,
                );
            }
        }
    }

    /// The filter of the information objective.
    pub fn belief(&mut self) -> Option<&mut Belief> {
        self.belief.as_mut()
    }

    pub fn clear(&mut self) {
        self.touched.drain(..).for_each(|target| self.information[target] = Matrix2::zeros());
    }

    pub fn add(&mut self, footprint: &Footprint) {
        for &(target, weight) in &footprint.hits {
            if self.information[target].m11 == 0.0 {
                self.touched.push(target);
            }
            self.information[target] += information_of(weight, footprint.phase);
        }
    }

    /// Takes out an element that was added.
    pub fn remove(&mut self, footprint: &Footprint) {
        for &(target, weight) in &footprint.hits {
            self.information[target] -= information_of(weight, footprint.phase);
        }
    }

    /// F(e | the set).
    pub fn gain(&self, footprint: &Footprint) -> f64 {
        let changes = footprint.hits.iter().map(|&(target, weight)| {
            let before = &self.information[target];
            (target, before, before + information_of(weight, footprint.phase))
        });
        if self.belief.is_none() {
            let gains =
                changes.map(|(at, before, after)| self.worth(at, &after) - self.worth(at, before));
            return gains.fold(0.0, |sum, gain| sum + gain);
        }
        sum_of_logs(changes.map(|(target, before, after)| {
            shrinkage(&self.priors[target], &after) / shrinkage(&self.priors[target], before)
        }))
    }

    /// Makes the set these elements, and returns F of it.
    pub fn value_of<'a>(&mut self, elements: impl IntoIterator<Item = &'a Footprint>) -> f64 {
        self.set(elements);
        self.touched
            .iter()
            .fold(0.0, |sum, &target| sum + self.worth(target, &self.information[target]))
    }

    pub fn set<'a>(&mut self, elements: impl IntoIterator<Item = &'a Footprint>) {
        self.clear();
        elements.into_iter().for_each(|footprint| self.add(footprint));
    }

    /// One target's term of F, given its Λ.
    pub fn worth(&self, target: usize, information: &Matrix2<f64>) -> f64 {
        match self.priors.get(target) {
            Some(prior) => information_gain(prior, information),
            None => f64::from(information.m11 > 0.5),
        }
    }

    /// One step of sequential greedy: adds the best of `options`, and returns its index and gain.
    /// `tie_break` is asked for among equals.
    pub fn add_best(
        &mut self,
        options: &[Footprint],
        tie_break: impl Fn(&Self, usize) -> f64,
    ) -> (usize, f64) {
        let ranked = options.iter().map(|option| self.gain(option)).enumerate();
        let best = ranked.max_by(|a, b| {
            a.1.total_cmp(&b.1).then_with(|| tie_break(self, a.0).total_cmp(&tie_break(self, b.0)))
        });
        best.inspect(|&(index, _)| self.add(&options[index])).unwrap_or((0, 0.0))
    }
}

/// Takes one logarithm for as many factors as can be multiplied without overflow.
fn sum_of_logs(factors: impl Iterator<Item = f64>) -> f64 {
    let (sum, product) = factors.fold((0.0, 1.0_f64), |(sum, product), factor| {
        if product < 1e100 { (sum, product * factor) } else { (sum + product.ln(), factor) }
    });
    if product == 1.0 { sum } else { sum + product.ln() }
}
