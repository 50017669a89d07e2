//! A bag's raw frames, by camera and in order of time.

use std::sync::Arc;

use crate::camera::{Place, RawFrame};
use crate::geometry::Lens;
use crate::rig::{Axes, Rig, Stamp};

/// The most frames, detections and joint samples that are kept, in all. At about 100 bytes each,
/// this bounds the memory.
const CAPACITY: usize = 4_000_000;
/// A frame with more detections than this is a crowd in which nobody can be matched.
const MAX_DETECTIONS: usize = 200;

/// One frame's detections. Its times are in seconds since the first frame of the footage.
pub struct RecordedFrame {
    pub stamp: f64,
    pub places: Vec<Place>,
    pub lens: Option<Arc<Lens>>,
}

/// A joint's position at one time, as it was commanded or measured.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    pub time: f64,
    pub position: f64,
}

/// All that one camera's drivers gave.
#[derive(Default)]
pub struct Stream {
    pub frames: Vec<RecordedFrame>,
    pub commands: Axes<Vec<Sample>>,
    pub feedback: Axes<Vec<Sample>>,
}

impl Stream {
    pub fn detections(&self) -> usize {
        self.frames.iter().map(|frame| frame.places.len()).sum()
    }
}

/// What all the cameras recorded. Call `add` for each frame until it `is_full`.
pub struct Footage {
    pub(super) streams: Vec<Stream>,
    /// The stamp of the first frame, from which all times are counted.
    origin: Option<Stamp>,
    /// The number of frames, detections and joint samples so far.
    size: usize,
}

impl Footage {
    pub fn new(rig: &Rig) -> Self {
        Self { streams: rig.ids().map(|_| Stream::default()).collect(), origin: None, size: 0 }
    }

    pub fn is_full(&self) -> bool {
        self.size >= CAPACITY
    }

    pub fn is_empty(&self) -> bool {
        self.size == 0
    }

    pub fn add(&mut self, rig: &Rig, frame: &RawFrame) {
        // An offset that the rig file injects is no part of what the sensors did.
        let clock = &rig[frame.camera].clock;
        let unskewed = |stamp: Stamp| clock.source_time(stamp, stamp);
        let origin = *self.origin.get_or_insert(unskewed(frame.taken));
        let stream = &mut self.streams[frame.camera.0];
        for joint in &frame.joints {
            let samples = if joint.commanded { &mut stream.commands } else { &mut stream.feedback };
            let time = unskewed(joint.stamp).since(origin);
            samples[joint.axis].push(Sample { time, position: joint.position });
        }
        let known = stream.frames.last().and_then(|last| last.lens.as_ref());
        let lens = frame.lens.as_deref().map(|lens| {
            known.filter(|known| ***known == *lens).cloned().unwrap_or_else(|| lens.clone().into())
        });
        let places =
            if frame.places.len() <= MAX_DETECTIONS { frame.places.clone() } else { Vec::new() };
        self.size += 1 + places.len() + frame.joints.len();
        stream.frames.push(RecordedFrame {
            stamp: unskewed(frame.taken).since(origin),
            places,
            lens,
        });
    }

    /// Puts everything in order of time. Of frames with one stamp, the last is kept.
    pub(super) fn sort(&mut self) {
        for Stream { frames, commands, feedback } in &mut self.streams {
            frames.reverse();
            frames.sort_by(|a, b| a.stamp.total_cmp(&b.stamp));
            frames.dedup_by_key(|frame| frame.stamp);
            for Axes { pan, tilt, zoom } in [commands, feedback] {
                for samples in [pan, tilt, zoom] {
                    samples.sort_by(|a, b| a.time.total_cmp(&b.time));
                    samples.dedup_by_key(|sample| sample.time);
                }
            }
        }
    }

    /// The seconds that the longest stream spans, once it is sorted.
    pub(super) fn duration(&self) -> f64 {
        let span = |stream: &Stream| Some(stream.frames.last()?.stamp - stream.frames[0].stamp);
        self.streams.iter().filter_map(span).fold(0.0, f64::max)
    }
}
