//! `dog-iu` as a user runs it, with no ROS.

mod common;

use std::fs;
use std::path::Path;

use common::{Output, run, succeed};
use serde_json::Value;

fn json(folder: &Path, arguments: &str) -> Value {
    serde_json::from_str(&succeed(folder, &format!("{arguments} --json"))).unwrap()
}

#[test]
fn init_writes_each_rig_so_that_it_checks_and_never_overwrites() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["coverage", "information", "gazebo", "plaza", "hardware", "office", "patrol"] {
        succeed(folder.path(), &format!("init {name}"));
        let written = json(folder.path(), &format!("check {name}.yaml"));
        assert_eq!(written, json(folder.path(), &format!("check {name}")));
    }
    let edited = folder.path().join("coverage.yaml");
    fs::write(&edited, "mine").unwrap();
    let Output { status, stderr, .. } = run(folder.path(), "init coverage");
    assert!(status == 2 && stderr.contains("coverage.yaml exists already"), "{stderr}");
    assert_eq!(fs::read_to_string(edited).unwrap(), "mine");
}

#[test]
fn check_prints_cameras_links_and_learning_rates_and_warns_on_standard_error() {
    let Output { status, stdout, stderr } =
        run(Path::new("."), "check hardware --set round.period=1");
    assert!(status == 0 && stdout.starts_with("4 cameras, 12 links"), "{stdout}");
    assert!(stdout.contains("south_east north_east north_west"), "{stdout}");
    assert!(stderr.contains("is too short for the head of south_west"), "{stderr}");
}

#[test]
fn simulate_gives_an_interval_for_several_runs_and_the_theory_on_request() {
    let one = json(Path::new("."), "simulate coverage --set round.horizon=50 --theory");
    let three = json(Path::new("."), "simulate coverage --set round.horizon=50 --runs 3");
    assert_eq!((&one["rounds"], &one["mean_reward"]), (&50.into(), &three["rewards"][0]));
    assert!(one["ci95"].is_null() && three["ci95"].as_f64().unwrap() > 0.0);
    assert!(one["theory"][0]["theorem4"]["vacuous"] == true && three["theory"].is_null());
}

#[test]
fn sweep_writes_tables_and_plots_that_agree_with_simulate() {
    let folder = tempfile::tempdir().unwrap();
    let common = "coverage --set round.horizon=80 --runs 3";
    let vary = "--vary links.max_delay=0,7 --vary policy.kind=dog,dog-iu --also frame=-<b>";
    let results =
        json(folder.path(), &format!("sweep {common} {vary} --out study"))["results"].take();
    let alone = json(folder.path(), &format!("simulate {common} --set links.max_delay=7"));
    assert_eq!(
        (&results[3]["mean_reward"], &results[3]["ci95"]),
        (&alone["mean_reward"], &alone["ci95"])
    );

    let read = |name: &str| fs::read_to_string(folder.path().join("study").join(name)).unwrap();
    let summary = read("summary.csv");
    assert!(summary.starts_with("frame,links.max_delay,policy.kind,mean_reward,ci95,difference,"));
    assert!(summary.contains(&format!("\n,7,dog-iu,{},", alone["mean_reward"])), "{summary}");
    assert!(summary.contains("\n'-<b>,7,dog,"), "a spreadsheet must not take it for a formula");
    assert_eq!(
        [read("runs.csv"), read("over_time.csv")].map(|table| table.lines().count()),
        [19, 241]
    );
    for plot in ["reward", "difference", "change", "over_time_0", "over_time_7"] {
        let svg = read(&format!("{plot}.svg"));
        assert!(
            svg.contains("dog-iu") && svg.contains("&lt;b&gt;") && !svg.contains("<b>"),
            "{plot}"
        );
    }
}

#[test]
fn bad_input_exits_with_2_and_its_cause_and_prints_no_result() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("bad.yaml"), "version: 1\nround:\n  perod: 1\n").unwrap();
    fs::write(folder.path().join("empty.yaml"), "").unwrap();
    for (arguments, cause) in [
        ("check nowhere.yaml", "nowhere.yaml: cannot be read"),
        ("check .", "Is a directory"),
        ("check empty.yaml", "empty.yaml: is not a rig file"),
        (
            "check bad.yaml --set grid={rows:\t1,columns:\t1,spacing:\t1}",
            "bad.yaml:3: round.perod: unknown key",
        ),
        ("check coverage --set seed", "is not KEY=VALUE"),
        ("simulate hardware", "`external` targets cannot be simulated"),
        ("simulate coverage --runs 0", "--runs"),
        ("simulate coverage --set camera.clock.offset=-1e6 --set round.horizon=9", "only 0 rounds"),
        ("sweep coverage --vary seed=1,2 --also seed=3 --out study", "--also cannot fix it"),
        ("simulate coverage --runs 2 --record bag", "a bag holds one run"),
        ("sweep coverage --vary links.max_delay=1,x --out study", "--set links.max_delay=x"),
        ("sweep coverage --vary seed=1 --vary seed=2 --out study", "seed is varied twice"),
        ("sweep coverage --vary seed=1 --out bad.yaml", "cannot create bad.yaml"),
    ] {
        let Output { status, stdout, stderr } = run(folder.path(), &format!("{arguments} --json"));
        assert!(
            status == 2 && stdout.is_empty() && stderr.contains(cause),
            "{arguments}: {status} {stderr}"
        );
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2, "nothing was left behind");
}

#[test]
fn a_tracks_line_that_could_be_a_title_or_a_row_is_not_dropped_in_silence() {
    let folder = tempfile::tempdir().unwrap();
    let warnings = |first: &str| {
        fs::write(folder.path().join("t.txt"), format!("{first}\n0 1 5 5\n10 1 6 5\n")).unwrap();
        let command = "simulate plaza --set targets.file=t.txt --set round.horizon=5 --runs 3";
        let Output { status, stderr, .. } = run(folder.path(), command);
        assert_eq!(status, 0, "{stderr}");
        stderr.matches("line 1 is taken for a title").count()
    };
    let firsts = ["0 ann 2 3", "frame id x y\n0 ann 2 3", "# 25 fps 15.5 14", "Plaza 31 5 2024"];
    assert_eq!(firsts.map(warnings), [1, 0, 0, 0]);
}
