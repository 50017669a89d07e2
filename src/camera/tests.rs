//! One camera in virtual time, with its neighbours, head and detector played by hand.

use std::rc::Rc;

use nalgebra::Vector3;

use super::*;
use crate::geometry::Point;
use crate::policy::EstimateState;
use crate::rig::{Axis, CameraId, Rig, Round, Stamp};
use crate::testing::{observed, parsed};

const PAIR: &str = "
version: 1
round: {period: 1}
links: {max_delay: 3}
cameras: [{name: a, position: [0, 0]}, {name: b, position: [10, 0]}]
";
const OWN: Origin = Origin { rig_digest: 7, instance: 1 };

struct Bench {
    rig: Rig,
    camera: Camera,
    now: f64,
    commands: Vec<f64>,
    headings: Vec<Heading>,
    reports: Vec<Report>,
}

fn at(seconds: f64) -> Stamp {
    Stamp(0).plus(seconds)
}

impl Bench {
    fn new(set: &[&str]) -> Self {
        let rig = parsed(PAIR, set);
        let camera = Camera::new(&rig, CameraId(0), OWN);
        Self {
            rig,
            camera,
            now: 0.0,
            commands: Vec::new(),
            headings: Vec::new(),
            reports: Vec::new(),
        }
    }

    fn tick(&mut self, now: f64) {
        self.now = now;
        self.camera.handle_time(at(now));
        while let Some(output) = self.camera.poll_output() {
            match output {
                Output::Command(command) => {
                    self.commands.extend(command.joints.pan.map(f64::to_degrees))
                }
                Output::Heading(heading) => self.headings.push(heading),
                Output::Report(report) => self.reports.push(report),
            }
        }
    }

    /// Starts a round with a chosen action.
    fn turn(&mut self, now: f64, action: usize) {
        self.camera.direct(action);
        self.tick(now);
    }

    /// A frame of one target, between the two cameras.
    fn frame(&mut self, now: f64, taken: f64) {
        self.frame_of(now, taken, &[Place::Map(Point::new(5.0, 0.0))]);
    }

    fn frame_of(&mut self, now: f64, taken: f64, places: &[Place]) {
        let detections =
            places.iter().map(|&place| Detection { id: None, place, variance: None }).collect();
        self.camera.handle_frame(
            at(now),
            &Frame {
                stamp: at(taken + 500.0),
                taken: at(taken),
                detections,
                lens: None,
                base: None,
            },
        );
        self.tick(now);
    }

    fn feedback(&mut self, now: f64, degrees: f64) {
        self.camera.handle_feedback(at(now), Axis::Pan, degrees.to_radians());
        self.tick(now);
    }

    /// A heading from b, which faces a, that is sent as `round` begins.
    fn heading(round: i64) -> Heading {
        thread_local!(static RIG: Rig = parsed(PAIR, &[]));
        let frame = RIG.with(|rig| observed(rig, 1, 180.0, 0.0, Vec::new()));
        let (aim, origin) = (frame.viewpoint.aim, Origin { instance: 2, ..OWN });
        let observation = Some(Rc::new(frame));
        let played = PlayedRound {
            camera: CameraId(1),
            round: Round(round),
            sent: at(round as f64),
            action: 4,
            aim,
            observation,
            origin,
        };
        Heading { played, echo: Some((CameraId(0), 0.0)) }
    }

    fn hear(&mut self, heading: Heading) {
        self.camera.handle_heading(at(self.now), heading);
    }

    /// Plays rounds with a frame in each, and with whatever `neighbour` sends.
    fn run(&mut self, rounds: std::ops::Range<i64>, neighbour: impl Fn(i64) -> Option<Heading>) {
        for round in rounds {
            self.tick(round as f64);
            neighbour(round).into_iter().for_each(|heading| self.hear(heading));
            self.frame(round as f64 + 0.5, round as f64 + 0.4);
        }
    }

    fn faults(&self) -> Vec<&'static str> {
        self.camera.faults(&self.rig, at(self.now)).iter().map(|fault| fault.name).collect()
    }

    /// The round, and the yaw held if there was a frame.
    fn told(&self) -> Vec<(i64, Option<f64>)> {
        let told = |Heading { played, .. }: &Heading| {
            (
                played.round.0,
                played.observation.as_ref().map(|_| played.aim.pan.to_degrees().round()),
            )
        };
        self.headings.iter().map(told).collect()
    }

    /// The round in whose report `round` was resolved.
    fn resolved_in(&self, round: i64) -> Option<i64> {
        let resolves = |report: &&Report| {
            report
                .estimates
                .iter()
                .any(|e| (e.round.0, e.state) == (round, EstimateState::Resolved))
        };
        self.reports.iter().find(resolves).map(|report| report.played.round.0)
    }
}

fn prompt(round: i64) -> Option<Heading> {
    Some(Bench::heading(round))
}

#[test]
fn a_camera_joins_at_the_next_round_of_its_own_clock_and_keeps_the_sensors_stamp() {
    let mut bench = Bench::new(&[]);
    bench.tick(41.3);
    assert_eq!((bench.commands.len(), bench.camera.next_wake()), (0, at(42.0)));
    bench.run(42..43, |_| None);
    let report = &bench.reports[0];
    assert_eq!(
        (report.played.round, report.measured, report.probability),
        (Round(42), at(542.4), 0.125)
    );
    assert_eq!(
        bench.headings[0].played.observation.as_ref().unwrap().sightings,
        [],
        "coverage needs only the heading"
    );
}

#[test]
fn a_message_for_a_round_not_yet_reached_is_held() {
    let mut bench = Bench::new(&[]);
    bench.run(0..3, |round| (round == 0).then(|| Bench::heading(2)));
    let first_gains: Vec<f64> =
        bench.reports.iter().map(|report| report.estimates.last().unwrap().gain).collect();
    assert_eq!((first_gains, bench.resolved_in(2)), (vec![1.0, 1.0, 0.0], Some(2)));
}

#[test]
fn injected_latency_loss_and_lifespan_decide_when_a_round_resolves() {
    for (setting, resolved) in [
        ("links.latency={kind: fixed, value: 2}", Some(3)),
        ("links.latency={kind: fixed, value: 3}", Some(4)),
        ("links.latency={kind: fixed, value: 4}", None),
        ("links.latency={kind: fixed, value: 1.7, unit: seconds}", Some(2)),
        ("links={latency: {kind: fixed, value: 2}, qos: {lifespan: 1.5}}", None),
        ("links.loss=1", None),
    ] {
        let mut bench = Bench::new(&[setting]);
        bench.run(0..8, prompt);
        assert_eq!(bench.resolved_in(0), resolved, "{setting}");
    }
    let mut bench = Bench::new(&["links.loss=0.3"]);
    bench.run(0..2000, prompt);
    let missed: u32 = bench.reports.iter().map(|report| report.links[0].missed).sum();
    assert!((540..660).contains(&missed), "{missed}");
}

#[test]
fn a_frame_that_comes_rounds_late_goes_to_its_own_round_and_the_one_before_is_given_up() {
    let mut bench = Bench::new(&["camera.detector.latency=2"]);
    (0..4).for_each(|round| bench.turn(round as f64, round));
    bench.frame(3.2, 1.2);
    assert_eq!(bench.told(), [(0, None), (1, Some(45.0))]);
}

#[test]
fn a_stream_that_is_stamped_on_arrival_shows_where_the_head_was_before() {
    let mut bench = Bench::new(&["camera.detector.stream_lag=1.5"]);
    (0..3).for_each(|round| bench.turn(round as f64, round));
    bench.frame(2.7, 2.7);
    assert_eq!(bench.told(), [(0, None), (1, Some(45.0))]);
    assert!((bench.reports[1].played.observation.as_ref().unwrap().phase - 0.2).abs() < 1e-6);
}

#[test]
fn a_slow_head_turns_as_far_as_it_can_and_only_a_settled_frame_counts() {
    let mut bench = Bench::new(&["camera.head={slew_rate_deg: 100, settling_time: 0.2}"]);
    bench.feedback(-0.5, 0.0);
    bench.turn(0.0, 2);
    bench.frame(0.85, 0.85);
    assert_eq!(bench.told(), []);
    bench.frame(0.95, 0.95);
    bench.turn(1.0, 2);
    bench.frame(1.45, 1.45);
    assert_eq!(bench.told(), [(0, Some(70.0)), (1, Some(90.0))]);
}

#[test]
fn a_clockwise_head_goes_the_long_way_round_its_cable_stop() {
    let mut bench = Bench::new(&[
        "camera.head={sign: -1, limits_deg: [-170, 170], slew_rate_deg: 100}",
        "camera.headings_deg=[160, -160]",
    ]);
    bench.feedback(-0.5, -160.0);
    (0..4).for_each(|round| bench.turn(round as f64, 1));
    assert_eq!(
        bench.commands.iter().map(|joint| joint.round()).collect::<Vec<_>>(),
        [-70.0, 20.0, 110.0, 160.0]
    );
}

#[test]
fn a_turn_that_cannot_fit_in_a_round_stands_until_it_has_had_its_frame() {
    let mut bench = Bench::new(&["camera.head.settling_time=2.5"]);
    for round in 0..4 {
        bench.turn(round as f64, round + 1);
        bench.frame(round as f64 + 0.6, round as f64 + 0.6);
    }
    assert_eq!(bench.told(), [(0, None), (1, None), (2, Some(45.0))]);
    assert_eq!((bench.reports[2].played.action, bench.commands[3].abs()), (1, 180.0));
}

#[test]
fn frequent_feedback_overrules_the_slew_rate_and_nan_says_nothing() {
    let mut bench = Bench::new(&["camera.head={settling_time: 0.1}"]);
    (0..20).for_each(|step| bench.feedback(0.01 + 0.049 * f64::from(step), 0.0));
    bench.turn(1.0, 2);
    for (now, joint) in [(1.2, 30.0), (1.3, f64::NAN), (1.4, 60.0), (1.5, 89.0), (1.55, 89.0)] {
        bench.feedback(now, joint);
        bench.frame(now + 0.01, now + 0.01);
    }
    assert_eq!(bench.told(), []);
    bench.frame(1.61, 1.61);
    assert_eq!(bench.told(), [(1, Some(89.0))]);
}

#[test]
fn a_stuck_head_tells_the_yaw_that_it_really_holds_and_is_diagnosed() {
    let mut bench = Bench::new(&["links.topology=none"]);
    for step in 0..200 {
        bench.camera.direct(2 + step / 10 % 2);
        bench.tick(step as f64 / 10.0);
        bench.feedback(bench.now + 0.01, 20.0);
        bench.frame(bench.now + 0.01, bench.now + 0.01);
    }
    assert_eq!(bench.told(), (0..20).map(|round| (round, Some(20.0))).collect::<Vec<_>>());
    assert_eq!(bench.faults(), ["head_not_arriving"]);
}

#[test]
fn a_slow_turn_under_fast_feedback_is_not_taken_for_a_stop() {
    let mut bench = Bench::new(&["camera.head.slew_rate_deg=1000"]);
    bench.feedback(-0.5, 0.0);
    bench.turn(0.0, 2);
    for now in (1..500).map(|step| f64::from(step) / 500.0) {
        bench.feedback(now, 20.0 * now);
        bench.frame(now, now);
    }
    assert_eq!(bench.told(), []);
}

#[test]
fn with_slow_feedback_and_no_slew_rate_a_frame_waits_for_the_feedback() {
    let mut bench = Bench::new(&["targets.kind=external", "camera.head.feedback_topic=state"]);
    bench.feedback(-0.3, 0.0);
    bench.turn(0.0, 2);
    bench.frame(0.1, 0.1);
    assert_eq!(bench.told(), []);
    bench.feedback(0.7, 90.0);
    bench.frame(0.8, 0.8);
    assert_eq!(bench.told(), [(0, Some(90.0))]);
}

#[test]
fn a_jammed_head_is_found_by_feedback_that_always_comes_in_mid_turn() {
    let head = "camera.head={slew_rate_deg: 20, continuous: true}";
    let mut bench = Bench::new(&["links.topology=none", head]);
    bench.feedback(-0.7, 0.0);
    for round in 0..60 {
        bench.turn(f64::from(round), 3);
        if round % 3 == 2 {
            bench.feedback(f64::from(round) + 0.3, 0.0);
        }
        bench.frame(f64::from(round) + 0.95, f64::from(round) + 0.95);
    }
    assert!(bench.faults().contains(&"head_not_arriving"));
    assert!(bench.told()[3..].iter().all(|(_, yaw)| yaw.is_none_or(|yaw| yaw == 0.0)));
}

#[test]
fn a_slip_ring_is_not_unwound_by_a_restart() {
    let head = "camera.head={continuous: true, feedback_topic: state}";
    let mut bench = Bench::new(&["targets.kind=external", head]);
    bench.turn(0.0, 1);
    bench.feedback(0.5, 3600.0);
    bench.turn(1.0, 1);
    assert_eq!(bench.commands.iter().map(|joint| joint.round()).collect::<Vec<_>>(), [3645.0]);
}

#[test]
fn a_camera_with_a_dead_detector_says_so_as_each_round_ends() {
    let mut bench = Bench::new(&["camera.detector.latency=2"]);
    (0..30).for_each(|now| bench.tick(f64::from(now)));
    assert_eq!(bench.told().last(), Some(&(28, None)));
}

#[test]
fn detections_in_the_cameras_frame_land_on_the_ground() {
    let mut bench = Bench::new(&["camera={height: 3, tilt_deg: 45}", "cameras.a.position=[1, 2]"]);
    bench.turn(0.0, 2);
    let slant = 18f64.sqrt();
    bench.frame_of(
        0.1,
        0.1,
        &[Place::Camera(Vector3::new(slant, 2.0, 0.0)), Place::Map(Point::new(f64::NAN, 0.0))],
    );
    let sightings = &bench.reports[0].played.observation.as_ref().unwrap().sightings;
    let places: Vec<_> =
        sightings.iter().map(|s| s.position.map(|v| (v * 1e6).round() / 1e6)).collect();
    assert_eq!((places, bench.camera.counters.malformed), (vec![Point::new(-1.0, 5.0)], 1));
}

#[test]
fn a_frame_waits_for_every_axis_and_has_the_tilt_that_was_measured() {
    let head = "head: {tilt_sign: -1, tilt_slew_rate_deg: 100, zoom_rate: 2}";
    let mut bench =
        Bench::new(&[&format!("camera={{tilts_deg: [10, 30], zooms: [1, 2], {head}}}")]);
    bench.turn(0.0, 24);
    let joints = bench.camera.head.targets().unwrap();
    assert_eq!((joints.tilt, joints.zoom), (Some(-30f64.to_radians()), Some(2.0)));
    bench.camera.handle_feedback(at(0.25), Axis::Tilt, -28.5f64.to_radians());
    bench.frame(0.3, 0.3);
    assert_eq!(bench.told(), [], "the lens is still zooming");
    bench.frame(0.6, 0.6);
    let aim = bench.reports[0].played.aim;
    assert_eq!((aim.tilt, aim.zoom), (28.5f64.to_radians(), 2.0));
}

#[test]
fn a_fixed_camera_commands_nothing_lacks_nothing_and_keeps_a_frame_that_beats_its_round() {
    let head = "camera.head={kind: none, offset_deg: 30, feedback_topic: state}";
    let mut bench = Bench::new(&["targets.kind=external", "links.topology=none", head]);
    (0..30).for_each(|round| bench.frame(f64::from(round), f64::from(round)));
    assert_eq!(bench.told(), (0..30).map(|round| (round, Some(30.0))).collect::<Vec<_>>());
    assert_eq!((bench.faults(), bench.commands.len(), bench.rig.warnings().len()), (vec![], 0, 0));
}

#[test]
fn a_clock_step_either_way_keeps_the_weights_and_is_reported() {
    for resume in [20, 1_000_000] {
        let mut bench = Bench::new(&[]);
        bench.run(100..130, prompt);
        bench.run(resume..resume + 2, prompt);
        let [.., before, after, _] = &bench.reports[..] else { panic!("too few reports") };
        let changed = before
            .log_weights
            .iter()
            .zip(&after.log_weights)
            .map(|(a, b)| ((a - b) * 1e6).round() as i64);
        assert_eq!(
            changed.collect::<std::collections::BTreeSet<_>>().len(),
            2,
            "only the last action moved"
        );
        assert_eq!(
            (bench.resolved_in(resume + 1), bench.faults()),
            (Some(resume + 1), vec!["clock_step"])
        );
    }
}

#[test]
fn each_fault_of_a_link_is_told_from_the_others() {
    type Neighbour = fn(i64) -> Option<Heading>;
    fn altered(round: i64, change: impl FnOnce(&mut Heading)) -> Option<Heading> {
        let mut heading = Bench::heading(round);
        change(&mut heading);
        Some(heading)
    }
    let cases: [(Neighbour, &[&str]); 9] = [
        (prompt, &[]),
        (|round| altered(round, |h| h.played.origin.instance = 2 + (round > 55) as u64), &[]),
        (|round| prompt(round).filter(|_| round < 30), &["silent_neighbour"]),
        (|round| altered(round - 5, |h| h.echo = Some((CameraId(0), 5.0))), &["late_neighbour"]),
        (
            |round| {
                altered(round, |h| {
                    (h.played.sent, h.echo) = (h.played.sent.plus(0.4), Some((CameraId(0), 0.4)))
                })
            },
            &["clock_skew"],
        ),
        (
            |round| altered(round + 3600, |h| h.echo = None),
            &["messages_dropped", "silent_neighbour", "clock_skew"],
        ),
        (|round| altered(round, |h| h.played.origin.rig_digest = 8), &["different_rig"]),
        (
            |round| altered(round, |h| h.played.origin.instance = 2 + round as u64 % 2),
            &["duplicate_name"],
        ),
        (
            |round| altered(round, |h| h.played.camera = CameraId((round % 2) as usize)),
            &["messages_dropped"],
        ),
    ];
    for (neighbour, faults) in cases {
        let mut bench = Bench::new(&[]);
        bench.run(0..60, neighbour);
        assert_eq!(bench.faults(), faults);
    }
}

#[test]
fn missing_frames_and_missed_rounds_are_diagnosed_with_their_cause() {
    for (age, cause) in [
        (None, "nothing comes on a/detections"),
        (Some(60.0), "are stamped 60.00 s before"),
        (Some(-0.5), "are stamped 0.50 s after"),
    ] {
        let mut bench = Bench::new(&["links.topology=none"]);
        for now in (0..40).map(f64::from) {
            bench.tick(now);
            age.into_iter().for_each(|age| bench.frame(now, now - age));
        }
        let [fault] = &bench.camera.faults(&bench.rig, at(40.0))[..] else {
            panic!("not one fault")
        };
        assert!(fault.name == "no_frames" && fault.message.contains(cause), "{fault:?}");
    }
    let mut bench = Bench::new(&["links.topology=none"]);
    (0..40).for_each(|now| bench.frame(now.into(), 0.0));
    assert!(bench.camera.faults(&bench.rig, at(40.0))[0].message.contains("the same stamp"));
    let mut bench = Bench::new(&["links.topology=none"]);
    (0..20).for_each(|round| bench.run(2 * round..2 * round + 1, |_| None));
    assert_eq!((bench.faults(), bench.camera.counters.rounds_missed), (vec!["rounds_missed"], 19));
}

#[test]
fn a_neighbour_that_has_died_stops_covering() {
    let mut bench = Bench::new(&[]);
    bench.run(0..20, |round| prompt(round).filter(|_| round == 0));
    let gain = |round: usize| bench.reports[round].estimates.last().unwrap().gain;
    assert_eq!((gain(10), gain(19)), (0.0, 1.0));
}

#[test]
fn ten_million_rounds_with_a_dead_neighbour_stay_finite_and_in_flat_memory() {
    let mut bench = Bench::new(&["links.max_delay=30"]);
    let mut play = |rounds: std::ops::Range<i64>| {
        allocation_counter::measure(|| {
            for round in rounds.step_by(1000) {
                bench.run(round..round + 1000, |round| prompt(round).filter(|_| round < 5));
                let last = bench.reports.pop().unwrap();
                assert!(last.log_weights.iter().all(|weight| weight.is_finite()));
                assert!((last.probabilities.iter().sum::<f64>() - 1.0).abs() < 1e-12);
                (bench.commands, bench.headings, bench.reports) = Default::default();
            }
        })
    };
    play(0..1000);
    let grown = play(1000..10_000_000).bytes_current;
    assert!(grown.abs() < 1024, "{grown} bytes");
    assert_eq!(bench.camera.counters.rounds, 10_000_000);
}
