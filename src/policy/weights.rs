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

    /// Writes w / ‖w‖₁, and rescales the weights so that the largest is 1.
    pub fn normalise(&mut self, probabilities: &mut [f64]) {
        let largest = self.logs.iter().copied().fold(f64::MIN, f64::max);
        let mut total = 0.0;
        for (log, probability) in self.logs.iter_mut().zip(&mut *probabilities) {
            *log -= largest;
            *probability = log.exp();
            total += *probability;
        }
        probabilities.iter_mut().for_each(|probability| *probability /= total);
    }
}
