//! WILDTRACK's square: its rig, its boxes as a detector might give them, and its true positions.

use std::collections::BTreeMap;
use std::fs;
use std::ops::Range;
use std::rc::Rc;

use nalgebra::{Rotation3, Vector3};
use rand::Rng;
use rand_distr::StandardNormal;
use serde_json::{Value, json};

use crate::calibrate::stats::median;
use crate::camera::{Detection, Frame, PixelBox, Place, Projector, RawFrame};
use crate::geometry::{Lens, Point};
use crate::rig::{CameraId, Random, Rig, Stamp};
use crate::testing::{parsed, public_data};
use crate::tracking::{Fusion, Observation};

pub const NAMES: [&str; 7] = ["CVLab1", "CVLab2", "CVLab3", "CVLab4", "IDIAP1", "IDIAP2", "IDIAP3"];
const SIZE: [f64; 2] = [1920.0, 1080.0];
const PERIOD: f64 = 0.5;
const PIXEL_NOISE: f64 = 4.0;
const MISS_RATE: f64 = 0.15;

struct Annotation {
    person: u32,
    position: Point,
    camera: usize,
    edges: [f64; 4],
}

pub struct Square {
    /// Each camera's true entry in a rig file.
    pub cameras: Vec<Value>,
    lenses: Vec<Rc<Lens>>,
    frames: Vec<Vec<Annotation>>,
}

/// One camera's frame, with the true position of each of its boxes.
pub struct AnnotatedFrame {
    pub frame: RawFrame,
    truth: Vec<Point>,
}

impl Square {
    pub fn load() -> Option<Self> {
        let folder = public_data("wildtrack")?;
        let numbers = |file: String, element: &str| -> Vec<f64> {
            let text = fs::read_to_string(folder.join("calibrations").join(file)).unwrap();
            let inside =
                text.split_once(&format!("<{element}>")).unwrap().1.split('<').next().unwrap();
            inside.split_whitespace().map(|number| number.parse().unwrap()).collect()
        };
        let camera = |name: &str| {
            let k = numbers(format!("intrinsic_zero/intr_{name}.xml"), "data");
            let [rvec, tvec] = ["rvec", "tvec"]
                .map(|part| Vector3::from_vec(numbers(format!("extrinsic/extr_{name}.xml"), part)));
            let to_map = Rotation3::new(rvec).inverse();
            let [right, down, forward] =
                [Vector3::x(), Vector3::y(), Vector3::z()].map(|axis| to_map * axis);
            let lens = to_map * tvec / -100.0;
            let entry = json!({
                "name": name,
                "position": [lens.x, lens.y],
                "height": lens.z,
                "tilt_deg": (-forward.z).asin().to_degrees(),
                "roll_deg": (-right.z).atan2(-down.z).to_degrees(),
                "fov_deg": 2.0 * (SIZE[0] / 2.0 / k[0]).atan().to_degrees(),
                "vertical_fov_deg": 2.0 * (SIZE[1] / 2.0 / k[4]).atan().to_degrees(),
                "head": {"kind": "none", "offset_deg": forward.y.atan2(forward.x).to_degrees()},
            });
            (entry, Rc::new(Lens::new(SIZE, [k[0], k[4]], [k[2], k[5]], "", &[]).unwrap()))
        };
        let (cameras, lenses) = NAMES.into_iter().map(camera).unzip();
        let mut frames: BTreeMap<u32, Vec<Annotation>> = BTreeMap::new();
        for row in csv::Reader::from_path(folder.join("boxes.csv")).unwrap().deserialize() {
            let (frame, person, x, y, name, edges): (u32, u32, f64, f64, String, [f64; 4]) =
                row.unwrap();
            let camera = NAMES.iter().position(|known| *known == name).unwrap();
            frames.entry(frame).or_default().push(Annotation {
                person,
                position: Point::new(x, y),
                camera,
                edges,
            });
        }
        Some(Self { cameras, lenses, frames: frames.into_values().collect() })
    }

    /// Every camera's frame at each instant, with noise and misses, and with the boxes cut to the
    /// picture.
    pub fn play(&self, frames: Range<usize>, random: &mut Random) -> Vec<Vec<AnnotatedFrame>> {
        let mut frame_of = |index: usize, camera: usize| {
            let (mut places, mut truth) = (Vec::new(), Vec::new());
            for seen in self.frames[index].iter().filter(|seen| seen.camera == camera) {
                let noisy = seen
                    .edges
                    .map(|edge| edge + PIXEL_NOISE * random.sample::<f64, _>(StandardNormal));
                let corner =
                    |first: usize| [0, 1].map(|axis| noisy[first + axis].clamp(0.0, SIZE[axis]));
                if !random.random_bool(MISS_RATE) {
                    places.push(Place::Picture(PixelBox { low: corner(0), high: corner(2) }));
                    truth.push(seen.position);
                }
            }
            let (taken, lens) =
                (Stamp(0).plus(1000.0 + PERIOD * index as f64), Some(self.lenses[camera].clone()));
            AnnotatedFrame {
                frame: RawFrame {
                    camera: CameraId(camera),
                    taken,
                    places,
                    lens,
                    joints: Vec::new(),
                },
                truth,
            }
        };
        frames
            .map(|index| (0..NAMES.len()).map(|camera| frame_of(index, camera)).collect())
            .collect()
    }

    pub fn mean_count(&self, frames: Range<usize>) -> f64 {
        let count = |frame: &Vec<Annotation>| frame.chunk_by(|a, b| a.person == b.person).count();
        self.frames[frames.clone()].iter().map(count).sum::<usize>() as f64 / frames.len() as f64
    }
}

pub fn rig_of(cameras: &[Value]) -> Rig {
    let rig = json!({
        "version": 1,
        "round": {"period": PERIOD},
        "targets": {"kind": "external"},
        "camera": {"range": 40, "detector": {"kind": "detection-2d", "identities": "none"}},
        "cameras": cameras,
    });
    parsed(&rig.to_string(), &[])
}

/// Adds to the number at a JSON pointer.
pub fn shift(camera: &mut Value, pointer: &str, by: f64) {
    let value = camera.pointer_mut(pointer).unwrap();
    *value = json!(value.as_f64().unwrap() + by);
}

/// What the cameras of `rig` make of one frame. It may have only the first few of them.
pub fn observations(rig: &Rig, frames: &[AnnotatedFrame]) -> Vec<Observation> {
    rig.ids()
        .map(|id| {
            observe(&Projector::new(rig, id), rig, &frames[id.0].frame, &frames[id.0].frame.places)
        })
        .collect()
}

fn observe(projector: &Projector, rig: &Rig, raw: &RawFrame, places: &[Place]) -> Observation {
    let detections =
        places.iter().map(|&place| Detection { id: None, place, variance: None }).collect();
    let frame = Frame {
        stamp: raw.taken,
        taken: raw.taken,
        detections,
        lens: raw.lens.clone(),
        base: None,
    };
    projector.observe(&frame, rig[raw.camera].home(), 0.0).observation
}

/// How well a rig places and counts people.
#[derive(Debug)]
pub struct Accuracy {
    /// The median error of a sighting, in metres.
    pub median_error: f64,
    /// The mean number of people that the scorer would count.
    pub mean_count: f64,
}

pub fn accuracy(rig: &Rig, played: &[Vec<AnnotatedFrame>]) -> Accuracy {
    let projectors: Vec<Projector> = rig.ids().map(|id| Projector::new(rig, id)).collect();
    let (mut errors, mut counted) = (Vec::new(), 0);
    for frames in played {
        for (AnnotatedFrame { frame, truth }, projector) in frames.iter().zip(&projectors) {
            for (place, truth) in frame.places.iter().zip(truth) {
                let seen = observe(projector, rig, frame, &[*place]).sightings.pop();
                errors.push(seen.map_or(f64::INFINITY, |seen| (seen.position - truth).norm()));
            }
        }
        counted +=
            Fusion::new(rig).targets(&observations(rig, frames).iter().collect::<Vec<_>>()).len();
    }
    Accuracy {
        median_error: median(&mut errors).unwrap(),
        mean_count: counted as f64 / played.len() as f64,
    }
}
