//! The baseline that never learns.

use super::{Policy, Situation};

pub(super) struct Uniform;

impl Policy for Uniform {
    fn distribution(&mut self, _: &Situation, probabilities: &mut [f64]) {
        probabilities.fill(1.0 / probabilities.len() as f64);
    }
}
