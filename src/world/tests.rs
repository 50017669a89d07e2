use proptest::prelude::*;

use super::*;
use crate::camera::Place;
use crate::geometry::{Grid, Point};
use crate::rig::{Axes, CameraId, Round, Stamp};
use crate::testing::{seeded, shipped};
use crate::tracking::TargetId;

#[test]
fn clusters_keep_a_course_for_thirty_rounds_at_unit_speed_inside_the_area() {
    let mut targets = Targets::new(&shipped("coverage", &[])).unwrap();
    let rounds: Vec<Vec<Target>> = (0..600).map(|_| targets.next_round()).collect();
    let inside = |target: &Target, margin: f64| {
        target.position.iter().all(|v| (margin..=100.0 - margin).contains(v))
    };
    let mut turns = 0;
    for (round, pair) in (1..).zip(rounds.windows(2)) {
        for (before, after) in pair[0].iter().zip(&pair[1]) {
            assert!(
                inside(after, 0.0)
                    && (before.position + before.velocity * 0.1 - after.position).norm() < 1e-9
            );
            if inside(after, 2.5) {
                assert!((after.velocity.norm() * 0.1 - 1.0).abs() < 0.03);
                let turned = (after.velocity - before.velocity).norm() * 0.1 > 0.06;
                assert!(!turned || round % 30 == 0);
                turns += usize::from(turned);
            }
        }
    }
    assert!(turns > 1000, "{turns}");
}

#[test]
fn linear_gaussian_targets_have_the_speed_and_the_noise_that_the_filter_assumes() {
    let rig =
        shipped("information", &["targets.area=[[-1e6, -1e6], [1e6, 1e6]]", "round.period=1"]);
    let mut targets = Targets::new(&rig).unwrap();
    let velocities: Vec<Point> = (0..60_000).map(|_| targets.next_round()[0].velocity).collect();
    let rms = |squares: Vec<f64>| (squares.iter().sum::<f64>() / squares.len() as f64).sqrt();
    assert!((rms(velocities.iter().map(Point::norm_squared).collect()) - 1.0).abs() < 0.05);
    let kick = rms(velocities.windows(2).map(|pair| (pair[1].x - pair[0].x).powi(2)).collect());
    assert!((kick - rig.objective.process_noise).abs() < 0.005, "{kick}");
}

#[test]
fn a_timeline_carries_on_when_time_jumps() {
    let rig = shipped("coverage", &[]);
    let (mut timeline, mut targets) = (Timeline::new(&rig).unwrap(), Targets::new(&rig).unwrap());
    for round in [1_000_000, 1_000_001, 5, 6, 9_000_000_000].map(Round) {
        let scene = timeline.scene(round);
        assert_eq!(
            (scene.start(), scene.targets()),
            (rig.period().start(round), &targets.next_round()[..])
        );
    }
}

#[test]
fn the_detector_misses_invents_and_blurs_at_the_rates_asked_for() {
    let rig = shipped(
        "coverage",
        &["camera.detector={miss_rate: 0.2, false_alarms: 0.5, noise: 0.5, identities: shared}"],
    );
    let position = Point::new(22.5, 12.5);
    let scene = Scene::new(
        Stamp(0),
        vec![Target { id: TargetId::MIN, position, velocity: Point::zeros() }],
    );
    let mut hardware = Hardware::new(&rig, CameraId(0));
    let detections = (0..10_000).flat_map(|_| hardware.expose(&scene, Stamp(0)));
    let (real, invented): (Vec<_>, Vec<_>) =
        detections.partition(|detection| detection.id == Some(TargetId::MIN));
    assert!((7850..8150).contains(&real.len()) && (4750..5250).contains(&invented.len()));
    let error = |place| {
        if let Place::Map(at) = place { (at - position).norm_squared() / 2.0 } else { f64::NAN }
    };
    let variance =
        real.iter().map(|detection| error(detection.place)).sum::<f64>() / real.len() as f64;
    assert!((variance - 0.25).abs() < 0.01, "{variance}");
}

#[test]
fn a_frame_is_of_its_own_instant_once_the_head_has_turned_and_settled() {
    let rig = shipped("coverage", &["camera.head={slew_rate_deg: 90, settling_time: 0.5}"]);
    // It enters the northward sector of cam00 from out of range after 1 s.
    let target = Target {
        id: TargetId::MIN,
        position: Point::new(12.5, 42.5),
        velocity: Point::new(0.0, -10.0),
    };
    let (scene, mut hardware) =
        (Scene::new(Stamp(0), vec![target]), Hardware::new(&rig, CameraId(0)));
    let settled =
        hardware.command(Stamp(0), Axes { pan: Some(90f64.to_radians()), ..Axes::default() });
    assert_eq!(settled, Stamp(0).plus(1.5));
    assert!((hardware.aim(Stamp(0).plus(0.5)).pan.to_degrees() - 45.0).abs() < 1e-9);
    assert_eq!(hardware.expose(&scene, Stamp(0).plus(0.9)), []);
    let Place::Map(seen) = hardware.expose(&scene, settled)[0].place else {
        panic!("not in the map")
    };
    assert!((seen - Point::new(12.5, 27.5)).norm() < 1e-9);
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn the_grid_misses_no_point_and_repeats_none(
        points in prop::collection::vec([-50.0..50.0, -50.0..50.0], 0..100),
        flatten in prop::sample::select(&[0.0, 1e-9, 1.0, 1e6][..]),
        centre in [-80.0..80.0, -80.0..80.0],
        radius in 0.0..60.0,
    ) {
        let points: Vec<Point> =
            points.iter().map(|[x, y]: &[f64; 2]| Point::new(*x, y * flatten)).collect();
        let near = |index: &usize| (points[*index] - Point::from(centre)).norm() <= radius;
        let mut found = Vec::new();
        Grid::new(points.iter().copied())
            .near(centre.into(), radius, |index| found.extend(Some(index).filter(near)));
        found.sort_unstable();
        prop_assert_eq!(found, (0..points.len()).filter(near).collect::<Vec<_>>());
    }
}
