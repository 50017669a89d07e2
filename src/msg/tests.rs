use std::rc::Rc;

use proptest::prelude::*;

use super::wire::Message;
use super::*;
use crate::camera::{Camera, Detection, Frame, Origin, Output, Place, Report};
use crate::geometry::{Aim, Covariance, Point};
use crate::rig::{Axis, CameraId, Rig};
use crate::score::Scorer;
use crate::sim::RunError;
use crate::sim::{self, Traffic};
use crate::testing::{seeded, shipped, sighting_at};
use crate::tracking::{Observation, Sighting};

fn small(set: &[&str]) -> Rig {
    shipped(
        "information",
        &[
            &[
                "grid.rows=1",
                "grid.columns=2",
                "round.horizon=30",
                "targets.area=[[0, 0], [50, 25]]",
            ],
            set,
        ]
        .concat(),
    )
}

#[test]
fn every_message_of_a_run_comes_back_as_it_was_sent() {
    let (rig, mut sightings) = (small(&[]), 0);
    sim::run::<RunError>(&rig, false, |_, traffic| {
        match traffic {
            Traffic::Heading(heading) => {
                sightings += heading.played.observation.as_ref().unwrap().sightings.len();
                assert_eq!(
                    &&decode_heading(
                        &rig,
                        &encode_heading(&rig, heading, Form::Plain),
                        Form::Plain
                    )
                    .unwrap(),
                    heading
                );
            }
            Traffic::Report(report) => {
                assert_eq!(
                    &&decode_report(&rig, &encode_report(&rig, report, Form::Plain), Form::Plain)
                        .unwrap(),
                    report
                )
            }
            Traffic::Truth(scene) => assert_eq!(
                decode_truth(&rig, &encode_truth(&rig, scene)).unwrap().targets(),
                scene.targets()
            ),
            Traffic::RawFrame(_) | Traffic::Scored(_) => {}
        }
        Ok(())
    })
    .unwrap();
    assert!(sightings > 100);
}

/// A report of one sighting at (22.5, 12.5), which is due east of the camera.
fn report_with(rig: &Rig, covariance: Covariance) -> Report {
    let sighting = Sighting { covariance, ..sighting_at(Point::new(22.5, 12.5)) };
    let aim = Aim { pan: 0.1, tilt: 0.3, zoom: 1.5 };
    let viewpoint = rig.model(CameraId(0)).viewpoint(aim);
    let observation =
        Some(Rc::new(Observation { viewpoint, phase: 0.0, sightings: vec![sighting] }));
    let plain = wire::Report {
        camera: "cam00".into(),
        probability: 1.0,
        probabilities: vec![0.0; rig.cameras[0].actions()],
        ..Default::default()
    };
    let mut report = decode_report(rig, &plain.encode(), Form::Plain).unwrap();
    (report.played.aim, report.played.observation) = (aim, observation);
    report
}

#[test]
fn only_a_detailed_message_keeps_the_whole_aim_and_the_whole_covariance() {
    let rig = shipped(
        "coverage",
        &["camera={height: 4, tilts_deg: [20, 40], detector: {kind: detection-2d, noise: 0.5}}"],
    );
    let through =
        |report: &Report, form| decode_report(&rig, &encode_report(&rig, report, form), form);
    let report = report_with(&rig, Covariance { xx: 1.75, xy: 0.1, yy: 0.25 });
    assert_eq!(through(&report, Form::Detailed).unwrap(), report);
    let plain = through(&report, Form::Plain).unwrap().played;
    assert_eq!(plain.aim, Aim { pan: 0.1, tilt: 20f64.to_radians(), zoom: 1.0 });
    assert_eq!(
        plain.observation.unwrap().sightings[0].covariance,
        Covariance { xx: 1.75, xy: 0.0, yy: 0.25 }
    );
    let impossible = report_with(&rig, Covariance { xx: 1.0, xy: 2.0, yy: 1.0 });
    assert!(matches!(through(&impossible, Form::Detailed), Err(Rejected::Field("covariance"))));
}

#[test]
fn plain_copies_are_dropped_only_from_a_process_that_is_heard_in_detail() {
    let (mut played, mut filter) =
        (report_with(&small(&[]), Covariance::default()).played, DuplicateFilter::new(2));
    let admitted = [(Form::Plain, 1), (Form::Detailed, 1), (Form::Plain, 1), (Form::Plain, 2)].map(
        |(form, instance)| {
            played.origin.instance = instance;
            filter.admits(form, &played)
        },
    );
    assert_eq!(admitted, [true, true, false, true]);
}

#[test]
fn a_heading_is_refused_for_its_own_reason() {
    let good = wire::Heading { camera: "cam01".into(), observed: true, ..Default::default() };
    let nan = vec![wire::Sighting { x: f64::NAN, ..Default::default() }];
    let rig = small(&[]);
    assert!(decode_heading(&rig, &good.encode(), Form::Plain).is_ok());
    for (bad, reason) in [
        (wire::Heading { camera: "cam99".into(), ..good.clone() }, "sender"),
        (wire::Heading { action: 8, ..good.clone() }, "action"),
        (wire::Heading { yaw: f64::NAN, ..good.clone() }, "yaw"),
        (wire::Heading { round: u64::MAX, ..good.clone() }, "wild"),
        (wire::Heading { sightings: nan, ..good.clone() }, "x or y"),
    ] {
        assert!(
            decode_heading(&rig, &bad.encode(), Form::Plain)
                .unwrap_err()
                .to_string()
                .contains(reason),
            "{reason}"
        );
    }
}

/// The numbers are mostly plausible, so that messages get past the checks and into the cores.
fn number() -> impl Strategy<Value = f64> {
    let extreme = prop::sample::select(&[0.0, 1e-320, 1e4, -1e8, 1e8, f64::MAX][..]);
    prop_oneof![40 => 0.0..1.0, 20 => 0.0..50.0, 2 => extreme, 1 => prop::num::f64::ANY]
}

/// One step of a run: the time moves, and then a message of each kind is made of these values.
#[derive(Debug)]
struct Step {
    nanos: i64,
    /// How many rounds the messages are ahead of the clock.
    ahead: i64,
    yaw: f64,
    phase: f64,
    joint: f64,
    age: f64,
    sightings: Vec<wire::Sighting>,
}

fn step() -> impl Strategy<Value = Step> {
    let nanos = prop_oneof![30 => 0..150_000_000i64, 1 => -1_000_000_000_000..1_000_000_000_000i64];
    let ahead = prop_oneof![20 => -12..3i64, 1 => any::<i64>()];
    let sighting = (0..4u64, prop::array::uniform3(number()))
        .prop_map(|(id, [x, y, variance])| wire::Sighting { id, x, y, variance });
    (nanos, ahead, prop::array::uniform4(number()), prop::collection::vec(sighting, 0..4)).prop_map(
        |(nanos, ahead, [yaw, phase, joint, age], sightings)| Step {
            nanos,
            ahead,
            yaw,
            phase,
            joint,
            age,
            sightings,
        },
    )
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn arbitrary_bytes_are_refused_or_decoded(
        noise in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..8),
        cut in 0..60usize,
    ) {
        let rig = small(&[]);
        let (camera, sightings) = (String::from("cam01"), vec![wire::Sighting::default(); 2]);
        for mut bytes in [
            wire::Heading {
                camera: camera.clone(),
                sightings: sightings.clone(),
                ..Default::default()
            }
            .encode(),
            wire::Report {
                camera,
                sightings,
                probability: 1.0,
                probabilities: vec![0.0; 8],
                ..Default::default()
            }
            .encode(),
            wire::GroundTruth {
                targets: vec![wire::Target { id: 1, ..Default::default() }; 2],
                ..Default::default()
            }
            .encode(),
        ] {
            noise.iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = *byte);
            for bytes in [&bytes[..], &bytes[..cut]] {
                let rounds = [
                    decode_heading(&rig, bytes, Form::Plain).map(|h| h.played),
                    decode_report(&rig, bytes, Form::Plain).map(|r| r.played),
                ];
                prop_assert!(
                    rounds.iter().flatten().all(|one| one.action < 8 && one.aim.pan.is_finite())
                );
                prop_assert!(
                    decode_truth(&rig, bytes)
                        .iter()
                        .flat_map(|scene| scene.targets())
                        .all(|t| t.position.norm().is_finite())
                );
            }
        }
    }

    #[test]
    fn arbitrary_values_leave_the_camera_and_the_scorer_finite(
        steps in prop::collection::vec(step(), 1..120),
        objective in
            prop::sample::select(&["objective.kind=coverage", "objective.kind=information"][..]),
        policy in prop::sample::select(&["policy.kind=dog-iu", "policy.kind=dog"][..]),
        expects_truth: bool,
    ) {
        let rig = small(&[
            objective,
            policy,
            "camera.head={slew_rate_deg: 2000, limits_deg: [-90, 170]}",
        ]);
        let mut camera = Camera::new(&rig, CameraId(0), Origin::default());
        let (mut scorer, mut now) =
            (Scorer::new(&rig, expects_truth, None).with_audit(&rig), Stamp(1 << 50));
        for Step { nanos, ahead, yaw, phase, joint, age, sightings } in steps {
            now = Stamp(now.0 + nanos);
            camera.handle_time(now);
            let (round, taken) =
                ((rig.period().round_at(now) + ahead).0 as u64, now.plus(-age / 100.0));
            let (camera_name, header) = (
                String::from("cam01"),
                wire::Header { stamp: taken.into(), frame_id: String::new() },
            );
            let heading = wire::Heading {
                camera: camera_name.clone(),
                round,
                yaw,
                phase,
                observed: true,
                sightings: sightings.clone(),
                ..Default::default()
            };
            decode_heading(&rig, &heading.encode(), Form::Plain)
                .into_iter()
                .for_each(|heading| camera.handle_heading(now, heading));
            camera.handle_feedback(taken, Axis::Pan, joint);
            let detection = |&wire::Sighting { id, x, y, variance }| Detection {
                id: id.try_into().ok(),
                place: Place::Map(Point::new(x, y)),
                variance: Some(variance),
            };
            let detections = sightings.iter().map(detection).collect();
            let frame = Frame { stamp: taken, taken, detections, lens: None, base: None };
            camera.handle_frame(now, &frame);

            let target = |&wire::Sighting { id, x, y, variance }| {
                wire::Target { id: id + 1, x, y, vx: variance, vy: 0.0 }
            };
            let targets = sightings.iter().map(target).collect();
            decode_truth(&rig, &wire::GroundTruth { header, targets }.encode())
                .into_iter()
                .for_each(|scene| scorer.handle_truth(Rc::new(scene)));
            let estimates = vec![wire::Estimate {
                round: round.wrapping_sub(1),
                reward: age,
                gain: joint,
                state: ahead as u8 % 4,
            }];
            let report = wire::Report {
                camera: camera_name,
                round,
                yaw,
                phase,
                observed: true,
                sightings,
                estimates,
                measured: taken.into(),
                probability: joint,
                probabilities: vec![0.125; 8],
                ..Default::default()
            };
            decode_report(&rig, &report.encode(), Form::Plain)
                .into_iter()
                .for_each(|report| scorer.handle_report(report));
            while let Some(output) = camera.poll_output() {
                match output {
                    Output::Command(command) => {
                        let pan = command.joints.pan.unwrap().to_degrees();
                        prop_assert!((-90.001..170.001).contains(&pan));
                    }
                    Output::Heading(heading) => {
                        let bytes = encode_heading(&rig, &heading, Form::Plain);
                        prop_assert!(decode_heading(&rig, &bytes, Form::Plain).is_ok());
                    }
                    Output::Report(report) => {
                        let bytes = encode_report(&rig, &report, Form::Plain);
                        scorer.handle_report(decode_report(&rig, &bytes, Form::Plain).unwrap());
                    }
                }
            }
            camera.faults(&rig, now);
            while let Some(scored) = scorer.poll() {
                prop_assert!(scored.score.reward.is_finite());
            }
        }
    }
}
