//! Boxes, drawn here by plain trigonometry, through a camera's projector.

use std::rc::Rc;

use super::projector::Projector;
use super::*;
use crate::geometry::{Aim, Lens, Point};
use crate::rig::{CameraId, Stamp};
use crate::testing::parsed;
use crate::tracking::Sighting;

const SIZE: [f64; 2] = [1280.0, 720.0];
/// This makes the picture 50° wide.
const FOCAL: f64 = 1372.5;
const TILT: f64 = 25.0;

/// The row of the picture that shows a point so far ahead and so high, from a 4 m mast.
fn row(ahead: f64, height: f64, zoom: f64) -> f64 {
    360.0 + FOCAL * zoom * ((4.0 - height).atan2(ahead) - TILT.to_radians()).tan()
}

fn person(ahead: f64, zoom: f64) -> PixelBox {
    PixelBox { low: [600.0, row(ahead, 1.8, zoom)], high: [680.0, row(ahead, 0.0, zoom)] }
}

fn locate(set: &[&str], zoom: f64, lens: Lens, outline: PixelBox) -> Option<Sighting> {
    let rig =
        parsed("{version: 1, cameras: [{name: a, position: [0, 0], height: 4, fov_deg: 50}]}", set);
    let detections = vec![Detection { id: None, place: Place::Picture(outline), variance: None }];
    let frame = Frame {
        stamp: Stamp(0),
        taken: Stamp(0),
        detections,
        lens: Some(Rc::new(lens)),
        base: None,
    };
    let aim = Aim { pan: 0.0, tilt: TILT.to_radians(), zoom };
    Projector::new(&rig, CameraId(0)).observe(&frame, aim, 0.0).observation.sightings.pop()
}

fn lens(size: [f64; 2], zoom: f64) -> Lens {
    Lens::new(size, [FOCAL * zoom; 2], size.map(|length| length / 2.0), "", &[]).unwrap()
}

fn is_at(sighting: Option<Sighting>, ahead: f64, within: f64) -> bool {
    sighting.is_some_and(|sighting| (sighting.position - Point::x() * ahead).norm() < within)
}

#[test]
fn uncertainty_grows_along_the_ray_as_the_projection_says() {
    let set = ["camera.detector={noise: 0.1, pixel_noise: 5}"];
    let sighting = locate(&set, 1.0, lens(SIZE, 1.0), person(20.0, 1.0)).unwrap();
    let metres_a_pixel = 0.002 / (row(19.999, 0.0, 1.0) - row(20.001, 0.0, 1.0));
    assert!(is_at(Some(sighting), 20.0, 1e-6));
    assert!((sighting.covariance.xx - 0.01 - (5.0 * metres_a_pixel).powi(2)).abs() < 1e-4);
    assert!(sighting.covariance.yy < 0.016 && sighting.covariance.xx > 0.1);
}

#[test]
fn a_box_cut_by_the_pictures_edge_is_not_taken_for_feet() {
    let whole = person(3.0, 1.0);
    let cut = PixelBox { high: [680.0, 719.0], ..whole };
    // The ground at the picture's edge is 4.8 m away.
    assert!(is_at(locate(&[], 1.0, lens(SIZE, 1.0), cut), 3.0, 0.05));
    assert!(
        is_at(locate(&[], 1.0, lens(SIZE, 1.0), whole), 3.0, 1e-6),
        "a box past the edge is whole"
    );
    let headless =
        locate(&[], 1.0, lens(SIZE, 1.0), PixelBox { low: [600.0, 0.0], ..cut }).unwrap();
    assert!(
        headless.position.x < 4.0 && headless.covariance.xx > 1.0 && headless.covariance.yy < 0.03
    );
}

#[test]
fn feet_are_found_whichever_way_up_the_picture_is() {
    let PixelBox { low: [left, top], high: [right, bottom] } = person(9.0, 1.0);
    let on_its_side = [SIZE[1], SIZE[0]];
    for (set, size, low, high) in [
        ("camera.roll_deg=180", SIZE, [left, 720.0 - bottom], [right, 720.0 - top]),
        ("camera.head.upside_down=true", SIZE, [left, 720.0 - bottom], [right, 720.0 - top]),
        ("camera.roll_deg=90", on_its_side, [top, left], [bottom, right]),
        ("camera.roll_deg=-90", on_its_side, [720.0 - bottom, left], [720.0 - top, right]),
    ] {
        assert!(
            is_at(locate(&[set], 1.0, lens(size, 1.0), PixelBox { low, high }), 9.0, 1e-6),
            "{set}"
        );
    }
}

#[test]
fn the_lens_follows_the_zoom_whether_or_not_its_driver_does() {
    for (zoom, calibrated) in [(3.0, 1.0), (3.0, 3.0), (1.0, 3.0), (1.7, 1.7), (1.7, 1.0)] {
        let sighting =
            locate(&["camera.zooms=[1, 3]"], zoom, lens(SIZE, calibrated), person(8.0, zoom));
        assert!(is_at(sighting, 8.0, 1e-6), "{zoom} with a calibration for {calibrated}");
    }
}

#[test]
fn a_box_above_the_horizon_or_far_out_of_range_is_dropped() {
    let floating = PixelBox { low: [600.0, -400.0], high: [680.0, -300.0] };
    for outline in [floating, person(31.0, 1.0)] {
        assert_eq!(locate(&[], 1.0, lens(SIZE, 1.0), outline), None);
    }
}
