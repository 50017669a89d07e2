//! The search for the joint action that shows most: exhaustive on a small team, and by pairs of
//! cameras on a large one.

use super::Cover;
use crate::policy::best;

/// The search by pairs ends after this many passes, even if it is still finding better.
const MAX_PASSES: usize = 8;
/// A change must gain this share of what the cameras concerned see, or rounding could go on for
/// ever.
const MIN_GAIN: f64 = 1e-9;

impl Cover {
    /// The worth of all the regions that `joint` shows. It has an action for each camera that takes
    /// part, and `worth` is by region.
    pub fn value(&self, worth: &[f64], joint: &[Option<usize>]) -> f64 {
        let watchers = self.watchers(joint);
        worth
            .iter()
            .zip(watchers)
            .filter(|&(_, count)| count > 0)
            .fold(0.0, |sum, (worth, _)| sum + worth)
    }

    /// Changes `joint` to the best joint action, if there are at most `budget` to try. Otherwise it
    /// is changed until no two cameras can do better together. Each camera that is to change must
    /// add `switching_cost` to the value.
    pub fn improve(
        &self,
        worth: &[f64],
        joint: &mut [Option<usize>],
        switching_cost: f64,
        budget: usize,
    ) {
        let cameras: Vec<usize> =
            (0..joint.len()).filter(|&camera| joint[camera].is_some()).collect();
        if !self.can_try_all(&cameras, budget) {
            return self.improve_by_pairs(worth, joint, switching_cost, &cameras);
        }
        let mut search = Exhaustive {
            cover: self,
            worth,
            watchers: vec![0; worth.len()],
            trial: joint.to_vec(),
            switching_cost,
            best_value: self.value(worth, joint) * (1.0 + MIN_GAIN),
            best: joint,
        };
        search.try_all(&cameras, 0.0);
    }

    /// Whether `improve` would try every joint action of these cameras.
    pub fn can_try_all(&self, cameras: &[usize], budget: usize) -> bool {
        let mut counts = cameras.iter().map(|&camera| self.regions[camera].len());
        // The search recurses once for each camera, however few actions they have.
        cameras.len() <= 64
            && counts.try_fold(1, usize::checked_mul).is_some_and(|all| all <= budget)
    }

    fn improve_by_pairs(
        &self,
        worth: &[f64],
        joint: &mut [Option<usize>],
        switching_cost: f64,
        cameras: &[usize],
    ) {
        let mut watchers = self.watchers(joint);
        let groups = self.groups(joint, cameras);
        for _ in 0..MAX_PASSES {
            let changes = groups.iter().filter(|group| {
                self.improve_group(worth, joint, switching_cost, &mut watchers, group)
            });
            if changes.count() == 0 {
                return;
            }
        }
    }

    /// Lists each camera alone, and each pair of cameras that can show the same ground.
    fn groups(&self, joint: &[Option<usize>], cameras: &[usize]) -> Vec<Vec<usize>> {
        cameras
            .iter()
            .flat_map(|&first| {
                let near = self.reach_of(first).flat_map(|region| &self.choices[region]);
                let mut partners: Vec<usize> = near
                    .map(|choice| choice.camera as usize)
                    .filter(|&other| other > first && joint[other].is_some())
                    .collect();
                partners.sort_unstable();
                partners.dedup();
                std::iter::once(vec![first])
                    .chain(partners.into_iter().map(move |second| vec![first, second]))
            })
            .collect()
    }

    /// Gives one camera, or two, their best actions given the rest. Returns whether that is a
    /// change.
    fn improve_group(
        &self,
        worth: &[f64],
        joint: &mut [Option<usize>],
        switching_cost: f64,
        watchers: &mut [u32],
        group: &[usize],
    ) -> bool {
        let shown = |joint: &[Option<usize>], camera: usize| {
            self.shown_by(camera, joint[camera].unwrap_or(0))
        };
        group
            .iter()
            .flat_map(|&camera| shown(joint, camera))
            .for_each(|region| watchers[region] -= 1);
        let free = |region: usize| if watchers[region] == 0 { worth[region] } else { 0.0 };
        let alone = |camera: usize| -> Vec<f64> {
            (0..self.regions[camera].len())
                .map(|action| {
                    self.shown_by(camera, action).map(free).sum::<f64>()
                        + switching_cost * f64::from(joint[camera] == Some(action))
                })
                .collect()
        };
        let (first, second) = (group[0], group.get(1).copied());
        let (rows, columns) = (alone(first), second.map_or(vec![0.0], alone));
        let mut table: Vec<f64> =
            rows.iter().flat_map(|row| columns.iter().map(move |column| row + column)).collect();
        if let Some(second) = second {
            for region in self.reach_of(first).filter(|&region| free(region) > 0.0) {
                for column in self.actions_showing(second, region) {
                    self.actions_showing(first, region)
                        .for_each(|row| table[row * columns.len() + column] -= worth[region]);
                }
            }
        }
        let held = joint[first].unwrap_or(0) * columns.len()
            + second.and_then(|second| joint[second]).unwrap_or(0);
        let best = best(table.iter().copied());
        let is_better = table[best] > table[held] * (1.0 + MIN_GAIN);
        if is_better {
            joint[first] = Some(best / columns.len());
            second.into_iter().for_each(|second| joint[second] = Some(best % columns.len()));
        }
        group
            .iter()
            .flat_map(|&camera| shown(joint, camera))
            .for_each(|region| watchers[region] += 1);
        is_better
    }

    /// How many cameras show each region.
    fn watchers(&self, joint: &[Option<usize>]) -> Vec<u32> {
        let mut watchers = vec![0; self.choices.len()];
        for (camera, action) in joint.iter().enumerate() {
            action
                .iter()
                .flat_map(|&action| self.shown_by(camera, action))
                .for_each(|region| watchers[region] += 1);
        }
        watchers
    }
}

/// A depth-first search of every joint action.
struct Exhaustive<'a> {
    cover: &'a Cover,
    worth: &'a [f64],
    watchers: Vec<u32>,
    /// The joint action that is being tried. A camera keeps its given action here until its turn
    /// comes.
    trial: Vec<Option<usize>>,
    switching_cost: f64,
    best: &'a mut [Option<usize>],
    best_value: f64,
}

impl Exhaustive<'_> {
    /// Tries every way for `cameras` to complete a joint action that is worth `so_far`.
    fn try_all(&mut self, cameras: &[usize], so_far: f64) {
        let Some((&camera, rest)) = cameras.split_first() else { return };
        let given = self.trial[camera];
        for action in 0..self.cover.regions[camera].len() {
            let shown = self.cover.shown_by(camera, action);
            let unwatched = shown.clone().filter(|&region| self.watchers[region] == 0);
            let value = so_far + unwatched.map(|region| self.worth[region]).sum::<f64>()
                - self.switching_cost * f64::from(given != Some(action));
            self.trial[camera] = Some(action);
            if !rest.is_empty() {
                shown.clone().for_each(|region| self.watchers[region] += 1);
                self.try_all(rest, value);
                shown.for_each(|region| self.watchers[region] -= 1);
            } else if value > self.best_value {
                self.best_value = value;
                self.best.copy_from_slice(&self.trial);
            }
        }
        self.trial[camera] = given;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::policy::Choice;

    /// Each camera alone does best to stay, and both do better by moving at once.
    #[test]
    fn both_searches_find_a_joint_move_that_no_best_reply_would() {
        let mut cover = Cover::new([2, 2].into_iter());
        for shown in [&[(0, 0), (1, 1)][..], &[(0, 1), (1, 0)], &[(0, 1)], &[(1, 1)]] {
            let choices: Vec<_> =
                shown.iter().map(|&(camera, action)| Choice { camera, action }).collect();
            cover.region_of(&choices, 0);
        }
        let worth = [5.0, 5.0, 1.0, 1.0];
        let values =
            [[0, 0], [0, 1], [1, 0], [1, 1]].map(|joint| cover.value(&worth, &joint.map(Some)));
        assert_eq!(values, [10.0, 6.0, 6.0, 12.0]);
        for budget in [0, 4] {
            let mut joint = [Some(0); 2];
            cover.improve(&worth, &mut joint, 1.1, budget);
            assert_eq!(joint, [Some(0); 2], "{budget}: the gain is too small for two moves");
            cover.improve(&worth, &mut joint, 0.9, budget);
            assert_eq!(joint, [Some(1); 2], "{budget}");
        }
    }
}
