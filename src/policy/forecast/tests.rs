//! The forecast, fed by hand. tests/offline/test_forecast.py has whole rigs.

use proptest::prelude::*;

use super::*;
use crate::geometry::{Aim, Covariance, Point};
use crate::rig::Rig;
use crate::testing::{observed, seeded, shipped, sighting_at};
use crate::tracking::{Sighting, TargetId};

/// A live rig's round numbers are about this large.
const LIVE: i64 = 17_000_000_000;
/// cam05 of the paper's rig is here. cam04 is 25 m to its west.
const HERE: Point = Point::new(37.5, 37.5);
const ME: CameraId = CameraId(5);
const WEST: CameraId = CameraId(4);

/// `count` targets in a line, 2 m apart, from `first` towards the east.
fn frame_of(camera: CameraId, yaw_deg: f64, first: Point, count: u32) -> Observation {
    let place = |index| first + Point::x() * 2.0 * f64::from(index);
    let sightings = (0..count).map(place).map(sighting_at).collect();
    observed(&shipped("coverage", &[]), camera.0, yaw_deg, 0.0, sightings)
}

fn frame(yaw_deg: f64, first: Point, count: u32) -> Observation {
    frame_of(ME, yaw_deg, first, count)
}

fn forecast_for(rig: &Rig) -> Forecast {
    let known = Neighbourhood::new(rig, ME);
    Forecast::new(&known, Rc::new(Ground::new(&known)))
}

fn forecast(set: &[&str]) -> Forecast {
    forecast_for(&shipped("coverage", set))
}

/// Where the head last took a frame.
fn held(policy: &Forecast) -> Aim {
    let newest = policy.team.members[policy.ground.own].newest.as_ref();
    newest.map_or(Aim { pan: 0.0, tilt: 0.0, zoom: 1.0 }, |newest| newest.viewpoint.aim)
}

/// The chosen heading in degrees.
fn choice(policy: &mut Forecast, round: i64) -> usize {
    let mut probabilities = [0.0; 8];
    let situation = Situation { round: Round(LIVE + round), held: held(policy) };
    policy.distribution(&situation, &mut probabilities);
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
        policy.observe(WEST, Round(LIVE + round), &frame_of(WEST, 0.0, first, 5));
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
                policy.observe(WEST, Round(LIVE + round), &frame_of(WEST, 0.0, shared, 5));
            }
        }
        choice(&mut policy, 6)
    };
    assert_eq!([false, true].map(chosen), [180, 0]);
}

/// Anything that a message can hold.
fn any_frame() -> impl Strategy<Value = (f64, f64, Vec<Sighting>)> {
    let offset = || prop_oneof![8 => -30.0..30.0, 1 => Just(0.0), 1 => -9e7..9e7];
    let variance = prop::sample::select(&[0.0, 1e-300, 0.25, 399.0, f64::MAX][..]);
    let sighting = (0..4u64, offset(), offset(), variance, -1.0..=1.0).prop_map(
        |(id, x, y, variance, correlation)| {
            let covariance = Covariance { xx: variance, xy: variance * correlation, yy: variance };
            Sighting { id: TargetId::new(id), position: HERE + Point::new(x, y), covariance }
        },
    );
    let few = prop::collection::vec(sighting.clone(), 0..8);
    let sightings = prop_oneof![30 => few, 1 => prop::collection::vec(sighting, 1024)];
    (-1e6..1e6, prop_oneof![0.0..1.0, -1e4..1e4], sightings)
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
                "camera={height: 5, tilt_deg: 30, vertical_fov_deg: 40}",
                "policy.learning_rate_scale=0",
                "policy.move_cost=1e6",
                "camera.head.settling_time=1",
            ][..],
        ),
        rounds in prop::collection::vec(
            (
                prop_oneof![20 => 1..3i64, 1 => -LIVE / 100..LIVE],
                0..16usize,
                0..200i64,
                any_frame(),
            ),
            1..60,
        ),
    ) {
        let rig = shipped(rig, &[set]);
        let mut policy = forecast_for(&rig);
        let (mut probabilities, mut round) = ([0.0; 8], Round(LIVE));
        for (step, sender, delay, (yaw, phase, sightings)) in rounds {
            let frame = observed(&rig, sender, yaw, phase, sightings);
            if !(1..3).contains(&step) {
                policy.restart();
            }
            round = round + step;
            policy.distribution(&Situation { round, held: held(&policy) }, &mut probabilities);
            prop_assert!(
                probabilities.iter().all(|p| (0.0..=1.0).contains(p)),
                "{probabilities:?}"
            );
            prop_assert!((probabilities.iter().sum::<f64>() - 1.0).abs() < 1e-9);
            prop_assert!(policy.rates.in_slot(0).iter().chain(policy.log_weights()).all(|v| v.is_finite()));
            policy.observe(CameraId(sender), round - delay, &frame);
            policy.observe(if sender % 2 == 0 { ME } else { WEST }, round, &frame);
            prop_assert!(policy.perception.tracker.tracks().len() <= perception::MAX_TRACKS);
            policy.observe_again(round, &frame);
        }
    }
}
