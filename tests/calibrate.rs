//! `dog-iu calibrate` as a user runs it. The fit itself is tested in src/calibrate.

mod common;

use std::fs;
use std::path::Path;

use common::{Output, run, succeed};
use serde_json::Value;

const BOXES: &str = "--set camera.detector.kind=detection-2d --set camera.vertical_fov_deg=40";

#[test]
fn the_printed_changes_make_the_written_rig_and_no_file_is_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let plaza = format!("plaza {BOXES} --set round.horizon=80 --set policy.kind=follow");
    let knock = "--set cameras.east.simulated.angle_error_deg=[8,0,0]";
    succeed(folder, &format!("simulate {plaza} {knock} --record walk"));
    let out = succeed(folder, "calibrate walk --out better.yaml");
    let of_east = out.split("  south: none\n  east\n").nth(1).expect(&out);
    let of_east = of_east.split("  north: none\n  west: none\n").next().unwrap();
    let as_option = |line: &str| {
        let key = line.split_whitespace().next().unwrap();
        let value = line.split(" -> ").nth(1).unwrap().split(" ± ").next().unwrap();
        format!("--set cameras.east.{key}={} ", value.replace(' ', ""))
    };
    let changes: String = of_east.lines().map(as_option).collect();
    assert!(fs::read_to_string(folder.join("better.svg")).unwrap().contains("goes from"));
    succeed(folder, "simulate better.yaml");

    let offset = out.split("180 -> ").nth(1).unwrap().split(' ').next().unwrap();
    assert!((offset.parse::<f64>().unwrap() - 188.0).abs() < 0.7);
    let real = "--set targets.kind=external --set cameras.east.simulated={} --resolved";
    assert_eq!(
        succeed(folder, &format!("check {plaza} {changes} {real}")),
        succeed(folder, &format!("check better.yaml {real}")),
    );

    let again = format!("calibrate walk {changes} --out again.yaml --json");
    let again: Value = serde_json::from_str(&succeed(folder, &again)).unwrap();
    assert_eq!(again["cameras"][1]["changes"], serde_json::json!([]));
    assert!(again["after"]["median_gap"].as_f64().unwrap() < 0.5);

    let written = fs::read(folder.join("better.yaml")).unwrap();
    for (out, cause) in [
        ("better.yaml", "better.yaml exists already"),
        ("better.yml", "better.svg exists already"),
        ("nowhere/rig.yaml", "there is no folder nowhere"),
        ("rig.svg", "cannot end in .svg"),
        ("rig.yaml --set cameras.fifth.position=[0,0]", "not which they are"),
    ] {
        let Output { status, stderr, .. } = run(folder, &format!("calibrate walk --out {out}"));
        assert!(status == 2 && stderr.contains(cause), "{stderr}");
    }
    assert_eq!(fs::read(folder.join("better.yaml")).unwrap(), written);
}

#[test]
fn a_rig_with_a_map_loads_wherever_it_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let office = format!("office {BOXES} --set camera.height=3 --set round.horizon=5");
    succeed(folder, &format!("simulate {office} --record walk"));
    succeed(folder, "calibrate walk --out better.yaml");
    let check = |rig: &str| succeed(folder, &format!("simulate {rig} --json"));
    assert_eq!(check("better.yaml"), check(&office));

    succeed(folder, "init office");
    assert!(!succeed(folder, "calibrate walk --out beside.yaml").contains("beside_map"));
}

#[test]
fn a_bag_that_cannot_be_calibrated_is_refused_with_the_reason() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    succeed(folder, "simulate plaza --set round.horizon=3 --record points");
    let older = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/v1/bag");
    std::os::unix::fs::symlink(older, folder.join("older")).unwrap();
    for (bag, cause) in [
        ("points", "do not depend on the rig file's mount"),
        ("older --set camera.detector.frame=camera", "nothing on `<camera>/raw_frame`"),
        ("missing", "cannot read missing"),
    ] {
        let Output { status, stderr, .. } = run(folder, &format!("calibrate {bag} --out rig.yaml"));
        assert!(status == 2 && stderr.contains(cause), "{stderr}");
        assert!(!folder.join("rig.yaml").exists());
    }
}
