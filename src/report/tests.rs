use tempfile::tempdir;

use super::analysis::LinkQuality;
use super::format::{percent, seconds};
use super::*;
use crate::bag::{Bag, Writer};
use crate::msg::topic::Topic;
use crate::msg::wire::{self, Message};
use crate::msg::{Form, encode_report, encode_rig, encode_site_map, encode_truth};
use crate::rig::Rig;
use crate::sim::{self, Outcome, Traffic};
use crate::testing::shipped;

/// A message on its way into a bag.
#[derive(Clone)]
enum Recorded {
    Rig(Vec<u8>),
    Map(Vec<u8>),
    Truth(Vec<u8>),
    Report { camera: String, round: i64, cdr: Vec<u8> },
}

impl Recorded {
    fn is_report(&self, of: &str, rounds: std::ops::Range<i64>) -> bool {
        matches!(self, Self::Report { camera, round, .. } if camera == of && rounds.contains(round))
    }
}

/// Four cameras, for 300 rounds.
fn small(name: &str, set: &[&str]) -> Rig {
    shipped(name, &[&["grid.rows=2", "grid.columns=2", "round.horizon=300"], set].concat())
}

fn simulate(rig: &Rig) -> (Vec<Recorded>, Outcome) {
    let mut messages = vec![Recorded::Rig(encode_rig(rig, Some(rig.round.horizon)))];
    messages.extend(rig.map().map(|map| Recorded::Map(encode_site_map(map))));
    let outcome = sim::run::<anyhow::Error>(rig, true, |_, traffic| {
        messages.extend(match traffic {
            Traffic::Truth(scene) => Some(Recorded::Truth(encode_truth(rig, scene))),
            Traffic::Report(report) => Some(Recorded::Report {
                camera: rig[report.played.camera].name.clone(),
                round: report.played.round.0,
                cdr: encode_report(rig, report, Form::Plain),
            }),
            _ => None,
        });
        Ok(())
    });
    (messages, outcome.unwrap())
}

/// Analyses a bag that has these messages under each namespace.
fn analyse_rigs(rigs: &[(&str, &[Recorded])], wanted: Option<&str>) -> anyhow::Result<Analysis> {
    let dir = tempdir()?;
    let mut bag = Writer::create(dir.path())?;
    for (space, messages) in rigs {
        messages.iter().try_for_each(|message| match message {
            Recorded::Rig(cdr) => {
                bag.write(&Topic::of::<wire::Rig>(format!("{space}/rig")), 0, cdr)
            }
            Recorded::Map(cdr) => {
                bag.write(&Topic::of::<wire::SiteMap>(format!("{space}/site_map")), 0, cdr)
            }
            Recorded::Truth(cdr) => {
                bag.write(&Topic::of::<wire::GroundTruth>(format!("{space}/ground_truth")), 0, cdr)
            }
            Recorded::Report { camera, cdr, .. } => {
                bag.write(&Topic::of::<wire::Report>(format!("{space}/{camera}/report")), 0, cdr)
            }
        })?;
    }
    bag.finish()?;
    let recording = Recording::survey::<anyhow::Error>(Bag::open(dir.path())?, wanted, |_| {})?;
    let analysis = analyse::<anyhow::Error>(&recording, |_| Ok(()), |_| {})?;
    let page = html::page("test", &recording.rig, &analysis);
    assert!(!page.contains("NaN") && !page.contains("inf%"));
    tables::files(&recording.rig, &analysis)?;
    Ok(analysis)
}

fn analysed(messages: &[Recorded]) -> Analysis {
    analyse_rigs(&[("", messages)], None).unwrap()
}

fn refusal(messages: &[Recorded]) -> String {
    analyse_rigs(&[("", messages)], None).unwrap_err().downcast::<Refusal>().unwrap().to_string()
}

#[test]
fn a_bag_gives_exactly_the_simulators_figures() {
    for name in ["coverage", "information"] {
        let (messages, outcome) = simulate(&small(name, &["links.loss=0.1"]));
        let analysis = analysed(&messages);
        assert_eq!(analysis.summary, outcome.summary);
        assert_eq!(serde_json::json!(analysis.theory), serde_json::json!(outcome.findings));
        assert!(!analysis.regret_is_estimate && analysis.notes.is_empty());
    }
}

#[test]
fn without_ground_truth_reward_comes_from_detections_and_regret_is_an_estimate() {
    let (mut messages, outcome) = simulate(&small("coverage", &["clock.skew=0"]));
    let exact = analysed(&messages);
    messages.retain(|message| !matches!(message, Recorded::Truth(_)));
    let analysis = analysed(&messages);
    // The detectors are perfect.
    assert_eq!(analysis.summary.mean_reward, outcome.summary.mean_reward);
    assert!(analysis.regret_is_estimate && analysis.theory.is_none());
    assert!(analysis.to_string().contains("estimate"));
    for (camera, exact) in analysis.cameras.iter().zip(&exact.cameras) {
        let estimate = camera.regret_estimate.unwrap();
        assert!((estimate.low..=estimate.high).contains(&exact.regret.unwrap()));
        assert_eq!((camera.regret, camera.regret_bound), (None, exact.regret_bound));
    }
}

#[test]
fn ground_truth_that_stops_part_way_is_pointed_out() {
    let (mut messages, _) = simulate(&small("coverage", &[]));
    let mut scenes = 0;
    messages.retain(|message| {
        scenes += i32::from(matches!(message, Recorded::Truth(_)));
        scenes <= 200 || !matches!(message, Recorded::Truth(_))
    });
    let analysis = analysed(&messages);
    assert_eq!(analysis.ground_truth_rounds, 200);
    assert!(analysis.notes[0].contains("rounds have no ground truth"), "{:?}", analysis.notes);
}

#[test]
fn recording_may_begin_late_and_the_rig_may_come_last() {
    let (messages, _) = simulate(&small("coverage", &[]));
    let late = [&messages[503..], &messages[..1]].concat();
    let analysis = analysed(&late);
    assert!((195..200).contains(&analysis.summary.rounds), "{}", analysis.summary.rounds);
    assert_eq!(analysis.summary.complete_rounds, analysis.summary.rounds);
}

#[test]
fn one_of_several_rigs_is_chosen_by_its_namespace() {
    let (a, _) = simulate(&small("coverage", &[]));
    let (b, outcome) = simulate(&small("coverage", &["seed=2"]));
    let rigs = [("/site", &a[..]), ("/site/yard", &b[..])];
    assert_eq!(analyse_rigs(&rigs, Some("site/yard/")).unwrap().summary, outcome.summary);
    for wanted in [None, Some("/hall")] {
        let error = analyse_rigs(&rigs, wanted).unwrap_err().to_string();
        assert!(error.contains("under /site, /site/yard"), "{error}");
    }
}

#[test]
fn the_analysis_ends_where_another_rig_starts() {
    let rig = small("coverage", &[]);
    let (mut messages, outcome) = simulate(&rig);
    messages[0] = Recorded::Rig(encode_rig(&rig, None));
    messages.extend(simulate(&small("information", &[])).0);
    let analysis = analysed(&messages);
    assert_eq!(analysis.summary, outcome.summary);
    assert!(analysis.notes[0].contains("a different rig"));
}

#[test]
fn links_show_the_delay_loss_and_clock_offset_that_were_injected() {
    let set = [
        "round.horizon=2000",
        "links.latency={kind: fixed, unit: seconds, value: 0.25}",
        "links.overrides=[{from: cam00, to: cam01, loss: 0.3}, \
         {from: cam00, to: cam02, latency: {kind: fixed, value: 15}}]",
        "cameras=[{name: cam03, clock: {offset: 0.02}}]",
    ];
    let analysis = analysed(&simulate(&small("coverage", &set)).0);
    let link = |from: &str, to: &str| {
        analysis.links.iter().find(|link| link.from == from && link.to == to).unwrap()
    };
    let lossy = LinkQuality::of([link("cam00", "cam01")]);
    assert!((lossy.lost - 0.3).abs() < 0.04 && lossy.late == 0.0);
    assert!((lossy.delay.unwrap() - 0.25).abs() < 1e-3);
    let slow = LinkQuality::of([link("cam00", "cam02")]);
    assert!(slow.late > 0.99 && slow.lost < 0.01);
    assert!((link("cam03", "cam01").clock_offset.unwrap() - 0.02).abs() < 1e-3);
    assert!((analysis.cameras[3].clock_offset.unwrap() - 0.02).abs() < 1e-3);
}

#[test]
fn missing_late_and_damaged_reports_are_counted() {
    let (mut messages, _) = simulate(&small("coverage", &[]));
    messages.retain(|message| !message.is_report("cam01", 50..80));
    let late = messages.iter().position(|message| message.is_report("cam02", 100..101)).unwrap();
    messages[late..late + 300].rotate_left(1);
    for message in messages.iter_mut().filter(|message| message.is_report("cam03", 200..202)) {
        if let Recorded::Report { cdr, .. } = message {
            cdr.truncate(40);
        }
    }
    let analysis = analysed(&messages);
    let counts = analysis.cameras.iter().map(|c| (c.rounds_without_report, c.late_reports));
    assert_eq!(counts.collect::<Vec<_>>(), [(0, 0), (30, 0), (1, 1), (2, 0)]);
    assert!(analysis.notes[0].starts_with("2 messages could not be used"));
    assert!(analysis.to_string().ends_with("rounds missing: cam01 30, cam03 2, cam02 1"));
}

#[test]
fn the_smallest_rigs_and_runs_still_give_a_report() {
    let alone = ["grid.rows=1", "grid.columns=1", "camera.headings=1", "camera.fov_deg=360"];
    for set in [&alone[..], &["round.horizon=1"], &["targets.count=0"], &["links.loss=1"]] {
        let (mut messages, outcome) = simulate(&small("coverage", set));
        assert_eq!(analysed(&messages).summary, outcome.summary);
        messages.retain(|message| !matches!(message, Recorded::Truth(_)));
        assert!(analysed(&messages).regret_is_estimate);
    }
}

#[test]
fn a_refusal_says_what_the_bag_lacks() {
    let (messages, _) = simulate(&small("coverage", &[]));
    assert!(refusal(&messages[1..]).contains("no readable rig message"));
    assert!(refusal(&messages[..2]).contains("no camera's report"));
    assert!(refusal(&messages[..4]).contains("no round of the bag can be scored"));
    let broken = wire::Rig { format_version: 1, yaml: "version: 1\nsede: 2".into(), rounds: 0 };
    assert!(refusal(&[Recorded::Rig(broken.encode())]).contains("did you mean `seed`"));
    // A later format may lay out the rest of the message in any way.
    assert!(refusal(&[Recorded::Rig(vec![0, 1, 0, 0, 3, 0, 0, 0])]).contains("format version 3"));
}

#[test]
fn a_bag_carries_its_map_and_is_refused_without_a_sound_one() {
    let rig = shipped("office", &["round.horizon=100"]);
    let (mut messages, outcome) = simulate(&rig);
    assert_eq!(analysed(&messages).summary, outcome.summary);
    let bytes = encode_site_map(rig.map().unwrap());
    assert_eq!(crate::msg::decode_site_map(&bytes).unwrap().digest(), rig.map().unwrap().digest());

    let sound = wire::SiteMap::decode(&bytes).unwrap();
    let mut later = messages.clone();
    later.insert(200, Recorded::Map(wire::SiteMap { x: 1.0, ..sound.clone() }.encode()));
    assert!(analysed(&later).notes[0].contains("a different rig starts later"));
    for (map, cause) in [
        (wire::SiteMap { resolution: f64::NAN, ..sound.clone() }, "its resolution must be"),
        (wire::SiteMap { yaw: f64::INFINITY, ..sound.clone() }, "its origin must be"),
        (wire::SiteMap { png: sound.png[..60].into(), ..sound.clone() }, "cut short"),
        (wire::SiteMap { png: b"P5 60000 60000 255\n".into(), ..sound }, "the limit is"),
    ] {
        messages[1] = Recorded::Map(map.encode());
        assert!(refusal(&messages).contains(cause), "{cause}");
    }
    messages.remove(1);
    assert!(refusal(&messages).contains("the bag has no `site_map` message"));
}

#[test]
fn only_a_rig_with_new_topics_writes_format_2() {
    let version = |name| wire::Rig::decode(&encode_rig(&shipped(name, &[]), None)).unwrap();
    assert_eq!(["plaza", "office"].map(|name| version(name).format_version), [1, 2]);
}

#[test]
fn figures_are_written_in_the_unit_that_suits_them() {
    assert_eq!(
        [-0.0021, 0.25, 3.0, 3600.0].map(seconds),
        ["-2.1 ms", "250 ms", "3.00 s", "60 min"]
    );
    assert_eq!([0.0, 1e-5, 0.5, 0.99999].map(percent), ["0%", "<0.1%", "50.0%", ">99.9%"]);
}
