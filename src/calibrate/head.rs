//! A head's real speed, from its feedback, and its settling time, from its pictures.

use super::continuity::Continuity;
use super::estimate::CameraEstimate;
use super::footage::{RecordedFrame, Sample, Stream};
use super::joints::{STILL, unwrapped};
use super::stats::{Measured, median, subsample};
use crate::geometry::wrap;
use crate::rig::Axis;

/// A shorter move, in radians, is mostly speeding up and slowing down.
const MIN_MOVE_ANGLE: f64 = 0.1;
/// A speed is not judged from fewer moves than this.
const MIN_MOVE_COUNT: usize = 3;
/// The settling time is looked for in steps of this many seconds, and this many of them.
const SETTLING_STEP: f64 = 0.1;
const SETTLING_STEPS: usize = 15;
const MAX_PAIRS: usize = 4000;
/// A picture is steady when people are found again at this share of the usual rate.
const STEADY_SHARE: f64 = 0.7;
/// A rate is not judged from fewer people than this.
const MIN_PEOPLE: f64 = 12.0;

/// The speed at which feedback showed a joint to travel, in radians a second.
pub fn slew_rate(stream: &Stream, axis: Axis) -> Option<Measured> {
    let feedback = unwrapped(&stream.feedback[axis], axis);
    let mut commands = stream.commands[axis].clone();
    commands.dedup_by_key(|command| command.position);
    // Two readings on the way give the speed alone. One also holds the time that it took to start.
    let (mut cruising, mut from_rest) = (Vec::new(), Vec::new());
    for (index, command) in commands.iter().enumerate() {
        let end = commands.get(index + 1).map_or(f64::MAX, |next| next.time);
        let [first, last] =
            [command.time, end].map(|at| feedback.partition_point(|s| s.time <= at));
        let Some(before) = feedback[..first].last() else { continue };
        let length = wrap(command.position - before.position).abs();
        let progress = |sample: &Sample| (sample.position - before.position).abs() / length;
        let on_the_way: Vec<&Sample> = (feedback[first..last].iter())
            .take_while(|sample| progress(sample) < 0.9)
            .filter(|sample| progress(sample) > 0.1)
            .collect();
        let speed =
            |from: Sample, to: &Sample| (to.position - from.position).abs() / (to.time - from.time);
        let was_there =
            index > 0 && wrap(commands[index - 1].position - before.position).abs() < 3.0 * STILL;
        match on_the_way[..] {
            _ if length < MIN_MOVE_ANGLE => {}
            [from, .., to] => cruising.push(speed(*from, to)),
            [only] if was_there => {
                from_rest.push(speed(Sample { time: command.time, ..*before }, only))
            }
            _ => {}
        }
    }
    let mut speeds =
        if cruising.len() >= MIN_MOVE_COUNT { cruising } else { [cruising, from_rest].concat() };
    let value =
        median(&mut speeds).filter(|&speed| speeds.len() >= MIN_MOVE_COUNT && speed > 0.01)?;
    let mut distances: Vec<f64> = speeds.iter().map(|speed| (speed - value).abs()).collect();
    // For a normal distribution, this times the median distance is the median's standard error.
    let deviation = 1.86 * median(&mut distances)? / (speeds.len() as f64).sqrt();
    Some(Measured { value, deviation: deviation.max(0.01 * value) })
}

/// How many people were looked for in the frame before their own, and how many were found there.
#[derive(Clone, Copy, Default)]
struct Redetections {
    sought: f64,
    found: f64,
}

/// The seconds after a move until the people of one frame are in their places in the frame before.
/// Until then the picture shakes, or is too blurred for the detector.
pub fn settling_time(camera: &CameraEstimate) -> Option<Measured> {
    let (joints, lag) = (camera.joints(), camera.timing.lag);
    let mut pairs: Vec<[&RecordedFrame; 2]> =
        camera.stream.frames.array_windows().map(|[earlier, later]| [later, earlier]).collect();
    pairs.retain(|[later, earlier]| {
        !later.places.is_empty() && joints.is_still(earlier.stamp - lag, later.stamp - lag)
    });
    let continuity = Continuity::new(camera);
    // The index is the number of steps for which the head had been at rest.
    let mut by_rest = [Redetections::default(); SETTLING_STEPS + 1];
    for pair in continuity.frame_pairs(subsample(pairs, MAX_PAIRS), &joints) {
        let time = pair.to.stamp - lag;
        let rested = (1..=SETTLING_STEPS)
            .take_while(|&steps| joints.is_still(time - steps as f64 * SETTLING_STEP, time));
        let counts = &mut by_rest[rested.count()];
        continuity.for_each_likelihood_ratio(&pair, &joints, lag, |ratio| {
            counts.sought += 1.0;
            counts.found += f64::from(ratio > 1.0);
        });
    }
    let (rests, rates): (Vec<usize>, Vec<f64>) = (by_rest.iter().enumerate())
        .filter(|(_, counts)| counts.sought >= MIN_PEOPLE)
        .map(|(steps, counts)| (steps, counts.found / counts.sought))
        .unzip();
    let usual = median(&mut rates[rates.len() / 2..].to_vec())?;
    let unsteady = rates.iter().take_while(|&&rate| rate < STEADY_SHARE * usual).count();
    let value = rests[..unsteady].last().map_or(0.0, |steps| (steps + 1) as f64 * SETTLING_STEP);
    // A detector that takes no frame just after a move says nothing of whether it would be steady.
    (value > 0.0 || (rests.len() > 1 && rests[0] <= 1))
        .then_some(Measured { value, deviation: SETTLING_STEP })
}
