//! The forecast, fed by hand. tests/offline/test_forecast.py has whole rigs.

use proptest::prelude::*;

use super::track::Track;
use super::*;
use crate::geometry::{Point, direction};
use crate::objective::{Sighting, TargetId};
use crate::testing::{seeded, shipped};

/// A live rig's round numbers are about this large.
const LIVE: i64 = 17_000_000_000;
/// cam05 of the paper's rig is here. cam04 is 25 m to its west.
const HERE: Point = Point::new(37.5, 37.5);
const ME: CameraId = CameraId(5);
const WEST: CameraId = CameraId(4);

fn sighting(position: Point) -> Sighting {
    Sighting { id: None, position, variance: 0.0 }
}

/// `count` targets in a line, 2 m apart, from `first` towards the east.
fn frame(yaw_deg: f64, first: Point, count: u32) -> Observation {
    let place = |index| first + Point::x() * 2.0 * f64::from(index);
    Observation::new(yaw_deg.to_radians(), 0.0, (0..count).map(place).map(sighting).collect())
}

fn forecast(set: &[&str]) -> Forecast {
    Forecast::new(&shipped("coverage", set), ME)
}

/// The likeliest heading in degrees, for a head that turns at once.
fn choice(policy: &mut Forecast, round: i64) -> usize {
    let (reach, mut probabilities) = (policy.yaws.clone(), [0.0; 8]);
    policy
        .distribution(&Situation { round: Round(LIVE + round), reach: &reach }, &mut probabilities);
    45 * best(probabilities)
}

#[test]
fn it_turns_to_where_the_targets_will_be_and_not_to_where_they_were() {
    let chosen = |speed: f64| {
        let mut policy = forecast(&[]);
        for round in 0..4 {
            choice(&mut policy, round);
            let first = HERE + Point::new(8.0, 2.5 + speed * (round - 3) as f64);
            policy.observe(ME, Round(LIVE + round), &frame(0.0, first, 4));
        }
        choice(&mut policy, 6)
    };
    assert_eq!([0.0, 1.5].map(chosen), [0, 45]);
}

#[test]
fn it_meets_targets_that_only_a_neighbour_has_seen_and_gives_up_when_they_are_not_there() {
    let mut policy = forecast(&[]);
    choice(&mut policy, 5);
    // They are walking out of the neighbour's range. Its frames come late and out of order.
    for round in [1, 0, 2, 4, 3] {
        let first = HERE + Point::new(-17.0 + 0.9 * round as f64, 0.0);
        policy.observe(WEST, Round(LIVE + round), &frame(0.0, first, 5));
    }
    assert_eq!(choice(&mut policy, 9), 180);
    for round in 9..11 {
        policy.observe(ME, Round(LIVE + round), &frame(180.0, HERE, 0));
    }
    assert_ne!(choice(&mut policy, 11), 180);
}

#[test]
fn it_leaves_to_a_neighbour_what_the_neighbour_covers() {
    let chosen = |linked: bool| {
        let mut policy = forecast(&[]);
        let (shared, own) = (HERE + Point::new(-16.0, 0.0), HERE + Point::new(8.0, 0.0));
        for round in 0..6 {
            choice(&mut policy, round);
            let seen = if round % 2 == 0 { frame(180.0, shared, 5) } else { frame(0.0, own, 4) };
            policy.observe(ME, Round(LIVE + round), &seen);
            if linked {
                policy.observe(WEST, Round(LIVE + round), &frame(0.0, shared, 5));
            }
        }
        choice(&mut policy, 6)
    };
    assert_eq!([false, true].map(chosen), [180, 0]);
}

#[test]
fn with_nothing_in_sight_it_looks_everywhere() {
    let mut policy = forecast(&[]);
    let mut looked = [false; 360];
    for round in 0..10 {
        let yaw = choice(&mut policy, round);
        (330..390).for_each(|edge| looked[(yaw + edge) % 360] = true);
        policy.observe(ME, Round(LIVE + round), &frame(yaw as f64, HERE, 0));
    }
    assert_eq!(looked, [true; 360]);
}

#[test]
fn a_turn_takes_the_long_way_round_the_heads_limits() {
    let rounds = |head: &str| {
        // 0.063 s of a round are left for turning: 45°.
        let set = ["camera.head.slew_rate_deg=714.2858", head];
        let [held, goal] = [135f64, -135.0].map(f64::to_radians);
        Turns::new(&shipped("coverage", &set), ME).rounds_before(held, held, goal)
    };
    assert_eq!(
        ["camera.head.continuous=true", "camera.head.continuous=false"].map(rounds),
        [2.0, 6.0]
    );
}

#[test]
fn a_late_sighting_tells_a_track_what_it_would_have_in_time() {
    let estimate = |order: [f64; 3]| {
        let at = |time: f64| Sighting { variance: 0.1, ..sighting(Point::new(time * time, 1.0)) };
        let mut track = Track::new(&at(order[0]), order[0], 4.0, 1.0);
        order[1..].iter().for_each(|&time| track.update(&at(time), time, 0.0));
        track.at(5.0, 0.0)
    };
    let (in_time, late) = (estimate([0.0, 1.0, 2.0]), estimate([2.0, 0.0, 1.0]));
    assert!((in_time.centre - late.centre).norm() < 1e-9 && (in_time.centre.x - 9.57).abs() < 0.01);
    assert!((in_time.variance - late.variance).abs() < 1e-9);
}

#[test]
fn a_corrected_estimate_leaves_the_weights_of_one_that_was_right_at_once() {
    let weights = |estimates: &[f64]| {
        let mut hedge = Hedge::new(&shipped("coverage", &[]), ME);
        let mut probabilities = [0.0; 8];
        hedge.distribution(
            Round(0),
            2,
            [0.0, 0.1, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0].into_iter(),
            &mut probabilities,
        );
        let play = Play { round: Round(0), action: 2, probability: probabilities[2] };
        let previous = [None].into_iter().chain(estimates.iter().copied().map(Some));
        previous
            .zip(estimates)
            .for_each(|(previous, &reward)| hedge.learn(&play, previous, reward));
        hedge.log_weights().to_vec()
    };
    let (corrected, right) = (weights(&[1.0, 0.6, 0.2]), weights(&[0.2]));
    assert!(corrected.iter().zip(&right).all(|(a, b)| (a - b).abs() < 1e-12));
    assert!(right[8] < weights(&[1.0])[8]);
}

/// Anything that a message can hold.
fn any_frame() -> impl Strategy<Value = Observation> {
    let offset = || prop_oneof![8 => -30.0..30.0, 1 => Just(0.0), 1 => -9e7..9e7];
    let variance = prop::sample::select(&[0.0, 1e-300, 0.25, 399.0, f64::MAX][..]);
    let sighting = (0..4u64, offset(), offset(), variance).prop_map(|(id, x, y, variance)| {
        Sighting { id: TargetId::new(id), position: HERE + Point::new(x, y), variance }
    });
    let few = prop::collection::vec(sighting.clone(), 0..8);
    let sightings = prop_oneof![30 => few, 1 => prop::collection::vec(sighting, 1024)];
    (-1e6..1e6, prop_oneof![0.0..1.0, -1e4..1e4], sightings).prop_map(|(yaw, phase, sightings)| {
        Observation { facing: direction(yaw), phase, sightings }
    })
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn on_any_frames_and_clock_steps_it_gives_a_distribution_in_bounded_memory(
        rig in prop::sample::select(&["coverage", "information"][..]),
        set in prop::sample::select(
            &[
                "seed=1",
                "camera.fov_deg=360",
                "camera.detector.miss_rate=1",
                "camera.range=0.01",
                "policy.learning_rate_scale=0",
                "policy.learning_rate_scale=1e4",
                "camera.head.settling_time=1",
            ][..],
        ),
        rounds in prop::collection::vec(
            (
                prop_oneof![20 => 1..3i64, 1 => -LIVE / 100..LIVE],
                0..16usize,
                0..200i64,
                any_frame(),
                0.0..=1.0,
            ),
            1..60,
        ),
    ) {
        let mut policy = Forecast::new(&shipped(rig, &[set]), ME);
        let (reach, mut probabilities, mut round) = (policy.yaws.clone(), [0.0; 8], Round(LIVE));
        for (step, sender, delay, frame, reward) in rounds {
            if !(1..3).contains(&step) {
                policy.restart();
            }
            round = round + step;
            policy.distribution(&Situation { round, reach: &reach }, &mut probabilities);
            prop_assert!(
                probabilities.iter().all(|p| (1e-100..=1.0).contains(p)),
                "{probabilities:?}"
            );
            prop_assert!((probabilities.iter().sum::<f64>() - 1.0).abs() < 1e-9);
            prop_assert!(policy.gains.iter().chain(policy.log_weights()).all(|v| v.is_finite()));
            policy.observe(CameraId(sender), round - delay, &frame);
            policy.observe(if sender % 2 == 0 { ME } else { WEST }, round, &frame);
            prop_assert!(policy.tracker.targets().len() <= tracker::MAX_TRACKS);
            let play = Play { round, action: sender % 8, probability: probabilities[sender % 8] };
            policy.learn(&play, None, 0.0);
            policy.learn(&play, Some(0.0), reward);
        }
    }
}
