//! Turning heads, in the simulator. `--nocapture` prints docs/calibration.md's figures.

use super::calibrated;
use crate::calibrate::Calibration;
use crate::camera::{Place, RawFrame};
use crate::geometry::wrap;
use crate::rig::Rig;
use crate::sim::{self, RunError, Traffic};
use crate::testing::{settings, shipped};

/// Four pan-tilt heads round a yard, as the template has them, for two minutes.
pub fn yard(set: &[&str]) -> Rig {
    let usual = [
        "targets.kind=clusters",
        "round.horizon=48",
        "camera.vertical_fov_deg=35",
        "camera.detector.miss_rate=0.1",
        "camera.detector.noise=0.1",
        "targets.speed_per_round=2.5",
        "camera.tilt_deg=20",
    ];
    shipped("hardware", &[&usual, set].concat())
}

/// The plaza's real people, seen in boxes by heads with no feedback, for two minutes.
fn plaza(set: &[&str]) -> Rig {
    let usual =
        ["round.horizon=150", "camera.detector.kind=detection-2d", "camera.vertical_fov_deg=40"];
    shipped("plaza", &[&usual, set].concat())
}

pub fn record(rig: &Rig) -> Vec<RawFrame> {
    let mut frames = Vec::new();
    let keep = |_, traffic: &Traffic| {
        if let Traffic::RawFrame(frame) = traffic {
            frames.push((*frame).clone());
        }
        Ok::<_, RunError>(())
    };
    sim::run(rig, false, keep).unwrap();
    frames
}

pub fn run(rig: &Rig) -> Calibration {
    let calibration = calibrated(rig, &record(rig));
    println!("{calibration}");
    calibration
}

/// The most by which any aim of any camera truly differs from the rig file, in degrees.
fn worst_angle(rig: &Rig) -> f64 {
    let errors = rig.ids().flat_map(|id| {
        let (truth, stated) = (rig.model(id).mount, rig[id].mount());
        rig[id]
            .aims()
            .into_iter()
            .map(move |aim| truth.pose(aim).rotation.angle_to(&stated.pose(aim).rotation))
    });
    errors.fold(0.0, f64::max).to_degrees()
}

fn watched(rig: &Rig) -> f64 {
    let rig = rig.with_settings("longer", &settings(&["round.horizon=250"])).unwrap();
    sim::mean_watching(&sim::repeat(&rig, 2, false, &|_| ()).unwrap()).watched
}

const FAULTS: [&str; 4] = [
    "camera.simulated.mount_error_deg=3",
    "cameras.1.simulated.reversed_pan=true",
    "camera.simulated.stream_lag=0.5",
    "cameras.2.simulated.position_error=[0.15, -0.15, 0.25]",
];

#[test]
fn wrong_mounts_a_reversed_pan_and_a_lag_are_found_with_and_without_feedback() {
    // The plaza's cameras seldom see one person together, so they are placed less well.
    for (wrong, degrees) in [(yard(&FAULTS), 0.8), (plaza(&FAULTS), 2.5)] {
        let calibration = run(&wrong);
        let rig = &calibration.rig;
        let signs: Vec<_> =
            calibration.keys().into_iter().filter(|key| key.ends_with("sign")).collect();
        assert_eq!(signs, [format!("{}.head.sign", rig.cameras[1].name)]);
        assert!(rig.cameras.iter().all(|camera| (camera.detector.stream_lag - 0.5).abs() <= 0.05));
        println!("worst angle {:.2}° -> {:.2}°", worst_angle(&wrong), worst_angle(rig));
        assert!(worst_angle(rig) < degrees);
    }
}

#[test]
fn watched_comes_back_to_that_of_the_true_rig() {
    let wrong = plaza(&FAULTS);
    let corrected = run(&wrong).rig;
    // The true rig states the same world exactly.
    let mut exact = vec!["camera.detector.stream_lag=0.5".to_owned()];
    for id in wrong.ids() {
        let (truth, camera) = (wrong.model(id).mount, &wrong[id]);
        let keys = [
            ("position", format!("[{}, {}]", truth.position.x, truth.position.y)),
            ("height", truth.height.to_string()),
            ("head.sign", truth.pan_sign.to_string()),
            ("head.offset_deg", wrap(truth.true_pan(camera.home())).to_degrees().to_string()),
            ("tilt_deg", (camera.tilt_deg + truth.tilt_error.to_degrees()).to_string()),
            ("roll_deg", truth.roll.to_degrees().to_string()),
        ];
        exact.extend(keys.map(|(key, value)| format!("cameras.{}.{key}={value}", id.0)));
    }
    let exact = plaza(&exact.iter().map(String::as_str).collect::<Vec<_>>());
    let [wrong, corrected, exact] = [wrong, corrected, exact].map(|rig| watched(&rig));
    println!("watched: wrong {wrong:.3}, corrected {corrected:.3}, true rig {exact:.3}");
    assert!(corrected > 0.98 * exact && wrong < 0.95 * exact);
}

#[test]
fn heads_that_are_right_are_left_as_they_are() {
    for rig in [yard(&[]), plaza(&[])] {
        assert_eq!(run(&rig).keys(), [""; 0]);
    }
}

/// With one frame a round, some of people's walking between two cameras' frames passes for noise.
#[test]
fn right_heads_with_one_frame_a_round_keep_their_mounts_and_their_timing() {
    let keys = run(&plaza(&["camera.detector.frame_interval=0", "policy.kind=random"])).keys();
    assert!(keys.iter().all(|key| key.ends_with("noise")), "{keys:?}");
}

#[test]
fn a_leaning_axis_and_a_picture_that_is_upside_down_are_found() {
    let set = [
        "policy.kind=tour",
        "cameras.0.simulated.lean_error_deg=[3, -2]",
        "cameras.3.simulated.angle_error_deg=[2, 0, 180]",
    ];
    let calibration = run(&plaza(&set));
    assert!(calibration.keys().contains(&"south.head.lean_deg".into()));
    assert!(worst_angle(&calibration.rig) < 1.0);
}

#[test]
fn a_detector_of_points_has_its_angles_corrected_and_its_height_left_alone() {
    let set = [
        "camera.detector.kind=detection-3d",
        "camera.detector.frame=optical",
        "camera.simulated.mount_error_deg=4",
    ];
    let calibration = run(&plaza(&set));
    assert!(worst_angle(&calibration.rig) < 1.0);
    assert!(!calibration.keys().iter().any(|key| key.ends_with("height")));
}

#[test]
fn a_listed_heading_that_the_head_cannot_reach_after_all_is_brought_within_its_limits() {
    let set = [
        "policy.kind=tour",
        "cameras.0.headings_deg=[22.5, 90, 157.5]",
        "cameras.0.simulated.angle_error_deg=[6, 0, 0]",
    ];
    let rig = run(&plaza(&set)).rig;
    let pans: Vec<f64> = rig.cameras[0].aims().iter().map(|aim| aim.pan.to_degrees()).collect();
    assert!((pans[0] - 28.5).abs() < 0.7 && (pans[2] - 157.5).abs() < 1e-9, "{pans:?}");
}

#[test]
fn an_empty_scene_and_cameras_that_share_no_ground_are_told_so() {
    let empty = run(&yard(&["targets.count=0", "round.horizon=8"]));
    assert!(empty.is_unchanged() && empty.after.is_none() && empty.advises("it saw nobody"));
    let apart = run(&plaza(&[
        "camera.range=6",
        "cameras=[{name: a, position: [7.75, 0], head: {offset_deg: 90}}, \
         {name: b, position: [7.75, 14], head: {offset_deg: -90}}]",
        "camera.simulated.angle_error_deg=[3, 0, 0]",
    ]));
    assert!(apart.is_unchanged() && apart.advises("No other camera shares ground with it"));
}

#[test]
fn nobody_in_a_private_zone_is_recorded_even_while_a_head_sweeps_over_it() {
    let set = [
        "policy.kind=tour",
        "round.horizon=40",
        "camera.detector={kind: detection-3d, frame: camera, frame_interval: 0.1}",
        "cameras=[{name: a, position: [7.75, 0], headings_deg: [25, 155], head: {offset_deg: 90}}]",
        "round.period=2",
    ];
    let zone =
        "zones=[{name: door, private: true, polygon: [[7, 4], [8.5, 4], [8.5, 10], [7, 10]]}]";
    let inside = |rig: &Rig| {
        let frames = record(rig);
        let mut footage = crate::calibrate::Footage::new(rig);
        frames.iter().for_each(|frame| footage.add(rig, frame));
        let stream = &footage.streams[0];
        let joints = crate::calibrate::joints::Joints::new(
            &rig.cameras[0],
            stream,
            rig.cameras[0].head.slew_rate(),
        );
        assert!(stream.detections() > 20);
        let places = stream
            .frames
            .iter()
            .flat_map(|frame| frame.places.iter().map(|place| (frame.stamp, place)));
        let is_inside = |&(time, place): &(f64, &Place)| {
            let (Place::Camera(point), Some(aim)) = (place, joints.aim(time)) else { return false };
            let at = rig.cameras[0].mount().pose(aim) * nalgebra::Point3::from(*point);
            (7.0..8.5).contains(&at.x) && (4.0..10.0).contains(&at.y)
        };
        places.filter(is_inside).count()
    };
    assert!(inside(&plaza(&set)) > 10);
    assert_eq!(inside(&plaza(&[&set[..], &[zone]].concat())), 0);
}
