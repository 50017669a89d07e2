//! The audit's findings as a table of the paper's lemmas and theorems.

use std::fmt;

use super::best_fixed::Optimum;
use super::bounds::{Bound, CameraFindings, Findings};

/// One lemma or theorem, as it is shown.
pub struct Guarantee {
    pub name: &'static str,
    /// How what was measured should stand to its bound: ≤ or ≥.
    pub relation: &'static str,
    pub bound: Bound,
}

impl Findings {
    /// The guarantees as the rows of a table.
    pub fn rows(&self) -> impl Iterator<Item = Guarantee> {
        let tightest = |of: fn(&CameraFindings) -> Bound| {
            self.cameras
                .iter()
                .map(of)
                .min_by(|a, b| (a.bound - a.measured).total_cmp(&(b.bound - b.measured)))
        };
        let at_most = |name, bound| Guarantee { name, relation: "≤", bound };
        let at_least = |name, bound| Guarantee { name, relation: "≥", bound };
        let rows = [
            Some(at_most("Lemma 1, global gap", self.lemma1)),
            tightest(|camera| camera.lemma2)
                .map(|bound| at_most("Lemma 2, marginal gap (tightest camera)", bound)),
            tightest(|camera| camera.lemma3)
                .map(|bound| at_most("Lemma 3, regret (tightest camera)", bound)),
            tightest(|camera| camera.theorem1)
                .map(|bound| at_most("Theorem 1, regret a round (tightest camera)", bound)),
            Some(at_least("Theorem 2, synchronous reward", self.theorem2)),
            Some(at_least("Theorem 2, with the measured regret", self.theorem2_measured_regret)),
            Some(at_least("Theorem 4, reward", self.theorem4)),
        ];
        rows.into_iter().flatten()
    }
}

impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Optimum { lower, upper, exact, .. } = self.best_fixed;
        let best = if exact { format!("{lower:.2}") } else { format!("{lower:.2} to {upper:.2}") };
        writeln!(f, "best fixed headings {best}; clairvoyant {:.2}", self.clairvoyant_reward)?;
        let mean_error = self.cameras.iter().map(|camera| camera.mean_error).fold(0.0, f64::max);
        writeln!(
            f,
            "curvature {:.3}; coin {:.2}; mean M_t up to {mean_error:.2}",
            self.curvature, self.coin
        )?;
        writeln!(
            f,
            "at ρ = {:.2}: osc₁ {:.2}, osc₂ {:.2}, Γ {:.1} (sampled, so lower estimates)",
            self.skew, self.osc1, self.osc2, self.asynchrony_penalty
        )?;
        for Guarantee { name, relation, bound: row } in self.rows() {
            let (Bound { measured, bound, .. }, verdict) = (row, row.verdict());
            writeln!(f, "{name:<44}{measured:>10.3} {relation} {bound:<11.3}{verdict}")?;
        }
        self.caveats.iter().try_for_each(|caveat| writeln!(f, "note: {caveat}"))
    }
}
