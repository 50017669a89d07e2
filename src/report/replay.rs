//! The second pass over a bag: its messages go to the scorer in the order in which they came.

use std::collections::BTreeSet;
use std::ops::ControlFlow::{self, Break, Continue};
use std::rc::Rc;

use super::Analysis;
use super::history::{BoundedRegret, History, Regret};
use super::survey::{Recording, Refusal, Rejections, Role};
use super::tally::Tally;
use crate::bag::{self, Entry};
use crate::camera::Report;
use crate::msg::{self, DuplicateFilter, Form};
use crate::rig::{CameraId, Round};
use crate::score::{FixedAimSearch, Interval, RegretEstimator, Scored, Scorer};

/// Replays a bag through the scorer. `on_round` is given each scored round, and its error ends the
/// analysis. `on_progress` is told the fraction that is done. Memory does not grow with the bag.
pub fn analyse<E: From<bag::Error> + From<Refusal>>(
    recording: &Recording,
    mut on_round: impl FnMut(&Scored) -> Result<(), E>,
    mut on_progress: impl FnMut(f64),
) -> Result<Analysis, E> {
    let mut replay = Replay::new(recording);
    let mut outcome = Ok(());
    recording.bag.read(|entry| {
        on_progress(entry.progress);
        replay.handle(&entry)?;
        outcome = replay.drain(&mut on_round);
        if outcome.is_err() || replay.scorer.is_done() { Break(()) } else { Continue(()) }
    })?;
    outcome?;
    replay.scorer.flush();
    replay.drain(&mut on_round)?;
    Ok(replay.finish()?)
}

struct Replay<'a> {
    recording: &'a Recording,
    scorer: Scorer,
    duplicates: DuplicateFilter,
    /// This takes the rounds that have no ground truth. The scorer's audit takes the others.
    estimator: RegretEstimator,
    /// The best fixed aims over the rounds that have ground truth.
    bolted: FixedAimSearch,
    /// The best fixed aims over the rounds that have none.
    bolted_estimate: FixedAimSearch,
    tally: Tally,
    history: History,
    last_scored: Option<Round>,
    rejected: Rejections,
    /// Up to two of the digests that the cameras sent.
    digests: BTreeSet<u64>,
    /// Whether the replay ended at another rig or another map.
    rig_changed: bool,
}

impl<'a> Replay<'a> {
    fn new(recording: &'a Recording) -> Self {
        let (rig, limit) = (&recording.rig, recording.limit());
        let has_truth = recording.most_messages(Role::Truth) > 0;
        let expected = recording.most_reports().min(limit.unwrap_or(u64::MAX));
        let scorer = Scorer::new(rig, has_truth, limit).with_audit(rig);
        Self {
            recording,
            scorer: if recording.contents.losses.is_empty() {
                scorer
            } else {
                scorer.skipping_gaps()
            },
            duplicates: DuplicateFilter::new(rig.cameras.len()),
            estimator: RegretEstimator::new(rig),
            bolted: FixedAimSearch::new(rig),
            bolted_estimate: FixedAimSearch::new(rig),
            tally: Tally::new(rig),
            history: History::new(rig, expected),
            last_scored: None,
            rejected: Rejections::default(),
            digests: BTreeSet::new(),
            rig_changed: false,
        }
    }

    fn handle(&mut self, entry: &Entry) -> ControlFlow<()> {
        let rig = &self.recording.rig;
        let handled = match self.recording.role(entry.topic) {
            Some(Role::Report(form)) => msg::decode_report(rig, &entry.cdr(), form)
                .map(|report| self.handle_report(form, report)),
            Some(Role::Truth) => msg::decode_truth(rig, &entry.cdr())
                .map(|scene| self.scorer.handle_truth(Rc::new(scene))),
            Some(Role::Rig) if self.recording.is_other_rig(&entry.cdr()) => {
                self.rig_changed = true;
                return Break(());
            }
            Some(Role::Map) if self.recording.is_other_map(&entry.cdr()) => {
                self.rig_changed = true;
                return Break(());
            }
            Some(Role::Rig | Role::Map | Role::RawFrame) | None => Ok(()),
        };
        if let Err(reason) = handled {
            self.rejected.add(reason);
        }
        Continue(())
    }

    fn handle_report(&mut self, form: Form, report: Report) {
        if !self.duplicates.admits(form, &report.played) {
            return;
        }
        let digest = report.played.origin.rig_digest;
        if digest != 0 && self.digests.len() < 2 {
            self.digests.insert(digest);
        }
        // Even a report that the scorer will ignore tells of its links, and so of the reason why.
        // Before the first round, though, a silent link means only that a node is not up yet.
        if let Some(last) = self.last_scored {
            self.tally.add_report(&report, report.played.round <= last);
            self.history.add_report(&report);
        }
        self.scorer.handle_report(report);
    }

    /// Takes in the rounds that the scorer has finished.
    fn drain<E>(&mut self, on_round: &mut impl FnMut(&Scored) -> Result<(), E>) -> Result<(), E> {
        while let Some(scored) = self.scorer.poll() {
            self.last_scored = Some(scored.score.round);
            if let Some(scene) = &scored.scene {
                let bases = self.scorer.bases();
                self.bolted.add_scene(scored.score.round, scene, |id, at| bases.at(id, at));
            } else {
                self.bolted_estimate.add_sightings(&scored);
                self.estimator.add(scored.score.round, &scored.reports);
            }
            self.tally.add_round(&scored);
            self.history.add_round(&scored);
            if self.history.is_bin_full() {
                self.history.close(self.regrets());
            }
            on_round(&scored)?;
        }
        Ok(())
    }

    /// Each camera's regret so far.
    fn regrets(&self) -> Vec<Regret> {
        let rig = &self.recording.rig;
        let estimated = self.estimator.rounds();
        let audit = self.scorer.audit().filter(|_| self.scorer.summary().rounds > estimated);
        let regret = |id: CameraId| Regret {
            exact: audit.map(|audit| BoundedRegret {
                regret: Interval::exact(audit.regret(id)),
                bound: audit.regret_bound(rig, id),
            }),
            estimate: (estimated > 0).then(|| BoundedRegret {
                regret: self.estimator.regret(id),
                bound: self.estimator.regret_bound(rig, id),
            }),
        };
        rig.ids().map(regret).collect()
    }

    fn notes(&self) -> Vec<String> {
        let (rounds, estimated) = (self.scorer.summary().rounds, self.estimator.rounds());
        let mut notes = Vec::from_iter(self.rejected.note("messages"));
        if let gaps @ 1.. = self.scorer.gaps() {
            notes.push(format!("{gaps} rounds of which the bag holds nothing are left out"));
        }
        if self.rig_changed {
            notes.push("a different rig starts later in the bag; the analysis ends there".into());
        }
        if self.digests.len() > 1 {
            notes.push("the cameras were not all running the same rig file".into());
        }
        // Cameras run on for a moment after the scorer has its last round.
        let spare = self.recording.rig.period().rounds_in(60.0) as u64;
        if self.scorer.is_done() && self.recording.most_reports() > rounds + spare {
            notes.push(format!("the run was limited to {rounds} rounds; the rest is not scored"));
        }
        if (1..rounds).contains(&estimated) {
            notes.push(format!(
                "{estimated} of {rounds} rounds have no ground truth: they are scored from \
                 detections, and exact regret leaves them out"
            ));
        }
        notes
    }

    fn finish(mut self) -> Result<Analysis, Refusal> {
        let Recording { rig, contents, namespace, .. } = self.recording;
        let (summary, notes) = (self.scorer.summary(), self.notes());
        if summary.rounds == 0 {
            let wait = Scorer::longest_wait(rig);
            let cause = format!(
                "scoring begins with the first round that has every camera, or {wait:.0} s in"
            );
            let lines = [&[cause], &notes[..], &contents.losses[..]].concat();
            return Err(Refusal::NoRounds(lines.join("\n")));
        }
        let regrets = self.regrets();
        self.history.close(regrets.clone());
        let ground_truth_rounds = summary.rounds - self.estimator.rounds();
        let regret_is_estimate = 2 * ground_truth_rounds < summary.rounds;
        Ok(Analysis {
            summary,
            unit: rig.objective.kind.unit(),
            policy: rig.policy.kind,
            period: rig.period().seconds(),
            namespace: format!("/{namespace}"),
            ground_truth_rounds,
            regret_is_estimate,
            best_fixed: if regret_is_estimate { &self.bolted_estimate } else { &self.bolted }
                .best(),
            cameras: self.tally.cameras(rig, &regrets, regret_is_estimate),
            links: self.tally.links(rig),
            clocks: self.history.clocks(),
            theory: self.scorer.audit().and_then(|audit| audit.findings(rig)),
            topics: contents.topics.clone(),
            losses: contents.losses.clone(),
            notes,
            history: self.history.into_bins(),
        })
    }
}
