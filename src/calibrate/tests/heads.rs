//! A head's speed and settling time, a detector's noise, and frames that make no sense.

use std::rc::Rc;

use proptest::prelude::*;

use super::calibrated;
use super::simulated::{record, run, yard};
use crate::calibrate::plot;
use crate::camera::{JointSample, PixelBox, Place, RawFrame};
use crate::geometry::Lens;
use crate::rig::{Axis, CameraId, Stamp};
use crate::testing::{seeded, settings};

#[test]
fn a_slow_head_is_measured_by_its_feedback_or_else_by_its_pictures() {
    let slow =
        ["policy.kind=tour", "camera.simulated.speed_factor=0.6", "camera.head.slew_rate_deg=80"];
    for feedback in [&[][..], &["camera.head.feedback_topic="]] {
        let rig = run(&yard(&[&slow[..], feedback].concat())).rig;
        for id in rig.ids() {
            let [stated, truth] = [rig[id].joints(), rig.true_joints(id)]
                .map(|all| all.pan.unwrap().rate.to_degrees());
            assert!((stated - 48.0).abs() < 4.0 && (truth - 48.0).abs() < 1e-3, "{stated}");
        }
    }
}

#[test]
fn a_picture_that_is_blurred_for_longer_than_is_stated_raises_the_settling_time() {
    let rig = yard(&["policy.kind=tour", "camera.head.settling_time=0.1"]);
    let (mut frames, mut moved, mut pan) = (record(&rig), Stamp(0), 0.0);
    for frame in frames.iter_mut().filter(|frame| frame.camera.0 == 0) {
        for sample in frame.joints.iter().filter(|one| one.axis == Axis::Pan && !one.commanded) {
            if std::mem::replace(&mut pan, sample.position) != sample.position {
                moved = sample.stamp;
            }
        }
        if frame.taken.since(moved) < 0.55 {
            frame.places.clear();
        }
    }
    let calibration = calibrated(&rig, &frames);
    assert_eq!(calibration.keys(), ["south_west.head.settling_time"], "{calibration}");
    let found = calibration.rig.cameras[0].head.settling_time;
    assert!((0.5..=0.8).contains(&found), "{calibration}");
}

#[test]
fn a_detector_that_is_noisier_than_is_stated_has_its_noise_raised() {
    let noisy = yard(&["camera.detector.noise=0.3", "policy.kind=follow"]);
    let hopeful = noisy
        .with_settings(
            "hopeful",
            &settings(&["camera.detector.noise=0.1", "targets.kind=external"]),
        )
        .unwrap();
    let calibration = calibrated(&hopeful, &record(&noisy));
    let noise = calibration.rig.cameras[0].detector.noise;
    assert!((noise - 0.3).abs() < 0.05, "{calibration}");
}

fn number() -> impl Strategy<Value = f64> {
    let extreme = prop::sample::select(vec![0.0, 1e-300, -1e8, 1e300, f64::NAN]);
    prop_oneof![8 => 0.0..1000.0, 2 => -1.0..1.0, 1 => extreme]
}

fn stamp() -> impl Strategy<Value = Stamp> {
    let regular = (0..20i64).prop_map(|step| Stamp(step * 250_000_000));
    prop_oneof![20 => regular, 1 => any::<i64>().prop_map(Stamp)]
}

fn frame() -> impl Strategy<Value = RawFrame> {
    let place = (any::<bool>(), [number(), number(), number(), number()]).prop_map(
        |(is_box, [a, b, c, d])| match is_box {
            true => Place::Picture(PixelBox { low: [a, b], high: [c, d] }),
            false => Place::Camera([a, b, c].into()),
        },
    );
    let joint = (stamp(), 0..3usize, any::<bool>(), prop_oneof![Just(0.0), number()]).prop_map(
        |(stamp, axis, commanded, position)| JointSample {
            stamp,
            axis: Axis::ALL[axis],
            commanded,
            position,
        },
    );
    let lens = (number(), number()).prop_map(|(focal, k1)| {
        Lens::new([1000.0; 2], [focal; 2], [500.0; 2], "", &[k1 / 1000.0]).ok().map(Rc::new)
    });
    let (places, joints) = (prop::collection::vec(place, 0..6), prop::collection::vec(joint, 0..4));
    (0..3usize, stamp(), places, lens, joints).prop_map(|(camera, taken, places, lens, joints)| {
        RawFrame { camera: CameraId(camera), taken, places, lens, joints }
    })
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn frames_of_nonsense_cause_no_panic_and_move_no_camera(
        frames in prop::collection::vec(frame(), 0..80),
    ) {
        let rig = yard(&[
            "cameras.0.head.kind=none",
            "cameras.1.head.kind=none",
            "cameras.1.detector={kind: pose-array, frame: camera}",
        ]);
        let calibration = calibrated(&rig, &frames);
        let is_move = |key: &String| key.ends_with("position") || key.ends_with("head.offset_deg");
        prop_assert!(!calibration.keys().iter().any(is_move));
        prop_assert!(!(calibration.to_string() + &plot::svg(&calibration)).contains("NaN"));
    }
}
