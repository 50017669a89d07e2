//! What needs no server. tests/ros/test_gazebo.py runs the client against gzserver.

use futures::executor::block_on;
use proptest::collection::vec;
use proptest::prelude::*;

use super::proto::{Packet, Quaternion, Time, Vector};
use super::*;
use crate::testing::{seeded, shipped};
use crate::world::Scene;

fn client() -> (Client, String) {
    let rig = shipped("coverage", &[]);
    (Client::new(&rig), rig.cameras[0].name.clone())
}

fn pose(name: &str, [x, y, z, w]: [f64; 4]) -> Pose {
    let (position, orientation) = (Vector { x, y, z }, Quaternion { x, y, z, w });
    Pose { name: name.into(), position, orientation }
}

fn listing(poses: &[Pose]) -> Response {
    let model = |pose: &Pose| Model { name: pose.name.clone(), pose: pose.clone() };
    let models = Models { models: poses.iter().map(model).collect() };
    Response { request: LIST_MODELS.into(), payload: models.encode_to_vec() }
}

/// Reads `bytes` as each of the client's four streams, and uses all that comes of it.
fn consume(bytes: &[u8]) {
    let (client, camera) = client();
    let mut state = client.state();
    state.pan(&camera, 1.0);
    let [mut master, mut poses, mut responses, mut skeletons] = [bytes; 4];
    while let Ok(skeleton) = block_on(frame::read(&mut skeletons)) {
        handle_skeleton(&mut state.world, &skeleton);
        assert_usable(&state);
    }
    while let Ok(packet) = block_on(frame::read::<Packet>(&mut master)) {
        let _ = transport::announced(&packet);
    }
    while let Ok(message) = block_on(frame::read(&mut poses)) {
        state.handle_poses(message);
        assert_usable(&state);
    }
    while let Ok(response) = block_on(frame::read(&mut responses)) {
        let _ = state.handle_response(&response);
        assert_usable(&state);
    }
}

fn assert_usable(state: &ClientState) {
    let time = state.world.time().unwrap_or_default();
    for target in Scene::new(time, state.world.targets(time).collect()).targets() {
        assert!(target.position.iter().chain(&target.velocity).all(|x| x.is_finite()));
    }
    for Model { pose: Pose { orientation: q, .. }, .. } in state.pending_turns() {
        assert!([q.x, q.y, q.z, q.w].iter().all(|x| x.is_finite()));
    }
}

/// Well-formed frames of each kind, with any numbers in them.
fn frames() -> impl Strategy<Value = Vec<u8>> {
    let name = prop::sample::select(vec!["target_1".to_owned(), "ground".to_owned(), client().1]);
    let number = || prop_oneof![prop::num::f64::ANY, -100.0..100.0];
    let numbers = [number(), number(), number(), number()];
    let poses = vec((name, numbers).prop_map(|(name, numbers)| pose(&name, numbers)), 0..4);
    let sec = prop_oneof![Just(0), any::<i32>()];
    let one = (0..4, sec, any::<i32>(), poses).prop_map(|(kind, sec, nsec, poses)| match kind {
        0 => frame::encode(&PosesStamped { time: Time { sec, nsec }, poses }),
        1 => frame::encode(&listing(&poses)),
        2 => frame::encode(&PoseAnimation { poses, times: vec![Time { sec, nsec }] }),
        _ => frame::encode(&Packet::new("publishers_init", &listing(&poses))),
    });
    vec(one, 1..6).prop_map(|frames| frames.concat())
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn arbitrary_bytes_never_panic(bytes in vec(any::<u8>(), 0..200)) {
        consume(&bytes);
        consume(&[format!("{:08x}", bytes.len()).as_bytes(), &bytes].concat());
    }

    #[test]
    fn frames_with_wild_values_or_damage_never_panic(
        mut bytes in frames(), damage in vec(any::<(prop::sample::Index, u8)>(), 0..3),
    ) {
        for (index, byte) in damage {
            *index.get_mut(&mut bytes) = byte;
        }
        consume(&bytes);
    }
}

#[test]
fn a_camera_is_turned_until_gazebo_reports_it_turned() {
    let (client, camera) = client();
    let mut state = client.state();
    state.pan(&camera, std::f64::consts::PI);
    assert!(state.pending_turns().is_empty(), "the world has no such model");
    state.handle_response(&listing(&[pose(&camera, [0.0, 0.0, 0.0, 1.0])])).unwrap();
    let turned = Pose { name: camera, ..state.pending_turns().remove(0).pose };
    assert!((turned.orientation.z.abs() - 1.0).abs() < 1e-9);
    state.handle_poses(PosesStamped { time: Time::default(), poses: vec![turned] });
    assert!(state.pending_turns().is_empty());
}

#[test]
fn the_master_uri_may_leave_out_its_scheme_and_port() {
    assert_eq!(parse_master_uri(None), "127.0.0.1:11345");
    assert_eq!(parse_master_uri(Some("http://localhost:7/")), "localhost:7");
    assert_eq!(parse_master_uri(Some("sim")), "sim:11345");
}

#[test]
fn a_gazebo_that_never_lists_its_models_is_given_up_on() {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap();
    let ((client, _), (_gazebo, responses)) = (client(), tokio::io::duplex(64));
    let outcome = runtime
        .block_on(async { timeout(10 * SILENCE_TIMEOUT, client.read_responses(responses)).await });
    assert!(matches!(outcome, Ok(Err(Error::Silent))));
}
