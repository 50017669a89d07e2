use proptest::prelude::*;

use super::*;
use crate::geometry::site_map::tests::drawn;
use crate::testing::{parsed, seeded, settings, shipped};

const PAIR: &str = "\
version: 1
round:
  period: 0.5
camera:
  range: 12
  head:
    slew_rate_deg: 400
cameras:
  - name: west
    position: [0, 0]
  - name: east
    position: [10, 0]
    headings: 4
policy:
  kind: dog-iu
";

fn refusal(text: &str, set: &[&str]) -> String {
    Rig::parse("rig.yaml", text, &settings(set)).unwrap_err().to_string()
}

fn heard_by(rig: &Rig, name: &str) -> Vec<String> {
    rig.links_into(rig.id_of(name).unwrap())
        .iter()
        .map(|link| rig[link.from].name.clone())
        .collect()
}

#[test]
fn every_shipped_rig_loads_and_survives_being_written_out() {
    for name in shipped::rig_names() {
        let rig = shipped(name, &[]);
        // The plaza's heads are meant to be slow.
        assert_eq!(rig.warnings().len(), usize::from(name == "plaza"), "{name}");
        let mut again = parsed(&rig.to_yaml(), &[]);
        // The map travels beside the text, as it does in a bag.
        if let Some(file) = &rig.map.file {
            again.set_map(map::load(file, None).unwrap());
        }
        assert_eq!(again.to_yaml(), rig.to_yaml(), "{name}");
        assert_eq!(again.digest(), rig.digest(), "{name}");
    }
}

#[test]
fn a_camera_can_undo_a_default_and_the_resolved_rig_keeps_that() {
    let rig = parsed(PAIR, &["cameras.east.head.slew_rate_deg=null"]);
    let again = parsed(&rig.to_yaml(), &[]);
    assert_eq!(again.cameras[0].head.slew_rate(), 400f64.to_radians());
    assert_eq!(again.cameras[1].head.slew_rate(), f64::INFINITY);
    assert_eq!((again.cameras[1].range, again.cameras[1].actions()), (12.0, 4));
}

#[test]
fn the_grid_is_the_papers() {
    let rig = shipped("coverage", &[]);
    assert_eq!(rig.cameras[6].position, [62.5, 37.5]);
    assert_eq!(heard_by(&rig, "cam00"), ["cam01", "cam04"]);
    assert_eq!(heard_by(&rig, "cam06"), ["cam02", "cam05", "cam07", "cam10"]);
    assert_eq!(rig.all_links().count(), 48);
}

#[test]
fn links_may_be_directed_by_range_or_absent() {
    let listed = parsed(PAIR, &["links={topology: listed, list: [{from: west, to: east}]}"]);
    assert_eq!(
        (heard_by(&listed, "east"), heard_by(&listed, "west")),
        (vec!["west".into()], vec![])
    );
    let count = |set: &[&str]| shipped("coverage", set).all_links().count();
    assert_eq!(count(&["links.topology=range", "links.range=36"]), 48 + 36);
    assert_eq!(count(&["links.topology=full"]), 240);
    assert_eq!(count(&["links.topology=none"]), 0);
}

#[test]
fn an_override_changes_only_what_it_names_on_the_links_that_it_matches() {
    let rig = parsed(
        PAIR,
        &[
            "links.qos={depth: 7, reliability: reliable}",
            "links.overrides=[{from: west, loss: 0.5, qos: {reliability: best_effort}, latency: \
             {kind: fixed, value: 2}}]",
        ],
    );
    let [from_east, from_west] = [0, 1].map(|id| rig.links_into(CameraId(id))[0]);
    assert_eq!(
        (from_west.loss, from_west.qos.depth(), from_west.qos.reliability()),
        (0.5, 7, Reliability::BestEffort)
    );
    assert_eq!((from_east.loss, from_east.qos.reliability()), (0.0, Reliability::Reliable));
    assert_eq!(from_west.latency.sample(&mut Stream::Analysis.open(1)), Delay::Rounds(2));
}

#[test]
fn uniform_latency_spans_zero_to_max_delay() {
    let link = shipped("coverage", &["links.max_delay=4"]).links_into(CameraId(0))[0];
    let mut random = Stream::Analysis.open(1);
    let mut counts = [0; 5];
    for _ in 0..5000 {
        let Delay::Rounds(rounds) = link.latency.sample(&mut random) else {
            panic!("not in rounds")
        };
        counts[rounds as usize] += 1;
    }
    assert!(counts.iter().all(|count| (900..1100).contains(count)), "{counts:?}");
}

#[test]
fn learning_rates_are_the_papers() {
    let rate = |set: &[&str]| shipped("coverage", set).learning_rate(CameraId(0));
    let ln8 = 8f64.ln();
    assert!((rate(&[]) - 14.0 * (ln8 / (18.0 * 2000.0)).sqrt()).abs() < 1e-15);
    assert!(
        (rate(&["policy.learning_rate=theorem"]) - (ln8 / (16000.0 * 21.0)).sqrt()).abs() < 1e-15
    );
    assert!(
        (rate(&["policy.learning_rate=theorem", "policy.mean_error=4"]) - (ln8 / 32000.0).sqrt())
            .abs()
            < 1e-15
    );
}

#[test]
fn headings_spread_between_the_limits_of_a_head_that_cannot_go_round() {
    let rig =
        parsed(PAIR, &["cameras.east.head={sign: -1, offset_deg: 90, limits_deg: [-60, 30]}"]);
    let degrees: Vec<f64> =
        rig.cameras[1].aims().iter().map(|aim| aim.pan.to_degrees().round()).collect();
    assert_eq!(degrees, [150.0, 120.0, 90.0, 60.0]);
}

#[test]
fn a_file_gives_the_same_rig_however_it_was_saved() {
    let digest = |bytes: &[u8]| parsed(&text::decode(bytes).unwrap(), &[]).digest();
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(order).collect::<Vec<u8>>()
    };
    let marked = format!("\u{feff}{PAIR}");
    let merged = "{version: 1.0, round: {period: 5e-1}, links: ~, cameras: [
        &first {name: west, position: [0.0, 0], range: 12.0, head: {slew_rate_deg: 400}},
        {<<: *first, name: east, position: [10, 0], headings: 4.0}]}";
    for variant in [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(PAIR, u16::to_le_bytes),
        PAIR.replace('\n', "\r\n").into_bytes(),
        PAIR.replace("dog-iu", "DOG_IU").into_bytes(),
        [b"# 45\xb0 in Latin-1, \x81\x8b in Shift JIS\n", PAIR.as_bytes()].concat(),
        merged.into(),
    ] {
        assert_eq!(
            digest(&variant),
            digest(PAIR.as_bytes()),
            "{}",
            String::from_utf8_lossy(&variant)
        );
    }
    assert_ne!(parsed(PAIR, &["cameras.east.range=13"]).digest(), digest(PAIR.as_bytes()));
}

#[test]
fn a_refusal_gives_the_file_the_line_the_key_and_the_reason() {
    for (from, to, expected) in [
        ("period", "perod", "rig.yaml:3: round.perod: unknown key `perod`; did you mean `period`?"),
        (
            "cameras:",
            "camras:",
            "rig.yaml:8: camras: unknown key `camras`; did you mean `cameras`?",
        ),
        (
            "slew_rate_deg",
            "slew_rate",
            "rig.yaml:7: camera.head.slew_rate: unknown key `slew_rate`; did you mean \
             `slew_rate_deg`?",
        ),
        (
            "headings",
            "heading",
            "rig.yaml:13: cameras.1.heading: unknown key `heading`; did you mean `headings`?",
        ),
        ("dog-iu", "dogui", "rig.yaml:15: policy.kind: unknown value `dogui`; did you mean `dog"),
        ("range: 12", "range: -1", "rig.yaml:5: camera.range: must be from 0.01 to 100000, not -1"),
        (
            "headings: 4",
            "headings: 0",
            "rig.yaml:13: cameras.1.headings: must be from 1 to 360, not 0",
        ),
        (
            "0.5",
            "fast",
            "rig.yaml:3: round.period: invalid type: string \"fast\", expected a number",
        ),
        ("0.5", ".nan", "rig.yaml:3: round.period: must be a finite number"),
        ("east", "west", "rig.yaml:11: cameras.1.name: \"west\" is taken"),
        ("east", "east/1", "rig.yaml:11: cameras.1.name: `east/1` must be a letter"),
        ("    position: [10, 0]\n", "", "rig.yaml:11: cameras.1.position: is missing"),
        ("version: 1", "version: 2", "rig.yaml:1: version: is newer than this dog-iu"),
        ("version: 1\n", "", "rig.yaml: version: must be given"),
        ("  period", "\tperiod", "indent with spaces, not tabs"),
        ("policy:", "round:", "the key `round` is given twice"),
    ] {
        let message = refusal(&PAIR.replace(from, to), &[]);
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_bad_setting_is_blamed_on_the_setting() {
    for (setting, expected) in [
        (
            "links.max_dealy=3",
            "rig.yaml with --set links.max_dealy=3: links.max_dealy: unknown key `max_dealy`; \
             did you mean `max_delay`?",
        ),
        ("cameras.east.range=0", "with --set cameras.east.range=0: cameras.1.range: must be"),
        ("round.period.x=1", "`round.period` has no keys"),
        ("links.overrides=[{to: eest}]", "no camera is named `eest`; did you mean `east`?"),
        ("links.latency={kind: fixed, value: 0.2}", "for seconds add `unit: seconds`"),
        ("camera.head.topic=a b", "`a b` is not a ROS topic name"),
        ("camera.detector.kind=detection-2d", "height: is needed to project pixels"),
    ] {
        let message = refusal(PAIR, &[setting]);
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn what_is_past_the_limits_is_refused() {
    let wide = format!("a: &a [{}]\nb: [{}]", "1,".repeat(20_000), "*a,".repeat(20_000));
    assert!(refusal(&wide, &[]).contains("limit"));
    assert!(refusal(&"[".repeat(1_000_000), &[]).contains("nest deeper"));
    let grid = |side: usize| {
        format!("{{version: 1, grid: {{rows: {side}, columns: {side}, spacing: 1}}}}")
    };
    assert!(refusal(&grid(4000), &[]).contains("grid.columns: must be from 1 to 1"));
    assert!(refusal(&grid(30), &[]).contains("the limit is 200000 links"));
    assert!(
        Rig::load("/dev/zero".as_ref(), &[])
            .unwrap_err()
            .to_string()
            .contains("larger than the limit")
    );
}

#[test]
fn a_round_too_short_for_the_head_is_warned_of_with_a_period_that_would_do() {
    let [warning] = &parsed(PAIR, &["cameras.east.head.continuous=true"]).warnings()[..] else {
        panic!("not one")
    };
    assert!(
        warning.contains("too short for the head of west: it turns 180° of up to 360°"),
        "{warning}"
    );
    assert!(warning.contains("1.00 s would") || warning.contains("1.01 s would"), "{warning}");
    assert_eq!(parsed(PAIR, &["round.period=1.01"]).warnings(), [""; 0]);
}

#[test]
fn late_links_and_shared_drivers_are_warned_of() {
    let seconds = "links.latency={kind: fixed, value: 0.25, unit: seconds}";
    for (set, expected) in [
        (
            &["links.max_delay=3", seconds, "camera.detector.latency=0.25"][..],
            Some("5 rounds late"),
        ),
        (&["links.max_delay=3", seconds], None),
        (&["links.max_delay=0", "camera.detector.latency=0.02"], None),
        (&["links.latency.max=11"], Some("11 rounds late")),
        (&["camera.head.topic=/ptu"], Some("cam00 and cam01 have the same head.topic")),
        (&["camera.head.feedback_topic=/joint_states"], Some("and head.pan_joint")),
        (&["targets.kind=external"], Some("no slew_rate_deg")),
    ] {
        let warnings = shipped("coverage", set).warnings();
        assert_eq!(warnings.len(), expected.iter().count(), "{warnings:?}");
        assert!(warnings.iter().zip(expected).all(|(w, part)| w.contains(part)), "{warnings:?}");
    }
}

#[test]
fn a_drifting_clock_can_be_read_back() {
    let rig = parsed(PAIR, &["camera.clock={offset: -0.25, drift_ppm: 500}"]);
    let (clock, origin) = (&rig.cameras[0].clock, Stamp(1_800_000_000_000_000_000));
    let reading = clock.reading(origin.plus(1000.0), origin);
    assert_eq!(reading, origin.plus(1000.25));
    assert!(clock.source_time(reading, origin).since(origin.plus(1000.0)).abs() < 2e-9);
}

/// Every key of the resolved rig, as a dotted path.
fn keys(tree: &serde_json::Value, prefix: &str) -> Vec<String> {
    match tree.as_object() {
        Some(map) => {
            map.iter().flat_map(|(key, value)| keys(value, &format!("{prefix}{key}."))).collect()
        }
        None => vec![prefix.trim_end_matches('.').into()],
    }
}

#[test]
fn the_reference_page_has_every_key_with_its_default_and_examples_that_load() {
    let page =
        std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/rig-file.md")).unwrap();
    let rows = page.lines().filter_map(|line| line.strip_prefix("| `")?.split_once("` | "));
    let documented: std::collections::BTreeMap<_, _> = rows
        .map(|(key, rest)| (key.to_owned(), rest.split(" |").next().unwrap().trim_matches('`')))
        .map(|(key, default)| {
            (key, yaml::parse(if default == "-" { "" } else { default }).unwrap())
        })
        .collect();

    let least = parsed("{version: 1, cameras: [{name: a, position: [0, 0]}]}", &[]);
    let defaults = yaml::parse(&least.to_yaml()).unwrap();
    let resolved = keys(&defaults, "").into_iter().filter(|key| key != "cameras").map(|key| {
        let default = defaults.pointer(&format!("/{}", key.replace('.', "/"))).unwrap().clone();
        (key, default)
    });
    // These have no default, and a resolved rig has no grid: a misspelt key lists the real ones.
    let grid = refusal(PAIR, &["grid.zzz=1"]);
    let grid = grid.rsplit("one of ").next().unwrap().split(", ").map(|key| format!("grid.{key}"));
    let own = grid.chain(["name", "position"].map(|key| format!("cameras.N.{key}")));
    assert_eq!(documented, resolved.chain(own.map(|key| (key, serde_json::Value::Null))).collect());

    let others = [
        include_str!("../../docs/cameras.md"),
        include_str!("../../docs/zones.md"),
        include_str!("../../docs/robots.md"),
    ];
    for example in
        [page.as_str()].iter().chain(&others).flat_map(|page| page.split("```yaml").skip(1))
    {
        assert_eq!(parsed(example.split("```").next().unwrap(), &[]).warnings(), [""; 0]);
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn arbitrary_bytes_never_panic(
        bytes in prop::collection::vec(any::<u8>(), 0..200),
        at in 0..PAIR.len(),
    ) {
        let spliced =
            [&PAIR.as_bytes()[..at], &bytes[..bytes.len().min(3)], &PAIR.as_bytes()[at..]].concat();
        for text in [bytes, spliced].iter().filter_map(|bytes| text::decode(bytes).ok()) {
            if let Err(error) = Rig::parse("rig.yaml", &text, &[]) {
                prop_assert!(
                    error.to_string().starts_with("rig.yaml") && !error.problem.reason.is_empty()
                );
            }
        }
    }

    #[test]
    fn a_rig_with_arbitrary_values_is_refused_or_runs(
        changes in prop::collection::vec(
            (
                any::<prop::sample::Index>(),
                prop::sample::select(
                    &[
                        "0",
                        "1",
                        "-1",
                        "2",
                        "0.5",
                        "1e-3",
                        "1e-300",
                        "360",
                        "1000",
                        "1e6",
                        "1e300",
                        "18446744073709551615",
                        "null",
                        "true",
                        "[]",
                        "[0, 0]",
                        "[-1e8, 1e8]",
                        "{}",
                        "''",
                        "é",
                        "information",
                        "dog",
                        "uniform",
                        "seconds",
                    ][..],
                ),
            ),
            1..4,
        ),
    ) {
        let all = keys(&parsed(PAIR, &[]).to_tree(), "");
        let set: Vec<String> =
            changes.iter().map(|(key, value)| format!("{}={value}", key.get(&all))).collect();
        let set: Vec<&str> = set.iter().map(String::as_str).collect();
        if let Ok(rig) = Rig::parse("rig.yaml", PAIR, &settings(&set)) {
            prop_assert_eq!(parsed(&rig.to_yaml(), &[]).digest(), rig.digest());
            rig.warnings();
            let scorer = crate::score::Scorer::new(&rig, true, None).with_audit(&rig);
            let mut simulation = crate::sim::Simulation::new(&rig, scorer).unwrap();
            (0..5).for_each(|_| simulation.step(&mut |_, _| {}));
            prop_assert!(simulation.scorer.summary().mean_reward.is_finite());
        }
    }
}

#[test]
fn aims_and_zones_that_cannot_work_are_refused_or_warned_of_with_the_cause() {
    let one = "{version: 1, cameras: [{name: a, position: [0, 0]}]}";
    let zone = |more: &str| {
        format!("zones=[{{name: z, polygon: [[5, -1], [30, -1], [30, 1], [5, 1]], {more}}}]")
    };
    for (set, cause) in [
        (&["camera={head: {kind: none}, tilts_deg: [10, 20]}"][..], "tilts_deg: a fixed camera"),
        (&["camera={head: {kind: float64}, zooms: [1, 2]}"], "room for the pan joint only"),
        (&["camera.zooms=[2, 1]"], "from the widest to the longest"),
        (&["camera={zooms: [1, 2], zoom_ranges: [5]}"], "one range for each"),
        (&["camera.vertical_fov_deg=30"], "height: is needed"),
        (
            &["camera.presets=[{name: p, heading_deg: 0}, {name: p, heading_deg: 9}]"],
            "`p` is taken",
        ),
        (&["zones=[{name: z, polygon: [[0, 0], [1, 1], [2, 2]]}]"], "zones.0.polygon: has no area"),
        (&[&zone("private: true, revisit: 5")], "has no weight or revisit"),
        (&[&zone("private: true"), "camera.head.kind=none"], "every aim of a looks into"),
    ] {
        let refusal = refusal(one, set);
        assert!(refusal.contains(cause), "{refusal}");
    }
    let warnings = |set: &[&str]| parsed(one, set).warnings().join("; ");
    assert_eq!(warnings(&[&zone("weight: 2")]), "the cameras can see only 62% of the zone `z`");
    assert_eq!(warnings(&[&zone("weight: 2"), "camera.range=4"]), "no camera can see the zone `z`");
    assert_eq!(warnings(&[&zone("weight: 0")]), "");
    // A picture goes on past the detector's range.
    let private = parsed(one, &[&zone("private: true"), "camera.range=4"]);
    assert_eq!((private.forbidden_aims(CameraId(0)), private.cameras[0].actions()), (1, 7));
}

fn one_camera(keys: &str) -> Rig {
    let camera = format!("{{name: a, position: [0.5, 0.5], height: 3, {keys}}}");
    parsed(&format!("{{version: 1, cameras: [{camera}]}}"), &["targets.area=[[0, 0], [2, 1]]"])
}

#[test]
fn a_label_names_only_what_varies() {
    let labels = |keys| one_camera(keys).cameras[0].aim_labels().join(", ");
    assert_eq!(labels("headings: 2, tilt_deg: 20"), "0°, 180°");
    assert_eq!(labels("headings: 1, tilts_deg: [5, 20]"), "0° tilt 5°, 0° tilt 20°");
    assert_eq!(labels("headings_deg: [-90], zooms: [1, 2.5]"), "270° ×1, 270° ×2.5");
    assert_eq!(labels("presets: [{name: gate, heading_deg: 3}]"), "gate");
}

#[test]
fn a_camera_that_sees_no_ground_is_warned_of() {
    let warnings = |keys| one_camera(keys).warnings().join("\n");
    assert_eq!(warnings("vertical_fov_deg: 40, tilts_deg: [5, 40]"), "");
    let sky = warnings("vertical_fov_deg: 40, tilts_deg: [20, -30]");
    assert!(sky.contains("at 8 of its 16 aims, such as `0° tilt -30°`"), "{sky}");
    assert!(warnings("tilt_deg: -45").contains("a is tilted at the sky"));
    let mut walled = one_camera("fov_deg: 30, vertical_fov_deg: 40, tilt_deg: 20, headings: 1");
    walled.set_map(drawn(1.0, &["##", ".#"]));
    assert_eq!(walled.warnings(), ["walls hide all the ground that a looks at"]);
}
