//! Encodes and decodes a camera's raw frames.

use std::rc::Rc;

use nalgebra::Vector3;

use super::Rejected;
use super::wire::{self, Message};
use crate::camera::{JointSample, MAX_JOINT_SAMPLES, MAX_SIGHTINGS, PixelBox, Place, RawFrame};
use crate::geometry::Lens;
use crate::rig::{Axis, Rig};

const AXIS_CODES: [(Axis, u8); 3] = [
    (Axis::Pan, wire::JointSample::PAN),
    (Axis::Tilt, wire::JointSample::TILT),
    (Axis::Zoom, wire::JointSample::ZOOM),
];
/// No pixel, distance or joint position is this large.
const MAX_MAGNITUDE: f32 = 1e9;

pub fn encode_raw_frame(rig: &Rig, frame: &RawFrame) -> Vec<u8> {
    let (mut boxes, mut points) = (Vec::new(), Vec::new());
    for place in &frame.places {
        match place {
            Place::Picture(PixelBox { low, high }) => {
                boxes.extend(low.iter().chain(high).map(|&edge| edge as f32));
            }
            Place::Camera(point) => points.extend(point.iter().map(|&length| length as f32)),
            Place::Map(_) | Place::Unresolved(_) => {}
        }
    }
    let joint = |sample: &JointSample| wire::JointSample {
        stamp: sample.stamp.into(),
        axis: AXIS_CODES.iter().find(|(axis, _)| *axis == sample.axis).map_or(0, |&(_, code)| code),
        commanded: sample.commanded,
        position: sample.position,
    };
    let message = wire::RawFrame {
        header: wire::Header { stamp: frame.taken.into(), frame_id: String::new() },
        camera: rig[frame.camera].name.clone(),
        boxes,
        points,
        lens: frame.lens.as_deref().map(encode_lens).unwrap_or_default(),
        joints: frame.joints.iter().map(joint).collect(),
    };
    message.encode()
}

fn encode_lens(lens: &Lens) -> wire::Lens {
    let ([width, height], [fx, fy], [cx, cy]) = (lens.size, lens.focal, lens.centre);
    let (model, coefficients) = lens.distortion();
    wire::Lens {
        width,
        height,
        fx,
        fy,
        cx,
        cy,
        distortion_model: model.into(),
        d: coefficients.into(),
    }
}

/// Decodes a raw frame. A detection or a joint position that is not a number is left out, as the
/// camera left it out.
pub fn decode_raw_frame(rig: &Rig, bytes: &[u8]) -> Result<RawFrame, Rejected> {
    let message = wire::RawFrame::decode(bytes)?;
    let camera = rig.id_of(&message.camera).ok_or(Rejected::UnknownSender)?;
    let (boxes, []) = message.boxes.as_chunks::<4>() else { return Err(Rejected::Field("boxes")) };
    let (points, []) = message.points.as_chunks::<3>() else {
        return Err(Rejected::Field("points"));
    };
    let is_sane = |values: &[f32]| values.iter().all(|value| value.abs() < MAX_MAGNITUDE);
    let boxes = boxes.iter().filter(|edges| is_sane(&edges[..])).map(|edges| {
        let [left, top, right, bottom] = edges.map(f64::from);
        Place::Picture(PixelBox { low: [left, top], high: [right, bottom] })
    });
    let points = (points.iter().filter(|point| is_sane(&point[..])))
        .map(|point| Place::Camera(Vector3::from(point.map(f64::from))));
    let joint = |sample: wire::JointSample| {
        let &(axis, _) = AXIS_CODES.iter().find(|(_, code)| *code == sample.axis)?;
        let wire::JointSample { stamp, commanded, position, .. } = sample;
        is_sane(&[position as f32]).then(|| JointSample {
            stamp: stamp.into(),
            axis,
            commanded,
            position,
        })
    };
    Ok(RawFrame {
        camera,
        taken: message.header.stamp.into(),
        places: boxes.chain(points).take(MAX_SIGHTINGS).collect(),
        lens: decode_lens(&message.lens)?.map(Rc::new),
        joints: message.joints.into_iter().filter_map(joint).take(MAX_JOINT_SAMPLES).collect(),
    })
}

fn decode_lens(lens: &wire::Lens) -> Result<Option<Lens>, Rejected> {
    if *lens == wire::Lens::default() {
        return Ok(None);
    }
    let &wire::Lens { width, height, fx, fy, cx, cy, .. } = lens;
    let has_size = [width, height].iter().all(|side| (0.0..MAX_MAGNITUDE.into()).contains(side));
    let lens = Lens::new([width, height], [fx, fy], [cx, cy], &lens.distortion_model, &lens.d);
    lens.ok().filter(|_| has_size).map(Some).ok_or(Rejected::Field("lens"))
}
