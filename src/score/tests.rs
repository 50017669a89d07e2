use std::rc::Rc;

use rand::Rng;
use rand::seq::SliceRandom;

use super::best_fixed::BestFixed;
use super::estimation_error::EstimationError;
use super::evaluator::Evaluator;
use super::optics::{Measured, Optics};
use super::*;
use crate::camera::{Origin, PlayedRound, Report};
use crate::geometry::Point;
use crate::objective::reward_scale;
use crate::policy::{Estimate, EstimateState};
use crate::rig::{CameraId, Random, Rig, Round, Stamp, Stream};
use crate::testing::{observed, parsed, shipped, sighting_at};
use crate::tracking::{Sighting, TargetId};
use crate::world::{Scene, Target, Timeline};

const TRIO: &str = "
version: 1
round: {period: 1}
clock: {skew: 0.4}
cameras: [{name: a, position: [0, 0]}, {name: b, position: [0, 1]}, {name: c, position: [50, 0]}]
";

/// Facing east, with a frame `phase` into the round.
fn report(camera: usize, round: i64, phase: f64, seen: &[(u64, f64)]) -> Report {
    let sighting = |&(id, x): &(u64, f64)| Sighting {
        id: TargetId::new(id),
        ..sighting_at(Point::new(x, 0.0))
    };
    thread_local!(static RIG: Rig = parsed(TRIO, &[]));
    let frame =
        RIG.with(|rig| observed(rig, camera, 0.0, phase, seen.iter().map(sighting).collect()));
    let measured = Stamp(0).plus(round as f64 + phase);
    let played = PlayedRound {
        camera: CameraId(camera),
        round: Round(round),
        sent: measured,
        action: 0,
        aim: frame.viewpoint.aim,
        observation: Some(Rc::new(frame)),
        origin: Origin::default(),
    };
    Report {
        played,
        measured,
        probability: 0.5,
        probabilities: vec![],
        log_weights: vec![],
        estimates: vec![],
        links: vec![],
    }
}

/// Feeds each round from the cameras listed for it, and returns what is scored and who was missing.
fn feed(
    scorer: &mut Scorer,
    rounds: impl IntoIterator<Item = i64>,
    cameras: &[usize],
) -> Vec<(i64, Vec<usize>)> {
    for round in rounds {
        cameras.iter().for_each(|&camera| scorer.handle_report(report(camera, round, 0.0, &[])));
    }
    let scores = std::iter::from_fn(|| scorer.poll()).map(|scored| scored.score);
    scores.map(|score| (score.round.0, score.missing.iter().map(|id| id.0).collect())).collect()
}

fn whole(rounds: std::ops::Range<i64>) -> Vec<(i64, Vec<usize>)> {
    rounds.map(|round| (round, vec![])).collect()
}

#[test]
fn each_camera_is_scored_at_its_own_instant_and_all_at_the_common_one() {
    let mut scorer = Scorer::new(&parsed(TRIO, &[]), true, None);
    let target = |id, x, speed| Target {
        id: TargetId::new(id).unwrap(),
        position: Point::new(x, 0.0),
        velocity: Point::new(speed, 0.0),
    };
    // The first target is seen by a and b. The second comes into c's range 0.3 s in, which is after
    // the common instant at 0.2 s.
    let scene = Scene::new(Stamp(0), vec![target(1, 10.0, 0.0), target(2, 73.0, -10.0)]);
    (0..3).for_each(|camera| scorer.handle_report(report(camera, 0, 0.35, &[])));
    assert!(scorer.poll().is_none(), "the truth is waited for");
    scorer.handle_truth(Rc::new(scene));
    let score = scorer.poll().unwrap().score;
    assert_eq!((score.reward, score.synchronous_reward, score.ground_truth), (2.0, 1.0, true));
}

#[test]
fn a_round_with_a_missing_camera_is_scored_late_in_order_and_marked() {
    let mut scorer = Scorer::new(&parsed(TRIO, &[]), false, Some(6));
    assert_eq!(feed(&mut scorer, 0..1, &[0]), []);
    assert_eq!(
        feed(&mut scorer, 1..5, &[0, 1, 2]),
        whole(1..5),
        "scoring begins with the first whole round"
    );
    assert_eq!(feed(&mut scorer, 5..6, &[0, 2, 2]), []);
    assert_eq!(feed(&mut scorer, 6..12, &[0, 1, 2]), [(5, vec![1]), (6, vec![])]);
    assert_eq!(
        (scorer.is_done(), scorer.summary().complete_rounds, scorer.ignored_reports()),
        (true, 5, 1)
    );
}

#[test]
fn a_round_of_which_nothing_was_heard_is_marked_or_on_request_left_out() {
    let scorer = || Scorer::new(&parsed(TRIO, &[]), false, None);
    let scored = |mut scorer: Scorer| {
        (feed(&mut scorer, (0..12).filter(|&r| r != 2), &[0, 1, 2]), scorer.gaps())
    };
    assert_eq!(scored(scorer()).0[2], (2, vec![0, 1, 2]));
    assert_eq!(scored(scorer().skipping_gaps()), ([whole(0..2), whole(3..12)].concat(), 1));
}

#[test]
fn cameras_that_never_come_delay_the_start_and_no_more() {
    let scored = feed(&mut Scorer::new(&parsed(TRIO, &[]), false, None), 0..24, &[0]);
    assert_eq!(scored, [(19, vec![1, 2]), (20, vec![1, 2])]);
}

#[test]
fn one_camera_with_a_wrong_clock_does_not_take_the_others_rounds_away() {
    for offset in [-9999, -5, 2, 3, 4, 7, 9999] {
        let mut scorer = Scorer::new(&parsed(TRIO, &[]), false, None);
        let mut scored = Vec::new();
        for round in 10_000..10_100 {
            scored.extend(feed(&mut scorer, [round + offset], &[2]));
            scored.extend(feed(&mut scorer, [round], &[0, 1]));
        }
        let with_both = scored.iter().filter(|(_, missing)| missing.iter().all(|&id| id == 2));
        assert!(with_both.count() > 70, "{offset}: {scored:?}");
    }
}

#[test]
fn the_scorer_follows_a_clock_step_but_not_a_backlog() {
    let mut scorer = Scorer::new(&parsed(TRIO, &[]), false, None);
    assert_eq!(feed(&mut scorer, 100..130, &[0, 1, 2]), whole(100..130));
    assert_eq!(feed(&mut scorer, 130..160, &[0]).len(), 27);
    let mut healed = feed(&mut scorer, 130..160, &[1, 2]);
    healed.extend(feed(&mut scorer, 160..170, &[0, 1, 2]));
    assert_eq!(healed, whole(157..170));
    for resume in [10, 5000] {
        let scored = feed(&mut scorer, resume..resume + 10, &[0, 1, 2]);
        assert!(scored.ends_with(&whole(resume + 3..resume + 10)), "{scored:?}");
    }
}

#[test]
fn a_target_that_walks_between_two_cameras_frames_is_counted_once() {
    let count = |phase: f64| {
        let mut scorer = Scorer::new(&parsed(TRIO, &[]), false, None);
        scorer.handle_report(report(0, 0, 0.0, &[(0, 5.0)]));
        scorer.handle_report(report(1, 0, phase, &[(0, 6.5)]));
        scorer.handle_report(report(2, 0, 0.0, &[]));
        scorer.poll().unwrap().score.reward
    };
    assert_eq!([0.1, 0.9].map(count), [2.0, 1.0]);
}

#[test]
fn with_no_ground_truth_distinct_sightings_are_counted() {
    let count = |seen: [&[(u64, f64)]; 3]| {
        let mut scorer = Scorer::new(&parsed(TRIO, &[]), false, None);
        (0..3).for_each(|camera| scorer.handle_report(report(camera, 0, 0.0, seen[camera])));
        scorer.poll().unwrap().score.reward
    };
    assert_eq!(count([&[(0, 5.0), (0, 9.0)], &[(0, 5.3)], &[(0, 4.9), (0, 9.6)]]), 3.0);
    assert_eq!(
        count([&[(0, 5.0), (0, 5.1)], &[(0, 5.05)], &[]]),
        2.0,
        "one camera never sees a target twice"
    );
    assert_eq!(
        count([&[(1, 5.0)], &[(1, 8.0)], &[(2, 5.0)]]),
        2.0,
        "identities overrule positions"
    );
}

#[test]
fn people_keep_their_ids_as_they_cross_and_through_a_round_unseen() {
    let rig = parsed(TRIO, &[]);
    let (mut scorer, mut people) = (Scorer::new(&rig, false, None), People::new(&rig));
    for round in 0..10 {
        let [out, back] = [4.0 + round as f64, 13.0 - round as f64];
        let seen = if round == 7 { vec![(0, back)] } else { vec![(0, out), (0, back)] };
        (0..2).for_each(|camera| scorer.handle_report(report(camera, round, 0.0, &seen)));
        scorer.handle_report(report(2, round, 0.0, &[]));
        let census = people.update(&scorer.poll().unwrap());
        let found = census.people.iter().map(|one| (one.id, one.estimate.position.x.round()));
        let expected = [(1, out), (2, back)].into_iter().skip(usize::from(round == 7));
        assert!(found.eq(expected), "round {round}: {:?}", census.people);
    }
}

/// Calls `check` in each round of a rig whose cameras point at random, with every action's
/// element.
fn realised_states(
    rig: &Rig,
    rounds: i64,
    mut check: impl FnMut(&mut Evaluator, &[Vec<Measured>], &mut Random),
) {
    let (optics, mut evaluator) = (Optics::new(rig), Evaluator::new(&*crate::objective::of(rig)));
    let (mut timeline, mut random) = (Timeline::new(rig).unwrap(), Stream::Analysis.open(5));
    for round in (0..rounds).map(Round) {
        let scene = timeline.scene(round);
        let at = optics.instant(&scene, random.random());
        let elements = |id: CameraId| {
            rig.viewpoints(id).iter().map(|from| optics.measure(&scene, id, at, from)).collect()
        };
        let options: Vec<Vec<Measured>> = rig.ids().map(elements).collect();
        evaluator.begin(round, &scene);
        check(&mut evaluator, &options, &mut random);
        let played: Vec<_> =
            options.iter().map(|own| own[random.random_range(0..own.len())].clone()).collect();
        evaluator.commit(round, &scene, &played);
    }
}

#[test]
fn a_gain_in_nats_is_the_change_in_value_even_in_a_crowd_whose_determinant_overflows() {
    let rig = shipped("information", &["targets.count=20000", "camera.fov_deg=360"]);
    realised_states(&rig, 1, |evaluator, options, _| {
        let (own, other) = (&options[5][0], &options[6][0]);
        let change = evaluator.value_of([own, other]) - evaluator.value_of([other]);
        assert!(change > f64::MAX.ln());
        assert!((evaluator.gain(own) / change - 1.0).abs() < 1e-9);
    });
}

#[test]
fn assumption_1_holds_in_39_000_trials_of_each_objective() {
    for name in ["coverage", "information"] {
        // Wide views, so that the sets often overlap and the inequalities are put to the test.
        let rig = shipped(name, &["camera.fov_deg=120", "camera.range=40", "objective.scale=null"]);
        let (mut trials, mut strict) = (0, [0; 2]);
        realised_states(&rig, 390, |evaluator, options, random| {
            let mut elements: Vec<&Measured> = options.iter().flatten().collect();
            assert_eq!(evaluator.value_of([]), 0.0, "normalised");
            for _ in 0..100 {
                elements.shuffle(random);
                let [a, b, c] =
                    [0, 5, 10].map(|from| &elements[from..from + random.random_range(0..=5)]);
                let [on_c, on_ac, on_bc, on_abc] =
                    [&[c][..], &[a, c], &[b, c], &[a, b, c]].map(|sets| {
                        let set = sets.concat();
                        evaluator.value_of(set.iter().copied().chain([elements[15]]))
                            - evaluator.value_of(set)
                    });
                assert!(on_abc >= -1e-9, "monotone");
                assert!(on_c >= on_ac - 1e-9 && on_bc >= on_abc - 1e-9, "submodular");
                assert!(on_c - on_ac >= on_bc - on_abc - 1e-9, "second-order submodular");
                assert!(
                    name == "coverage"
                        || evaluator.value_of(elements[..16].iter().copied()) <= reward_scale(&rig)
                );
                trials += 1;
                strict[0] += u32::from(on_c > on_ac + 1e-6);
                strict[1] += u32::from(on_c - on_ac > on_bc - on_abc + 1e-6);
            }
        });
        assert!(trials == 39_000 && strict.iter().all(|&count| count > 1000), "{name}: {strict:?}");
    }
}

#[test]
fn the_best_fixed_joint_action_is_exact_on_a_small_rig_and_inside_the_bracket() {
    for name in ["coverage", "information"] {
        let rig = shipped(
            name,
            &[
                "grid={rows: 2, columns: 2, spacing: 12}",
                "camera.headings=3",
                "camera.fov_deg=100",
                "targets.area=[[0, 0], [24, 24]]",
            ],
        );
        let (mut exact, mut bracket) = (BestFixed::new(&[3; 4]), BestFixed::bracket(&[3; 4]));
        let joint = |index: usize| [27, 9, 3, 1].map(|place| index / place % 3).to_vec();
        let mut means = [0.0; 81];
        realised_states(&rig, 50, |evaluator, options, _| {
            exact.add(options, evaluator);
            bracket.add(options, evaluator);
            for (index, mean) in means.iter_mut().enumerate() {
                *mean += evaluator
                    .value_of(options.iter().zip(joint(index)).map(|(own, action)| &own[action]))
                    / 50.0;
            }
        });
        let (exact, bracket, best) =
            (exact.optimum(50.0), bracket.optimum(50.0), means.into_iter().fold(0.0, f64::max));
        let earned =
            |actions: &[usize]| means[(0..81).position(|index| joint(index) == actions).unwrap()];
        assert!(
            exact.exact && (exact.lower - best).abs() < 1e-9 && earned(&exact.actions) == best,
            "{name}"
        );
        assert!(
            bracket.lower <= earned(&bracket.actions) + 1e-9 && best <= bracket.upper,
            "{name}"
        );
        assert!(bracket.lower > best / 2.0, "{name}: {} of {best}", bracket.lower);
    }
}

#[test]
fn m_t_is_the_importance_weighted_error_of_the_rounds_still_open() {
    let mut error = EstimationError::new(2, 3);
    let estimate =
        |round, reward, state| Estimate { round: Round(round), reward, gain: reward, state };
    for round in 0..17 {
        let mut report = report(0, round, 0.0, &[]);
        report.estimates = match round {
            0 => vec![estimate(0, 0.8, EstimateState::Provisional)],
            2 => vec![estimate(0, 0.4, EstimateState::Provisional)],
            4 => vec![estimate(0, 0.3, EstimateState::Resolved)],
            _ => vec![],
        };
        error.add(&report);
    }
    // With p = 0.5: M_0 = 1, and M_1 = M_2 = 0.2. Ten rounds have left the window.
    let (mean, max) = (error.mean(), error.max());
    assert!((mean - 0.14).abs() < 1e-12 && (max - 1.0).abs() < 1e-12, "{mean} {max}");
}

#[test]
fn an_interval_is_students() {
    let mean = Mean::of([1.0, 2.0, 6.0].into_iter());
    assert!(
        mean.mean == 3.0 && (mean.ci95.unwrap() - 4.302_652_73 * (7f64 / 3.0).sqrt()).abs() < 1e-6
    );
    assert_eq!(Mean::of([1.0].into_iter()).ci95, None);
}
