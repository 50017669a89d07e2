//! Real people, seen by seven fixed cameras. `--nocapture` prints docs/calibration.md's figures.

use rand::{Rng, SeedableRng};
use rayon::prelude::*;
use serde_json::Value;

use super::calibrated;
use super::square::{AnnotatedFrame, NAMES, Square, accuracy, observations, rig_of, shift};
use crate::calibrate::Calibration;
use crate::camera::RawFrame;
use crate::rig::{Random, Rig, Round};
use crate::score::Misalignment;

/// The number of frames in 30 s.
const WINDOW: usize = 60;

fn raw(played: Vec<Vec<AnnotatedFrame>>) -> Vec<RawFrame> {
    played.into_iter().flatten().map(|annotated| annotated.frame).collect()
}

fn spoilt(cameras: &[Value], random: &mut Random) -> Vec<Value> {
    let errors = [
        ("/head/offset_deg", 4.0),
        ("/tilt_deg", 4.0),
        ("/roll_deg", 4.0),
        ("/height", 0.25),
        ("/position/0", 0.15),
        ("/position/1", 0.15),
    ];
    let mut cameras = cameras.to_vec();
    for camera in &mut cameras {
        errors
            .iter()
            .for_each(|&(key, most)| shift(camera, key, random.random_range(-most..=most)));
    }
    cameras
}

/// Calibrates from the first 30 s, and gives the median error over the last 10 s before and after.
fn corrected(square: &Square, rig: &Rig) -> (Calibration, [f64; 2]) {
    let mut random = Random::seed_from_u64(1);
    let mut frames = raw(square.play(0..WINDOW, &mut random));
    frames.retain(|frame| frame.camera.0 < rig.cameras.len());
    let (calibration, later) = (calibrated(rig, &frames), square.play(100..120, &mut random));
    let errors = [rig, &calibration.rig].map(|rig| accuracy(rig, &later).median_error);
    println!("{calibration}\nmedian error {errors:.2?}");
    (calibration, errors)
}

/// For each seed, whether wrong mounts are corrected well enough from the 30 s at its first frame.
fn targets_met(seeds: Vec<(u64, usize)>) -> Vec<bool> {
    let is_met = |(seed, start): (u64, usize)| {
        let (square, mut random) = (Square::load().unwrap(), Random::seed_from_u64(seed));
        let wrong = rig_of(&spoilt(&square.cameras, &mut random));
        let calibration = calibrated(&wrong, &raw(square.play(start..start + WINDOW, &mut random)));
        // It is judged on 10 s that it was not given.
        let first = (start + 100) % 180;
        let (played, people) =
            (square.play(first..first + 20, &mut random), square.mean_count(first..first + 20));
        let rigs = [&wrong, &calibration.rig, &rig_of(&square.cameras)];
        let [before, after, truth] = rigs.map(|rig| accuracy(rig, &played));
        println!(
            "seed {seed}: {before:.3?} -> {after:.3?}; true rig {truth:.3?}; {people:.2} people"
        );
        assert!(after.median_error < before.median_error && before.median_error > 0.5);
        after.median_error <= 0.25 && (after.mean_count / people - 1.0).abs() <= 0.08
    };
    seeds.into_par_iter().map(is_met).collect()
}

#[test]
fn wrong_mounts_are_corrected_from_thirty_seconds() {
    if Square::load().is_some() {
        assert_eq!(targets_met(vec![(0, 0), (1, 70), (2, 140)]), [true; 3]);
    }
}

#[test]
#[ignore = "it takes a minute, and gives the figures of docs/calibration.md"]
fn wrong_mounts_are_corrected_in_nineteen_seeds_of_twenty() {
    let met = targets_met((0..20).map(|index| (100 + index as u64, 140 * index / 19)).collect());
    assert!(met.into_iter().filter(|&is_met| is_met).count() >= 19);
}

#[test]
fn a_rig_that_is_right_is_left_as_it_is() {
    let Some(square) = Square::load() else { return };
    let rig = rig_of(&square.cameras);
    let (calibration, _) = corrected(&square, &rig);
    assert_eq!(calibration.keys(), [""; 0]);
    assert_eq!(calibration.rig.digest(), rig.digest());
    assert!(calibration.advice.is_empty() && calibration.after.unwrap().median_gap < 0.4);
}

#[test]
fn a_knocked_camera_is_turned_back_and_the_others_hardly_change() {
    let Some(square) = Square::load() else { return };
    let mut cameras = square.cameras.clone();
    shift(&mut cameras[2], "/head/offset_deg", 25.0);
    shift(&mut cameras[2], "/tilt_deg", -9.0);
    let (calibration, [_, after]) = corrected(&square, &rig_of(&cameras));
    let truth = rig_of(&square.cameras);
    for id in truth.ids().filter(|id| id.0 != 2) {
        let [found, truth] =
            [&calibration.rig, &truth].map(|rig| rig[id].mount().pose(rig[id].home()));
        assert!(found.rotation.angle_to(&truth.rotation) < 0.2f64.to_radians());
        assert!((found.translation.vector - truth.translation.vector).norm() < 0.1);
    }
    let [found, truth] =
        [calibration.rig, rig_of(&square.cameras)].map(|rig| rig.cameras[2].home());
    assert!(
        (found.pan - truth.pan).hypot(found.tilt - truth.tilt) < 0.7f64.to_radians() && after < 0.2
    );
}

#[test]
fn a_picture_that_is_upside_down_is_found() {
    let Some(square) = Square::load() else { return };
    let mut cameras = spoilt(&square.cameras, &mut Random::seed_from_u64(2));
    shift(&mut cameras[4], "/roll_deg", 180.0);
    let (calibration, [_, after]) = corrected(&square, &rig_of(&cameras));
    assert!(calibration.rig.cameras[4].mount().roll.cos() > 0.99 && after < 0.25);
}

#[test]
fn a_fixed_camera_that_lags_is_found_from_how_people_walk() {
    let Some(square) = Square::load() else { return };
    let mut frames = raw(square.play(0..WINDOW, &mut Random::seed_from_u64(3)));
    frames
        .iter_mut()
        .filter(|frame| frame.camera.0 == 1)
        .for_each(|frame| frame.taken = frame.taken.plus(0.5));
    let calibration = calibrated(&rig_of(&square.cameras), &frames);
    assert_eq!(calibration.keys(), ["CVLab2.detector.stream_lag"], "{calibration}");
    assert!((calibration.rig.cameras[1].detector.stream_lag - 0.5).abs() < 0.1, "{calibration}");
}

#[test]
fn one_camera_alone_is_levelled_and_told_to_measure_the_rest() {
    let Some(square) = Square::load() else { return };
    let mut camera = square.cameras[0].clone();
    let right = corrected(&square, &rig_of(&[camera.clone()])).0;
    assert_eq!(right.keys(), [""; 0]);
    shift(&mut camera, "/tilt_deg", 3.0);
    shift(&mut camera, "/roll_deg", -3.0);
    let (calibration, [before, after]) = corrected(&square, &rig_of(&[camera]));
    assert_eq!(calibration.keys(), ["CVLab1.tilt_deg", "CVLab1.roll_deg"]);
    assert!(after < before / 4.0 && calibration.after.is_none());
    assert!(calibration.advises("One camera alone cannot show them"));
}

#[test]
fn cameras_that_see_different_crowds_are_not_turned_until_they_seem_to_agree() {
    let Some(square) = Square::load() else { return };
    let mut random = Random::seed_from_u64(4);
    let [early, late] = [0, 60].map(|start| square.play(start..start + WINDOW, &mut random));
    let mut frames = Vec::new();
    for (early, late) in early.iter().zip(&late) {
        // The second camera's crowd is another, which also stands elsewhere.
        let stranger = RawFrame { places: late[2].frame.places.clone(), ..early[1].frame.clone() };
        frames.extend([early[0].frame.clone(), stranger]);
    }
    let mut cameras = [square.cameras[0].clone(), square.cameras[2].clone()];
    shift(&mut cameras[1], "/position/0", 4.0);
    shift(&mut cameras[1], "/position/1", 5.0);
    let calibration = calibrated(&rig_of(&cameras), &frames);
    assert_eq!(calibration.keys(), [""; 0], "{calibration}");
    assert!(calibration.advises("Walk where CVLab1 and CVLab3 both see you"), "{calibration}");
}

/// The faults of a running rig after each frame, when its file is `knocked` from the 30th frame on.
fn faults(square: &Square, cameras: usize, knocked: &[Value], frames: usize) -> Vec<Vec<String>> {
    let rigs = [&square.cameras, knocked].map(|all| rig_of(&all[..cameras]));
    let mut misalignment = Misalignment::new(&rigs[0]);
    let after_frame = |(index, frames): (usize, Vec<AnnotatedFrame>)| {
        let seen = observations(&rigs[usize::from(index >= 30)], &frames);
        misalignment.observe(Round(index as i64), &rigs[0].ids().zip(&seen).collect::<Vec<_>>());
        let due = if index % 4 == 3 { misalignment.faults() } else { Vec::new() };
        due.into_iter().map(|fault| fault.message).collect()
    };
    square
        .play(0..frames, &mut Random::seed_from_u64(5))
        .into_iter()
        .enumerate()
        .map(after_frame)
        .collect()
}

#[test]
fn a_running_rig_names_a_knocked_camera_and_no_other() {
    let Some(square) = Square::load() else { return };
    for cameras in [2, 7] {
        assert_eq!(faults(&square, cameras, &square.cameras, 200).concat(), [""; 0]);
    }
    let knocks = [
        ("/head/offset_deg", 4.0),
        ("/tilt_deg", 2.0),
        ("/roll_deg", 6.0),
        ("/head/offset_deg", -30.0),
    ];
    for (camera, (key, by)) in (0..NAMES.len()).zip(knocks.into_iter().cycle()) {
        let mut knocked = square.cameras.clone();
        shift(&mut knocked[camera], key, by);
        let said = faults(&square, 7, &knocked, 120);
        let first = said.iter().position(|faults| !faults.is_empty());
        println!("{} {key} {by}: from frame {first:?}, {:?}", NAMES[camera], said[119]);
        assert!(first.is_some_and(|frame| frame >= 30));
        assert!(
            said.concat()
                .iter()
                .all(|fault| fault.starts_with(&format!("{} no longer", NAMES[camera])))
        );
    }
    let mut knocked = square.cameras.clone();
    shift(&mut knocked[0], "/head/offset_deg", 6.0);
    let said = faults(&square, 2, &knocked, 120).concat();
    assert!(said.last().unwrap().contains("CVLab1"), "{said:?}");
}
