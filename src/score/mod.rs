//! The rig's reward F(D_t), and the paper's quantities: regret, curvature and the bounds.

mod audit;
mod bases;
mod best_fixed;
mod bounds;
mod camera_audit;
mod consensus;
mod estimation_error;
mod evaluator;
mod fixed_aims;
mod gather;
mod guarantees;
mod head_replay;
mod misalignment;
mod optics;
mod oscillation;
mod people;
mod regret_estimator;
mod scorer;
mod statistics;
#[cfg(test)]
mod tests;
mod watch;
mod watchdog;

pub use audit::Audit;
pub use bases::Bases;
pub use bounds::Findings;
pub use evaluator::Evaluator;
pub use fixed_aims::{BestFixedAims, FixedAimSearch};
pub use misalignment::Misalignment;
pub use optics::Optics;
pub use people::{People, PeopleSnapshot};
pub use regret_estimator::{Interval, RegretEstimator};
pub use scorer::{Score, Scored, Scorer, Summary};
pub use statistics::Mean;
pub use watch::{Watching, sample_phases};
pub use watchdog::Watchdog;
