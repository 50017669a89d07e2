use super::*;
use crate::geometry::{Covariance, Point};
use crate::rig::Rig;
use crate::testing::{observed, parsed, sighting_at};

/// Two cameras 20 m apart that face each other, with rounds of 2.5 s.
fn facing_pair(range: f64) -> Rig {
    let text = "{version: 1, round: {period: 2.5}, cameras: [{name: a, position: [0, 0]}, {name: b, position: [20, 0]}]}";
    parsed(text, &[&format!("camera.range={range}")])
}

fn count(rig: &Rig, [a, b]: [Sighting; 2], gap: f64) -> usize {
    let frames = [observed(rig, 0, 0.0, 0.0, vec![a]), observed(rig, 1, 180.0, gap, vec![b])];
    Fusion::new(rig).targets(&frames.each_ref()).len()
}

#[test]
fn frames_seconds_apart_join_only_where_both_cameras_could_see() {
    let two = [8.5, 11.5].map(|x| sighting_at(Point::new(x, 0.0)));
    assert_eq!([15.0, 9.0].map(|range| count(&facing_pair(range), two, 0.8)), [1, 2]);
}

#[test]
fn sightings_of_one_spot_join_even_just_outside_the_modelled_views() {
    let one = [9.9, 10.1].map(|x| sighting_at(Point::new(x, 0.0)));
    assert_eq!(count(&facing_pair(9.0), one, 0.0), 1);
}

#[test]
fn uncertainty_along_a_ray_excuses_no_error_across_it() {
    let covariance = Covariance::elliptical(Point::x(), 1.0, 0.01);
    let vague = Sighting { covariance, ..sighting_at(Point::new(10.0, 0.0)) };
    let count = |other| count(&facing_pair(15.0), [vague, sighting_at(other)], 0.0);
    assert_eq!([Point::new(12.0, 0.0), Point::new(10.0, 2.0)].map(count), [1, 2]);
}

#[test]
fn two_rays_that_cross_fix_a_position_better_than_either() {
    let along = |axis, position| Sighting {
        covariance: Covariance::elliptical(axis, 1.0, 1e-4),
        ..sighting_at(position)
    };
    let rig = facing_pair(15.0);
    let frames = [
        observed(&rig, 0, 0.0, 0.0, vec![along(Point::x(), Point::new(11.0, 0.0))]),
        observed(&rig, 1, 180.0, 0.0, vec![along(Point::y(), Point::new(10.0, 1.0))]),
    ];
    let [fused] = Fusion::new(&rig).targets(&frames.each_ref())[..] else { panic!("not joined") };
    assert!((fused.position - Point::new(10.0, 0.0)).norm() < 1e-3 && fused.variance() < 1e-4);
}

#[test]
fn a_late_sighting_tells_a_track_what_it_would_have_in_time() {
    let estimate = |order: [f64; 3], axis: fn(f64) -> Point| {
        let at = |time: f64| Sighting {
            covariance: Covariance::elliptical(axis(time), 0.1, 0.02),
            ..sighting_at(Point::new(time * time, 1.0))
        };
        let mut track = Track::new(1, &at(order[0]), order[0], 4.0);
        order[1..].iter().for_each(|&time| track.update(&at(time), time));
        track.at(5.0)
    };
    for axis in [|_| Point::x(), crate::geometry::direction] {
        let (in_time, late) = (estimate([0.0, 1.0, 2.0], axis), estimate([2.0, 0.0, 1.0], axis));
        assert!((in_time.position - late.position).norm() < 1e-9);
        assert!((in_time.covariance.matrix() - late.covariance.matrix()).norm() < 1e-9);
    }
    assert!((estimate([0.0, 1.0, 2.0], |_| Point::x()).position.x - 9.57).abs() < 0.01);
}
