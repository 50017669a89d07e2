//! Moving and reading back, with the habits of real cameras.

use super::*;
use crate::onvif::probe;
use crate::rig::Rig;
use crate::testing::settings;

#[test]
fn joints_map_onto_a_range_of_1_or_of_100_although_the_status_says_moving() {
    for scale in [1.0, 100.0] {
        let mut bench = Bench::new(Camera { scale, ..camera() }, &[]);
        assert_near(bench.run(0.1, aim(90.0, 15.0, 12.0)), aim(90.0, 15.0, 12.0));
        assert_eq!(bench.camera().position, [-0.5, 0.5, 0.75].map(|value| value * scale));
        bench.run(10.0, aim(90.0, 15.0, 12.0));
        bench.assert_healthy();
        let moves = &bench.camera().moves;
        assert_eq!(moves.len(), 1, "a repeated command is not sent again");
        assert!(moves[0].contains("<Speed><tt:PanTilt x=\"8.000000\" y=\"8.000000\""));
    }
}

#[test]
fn a_command_is_kept_within_the_limits_and_the_range() {
    let mut bench = Bench::new(camera(), &["camera.head.limits_deg=[-45, 45]"]);
    bench.run(0.1, aim(170.0, -80.0, 500.0));
    assert_eq!(bench.camera().position, [-0.25, 1.0, 1.0]);
}

#[test]
fn a_head_that_only_pans_keeps_its_tilt_and_zoom() {
    let only_pan = ["camera.head.tilt_joint=", "camera.head.zoom_joint="];
    let mut bench = Bench::new(Camera { position: [0.0, 0.3, 0.6], ..camera() }, &only_pan);
    let pan = Some(Positions { pan: Some(-18f64.to_radians()), ..Positions::default() });
    assert_eq!(bench.run(0.1, pan).map(|read| (read.tilt, read.zoom)), Some((None, None)));
    assert_eq!(bench.camera().position, [0.1, 0.3, 0.6]);
}

#[test]
fn a_slip_ring_is_sent_within_one_turn() {
    let from_zero = ["camera.head.continuous=true", "camera.head.onvif.pan_deg=[0, -360]"];
    let mut bench = Bench::new(camera(), &from_zero);
    bench.run(0.1, aim(720.0 + 90.0, 40.0, 1.0));
    assert_eq!(bench.camera().position[0], 0.5);
}

#[test]
fn either_end_of_a_full_circle_is_the_end_that_was_commanded() {
    let mut bench = Bench::new(camera(), &[]);
    bench.run(0.1, aim(180.0, 40.0, 1.0));
    bench.camera().position[0] = 1.0;
    assert_near(bench.run(5.0, aim(180.0, 40.0, 1.0)), aim(180.0, 40.0, 1.0));
    bench.assert_healthy();
}

#[test]
fn a_camera_that_accepts_moves_and_does_nothing_is_named_until_it_moves() {
    let mut bench = Bench::new(Camera { ignores_moves: true, ..camera() }, &[]);
    bench.run(2.0, aim(90.0, 40.0, 1.0));
    bench.assert_healthy();
    assert_near(bench.run(2.0, aim(-90.0, 40.0, 1.0)), aim(0.0, 40.0, 1.0));
    bench.assert_fault("onvif_not_moving", "accepts AbsoluteMove, but the pan that it reports");
    bench.camera().ignores_moves = false;
    assert_near(bench.run(2.0, aim(-90.0, 40.0, 1.0)), aim(-90.0, 40.0, 1.0));
    bench.assert_healthy();
}

#[test]
fn a_slow_head_is_left_to_arrive() {
    let mut bench = Bench::new(Camera { ignores_moves: true, ..camera() }, &[]);
    for step in 1..=100 {
        bench.run(0.1, aim(-90.0, 40.0, 1.0));
        bench.camera().position[0] = f64::from(step) * 0.005;
        bench.assert_healthy();
    }
    assert_eq!(bench.camera().moves.len(), 1);
}

#[test]
fn an_operator_has_the_camera_until_the_next_command() {
    let mut bench = Bench::new(camera(), &[]);
    bench.run(1.0, aim(90.0, 40.0, 1.0));
    bench.camera().position[0] = 0.5;
    assert_near(bench.run(20.0, None), aim(-90.0, 40.0, 1.0));
    bench.assert_healthy();
    assert_near(bench.run(0.1, aim(90.0, 40.0, 1.0)), aim(90.0, 40.0, 1.0));
}

#[test]
fn what_a_camera_lacks_is_named() {
    let refusing = |request, code| Camera { refuses: Some((request, code)), ..camera() };
    for (camera, name, saying) in [
        (
            Camera { only_continuous: true, ..camera() },
            "onvif_unsupported",
            "cam.invalid cannot move absolutely (it has only ContinuousMove)",
        ),
        (
            refusing("AbsoluteMove", "ActionNotSupported"),
            "onvif_unsupported",
            "does not support AbsoluteMove",
        ),
        (refusing("AbsoluteMove", "InvalidPosition"), "onvif_refused", "InvalidPosition"),
        (Camera { has_fixed_lens: true, ..camera() }, "onvif_unsupported", "head.zoom_joint"),
        (
            Camera { position: [57.0, 0.0, 0.0], ..camera() },
            "onvif_bad_reply",
            "a pan of 57, outside its own range of -1 to 1",
        ),
    ] {
        let mut bench = Bench::new(camera, &[]);
        bench.run(5.0, aim(90.0, 40.0, 1.0));
        bench.assert_fault(name, saying);
    }
    let mut bench = Bench::new(camera(), &["camera.head.onvif.profile=still"]);
    bench.run(0.1, None);
    bench.assert_fault("onvif_unsupported", "choose one of lens, a<\"b");
}

#[test]
fn a_camera_need_not_list_its_nodes_or_tell_the_time() {
    for request in ["GetNodes", "GetSystemDateAndTime"] {
        let refuses = Some((request, "ActionNotSupported"));
        let mut bench = Bench::new(Camera { refuses, ..camera() }, &[]);
        assert_near(bench.run(0.1, aim(90.0, 15.0, 2.0)), aim(90.0, 15.0, 2.0));
    }
}

#[test]
fn a_camera_that_restarts_at_home_in_1970_is_sent_back() {
    let mut bench = Bench::new(Camera { wants: fake::Wants::Token, ..camera() }, &[]);
    let there = aim(90.0, 15.0, 2.0);
    bench.run(1.0, there);
    bench.camera().is_off = true;
    assert_eq!(bench.run(30.0, there), None);
    bench.assert_fault("onvif_unreachable", "cannot be reached");
    let clock_offset = -jiff::Timestamp::now().as_second();
    *bench.camera() = Camera { wants: fake::Wants::Token, clock_offset, ..camera() };
    assert_near(bench.run(1.1, there), there);
    bench.assert_healthy();
    assert_eq!(bench.camera().failed_logins, 0);
}

#[test]
fn an_old_command_is_not_sent_when_the_camera_comes_back() {
    let mut bench = Bench::new(Camera { is_off: true, ..camera() }, &[]);
    bench.run(0.1, aim(90.0, 15.0, 2.0));
    bench.run(10.0, None);
    bench.camera().is_off = false;
    assert_near(bench.run(2.0, None), aim(0.0, 40.0, 1.0));
}

#[test]
fn the_probes_output_is_part_of_a_rig_whatever_the_camera_calls_itself() {
    let (camera, mut lines) = (Arc::new(Mutex::new(camera())), Vec::new());
    probe(client_of(&camera), None, &mut lines).unwrap();
    assert_eq!(lines[0], "# Camera:    A & B [2J head: x unknown, firmware unknown");
    let text =
        format!("version: 1\ncameras:\n- name: a\n  position: [0, 0]\n  {}", lines.join("\n  "));
    let rig = Rig::parse("probed", &text, &settings(&[])).unwrap();
    assert_eq!(rig.cameras[0].head.onvif.profile.as_deref(), Some("a<\"b"));
    assert_eq!(camera.lock().unwrap().moves, [""; 0]);
}

#[test]
fn two_heads_at_one_address_are_warned_of() {
    let warnings = parsed(RIG, &["cameras.dock.position=[5, 0]"]).warnings();
    assert_eq!(warnings, ["gate and dock would both drive cam.invalid: give each its own"]);
}

#[test]
fn a_rig_is_refused_if_the_camera_could_not_reach_its_commands() {
    for (setting, saying) in [
        ("camera.head.onvif.address=", "onvif.address: is needed"),
        ("camera.head.onvif.tilt_deg=", "onvif.tilt_deg: is needed"),
        ("camera.head.onvif.pan_deg=[170, -170]", "from -180.0° to 180.0°, for head.limits_deg"),
        ("camera.tilts_deg=[-20, 30]", "onvif.tilt_deg: must reach from -20.0° to 30.0°"),
        ("camera.zooms=[1, 30]", "onvif.zoom: must reach from 1.00× to 30.00×"),
        ("camera.head.onvif.zoom=[1, 4, 4]", "rising"),
    ] {
        let refusal = Rig::parse("r", RIG, &settings(&[setting])).unwrap_err().to_string();
        assert!(refusal.contains(saying), "{refusal}");
    }
}
