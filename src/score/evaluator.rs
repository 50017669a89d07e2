//! The set function F, evaluated on ground truth.

use nalgebra::Matrix2;

use super::optics::Measured;
use crate::objective::{Hit, Objective, RigValue, information_of};
use crate::rig::Round;
use crate::world::Scene;

/// The option that a step of sequential greedy took, and its marginal gain.
pub struct GreedyStep {
    pub index: usize,
    pub gain: f64,
}

/// A set of elements in one round, which can be added to and taken from, and its value.
pub struct Evaluator {
    pub value: Box<dyn RigValue>,
    /// The information (Λ) that the set gathers about each target.
    information: Vec<Matrix2<f64>>,
    /// The targets that have had some since the set was last empty.
    touched: Vec<usize>,
}

impl Evaluator {
    pub fn new(objective: &dyn Objective) -> Self {
        Self { value: objective.rig_value(), information: Vec::new(), touched: Vec::new() }
    }

    /// Starts on a round, with the empty set.
    pub fn begin(&mut self, round: Round, scene: &Scene) {
        self.clear();
        self.information.resize(scene.targets().len(), Matrix2::zeros());
        self.value
            .begin(round, &mut scene.targets().iter().map(|target| (target.id, target.position)));
    }

    /// Makes what was really measured in a round part of every later prior.
    pub fn commit(&mut self, round: Round, scene: &Scene, played: &[Measured]) {
        let truth = |index: usize| (scene.targets()[index].id, scene.targets()[index].position);
        for Measured { hits, phase } in played {
            self.value.commit(round, hits, *phase, &truth);
        }
    }

    pub fn clear(&mut self) {
        self.touched.drain(..).for_each(|target| self.information[target] = Matrix2::zeros());
    }

    #[inline]
    pub fn add(&mut self, element: &Measured) {
        for &Hit { target, weight } in &element.hits {
            if self.information[target].m11 == 0.0 {
                self.touched.push(target);
            }
            self.information[target] += information_of(weight, element.phase);
        }
    }

    /// Takes out an element that was added.
    pub fn remove(&mut self, element: &Measured) {
        for &Hit { target, weight } in &element.hits {
            self.information[target] -= information_of(weight, element.phase);
        }
    }

    /// The marginal gain of an element, F(e | the set).
    pub fn gain(&self, element: &Measured) -> f64 {
        self.value.gain(&self.information, &element.hits, element.phase)
    }

    /// Makes the set these elements, and returns F of it.
    pub fn value_of<'a>(&mut self, elements: impl IntoIterator<Item = &'a Measured>) -> f64 {
        self.set(elements);
        self.value.sum(&self.information, &self.touched)
    }

    pub fn set<'a>(&mut self, elements: impl IntoIterator<Item = &'a Measured>) {
        self.clear();
        elements.into_iter().for_each(|element| self.add(element));
    }

    /// Takes one step of sequential greedy, by adding the best of `options`. `tie_break` is asked
    /// for among equals.
    pub fn add_best(
        &mut self,
        options: &[Measured],
        tie_break: impl Fn(&Self, usize) -> f64,
    ) -> GreedyStep {
        let ranked = options.iter().map(|option| self.gain(option)).enumerate();
        let best = ranked.max_by(|a, b| {
            a.1.total_cmp(&b.1).then_with(|| tie_break(self, a.0).total_cmp(&tie_break(self, b.0)))
        });
        let (index, gain) =
            best.inspect(|&(index, _)| self.add(&options[index])).unwrap_or((0, 0.0));
        GreedyStep { index, gain }
    }
}
