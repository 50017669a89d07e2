//! Exponential weights, kept as logarithms so that they neither overflow nor vanish.

pub(super) struct Weights {
    logs: Vec<f64>,
}

impl Weights {
    pub fn equal(experts: usize) -> Self {
        Self { logs: vec![0.0; experts] }
    }

    pub fn logs(&self) -> &[f64] {
        &self.logs
    }

    /// Multiplies one weight by exp(`change`).
    pub fn add(&mut self, expert: usize, change: f64) {
        self.logs[expert] += change;
    }

    /// Lifts every weight to at least exp(`floor`) times the largest.
    pub fn raise_to(&mut self, floor: f64) {
        let least = self.largest() + floor;
        self.logs.iter_mut().for_each(|log| *log = log.max(least));
    }

    /// Writes w / ‖w‖₁, and rescales the weights so that the largest is 1.
    pub fn normalise(&mut self, probabilities: &mut [f64]) {
        let largest = self.largest();
        let mut total = 0.0;
        for (log, probability) in self.logs.iter_mut().zip(&mut *probabilities) {
            *log -= largest;
            *probability = log.exp();
            total += *probability;
        }
        probabilities.iter_mut().for_each(|probability| *probability /= total);
    }

    fn largest(&self) -> f64 {
        self.logs.iter().copied().fold(f64::MIN, f64::max)
    }
}
