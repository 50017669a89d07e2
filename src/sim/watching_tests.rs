//! Whole small rigs: what is measured of them, their rivals, their zones, and their looking around.

use std::fmt::Write;

use super::*;
use crate::camera::PlayedRound;
use crate::geometry::direction;
use crate::rig::Rig;
use crate::score::Summary;
use crate::testing::parsed;

/// One camera with four views that do not overlap, at -45°, -15°, 15° and 45°. A turn to the next
/// takes 0.3 s, and settling 0.1 s. The first turn fills round 0, so the score starts at 1 s.
const PORCH: &str = "
version: 1
round: {period: 1, horizon: 600}
camera:
  {fov_deg: 29, range: 20, headings: 4, head: {limits_deg: [-45, 45], slew_rate_deg: 100, settling_time: 0.1}}
cameras: [{name: a, position: [0, 0]}]
";

/// Someone who paces about a bearing from one second to another.
struct Visit {
    bearing: f64,
    from: u32,
    until: u32,
    stride: f64,
}

fn pacing(bearing: f64, from: u32, until: u32) -> Visit {
    Visit { bearing, from, until, stride: 2.0 }
}

/// A wedge of the ground around a bearing, as a zone's keys.
fn zone(bearing: f64, more: &str) -> String {
    let corners =
        [(-6.0, 4.0), (-6.0, 18.0), (6.0, 18.0), (6.0, 4.0)].map(|(off, distance): (f64, f64)| {
            let corner = direction((bearing + off).to_radians()) * distance;
            [corner.x, corner.y]
        });
    format!("zones=[{{name: z, polygon: {corners:?}, {more}}}]")
}

fn play(visits: &[Visit], set: &[&str]) -> (Summary, Vec<PlayedRound>) {
    let (folder, mut rows) = (tempfile::tempdir().unwrap(), String::from("time,id,x,y\n"));
    // Someone far away keeps the file from starting again.
    (0..=4000).for_each(|time| writeln!(rows, "{time},0,-500,0").unwrap());
    for (id, visit) in (1..).zip(visits) {
        for time in visit.from..=visit.until {
            let distance = 10.0 + visit.stride * (f64::from(time) / 2.0 + f64::from(id)).sin();
            let place = direction(visit.bearing.to_radians()) * distance;
            writeln!(rows, "{time},{id},{},{}", place.x, place.y).unwrap();
        }
    }
    let file = folder.path().join("tracks.csv");
    std::fs::write(&file, rows).unwrap();
    let targets = format!("targets={{kind: tracks, file: {}}}", file.display());
    let rig: Rig = parsed(PORCH, &[&[targets.as_str()], set].concat());
    let mut rounds = Vec::new();
    let outcome = run::<RunError>(&rig, false, |_, traffic| {
        if let Traffic::Report(report) = traffic {
            rounds.push(report.played.clone());
        }
        Ok(())
    });
    (outcome.unwrap().summary, rounds)
}

/// The longest time in which an action was not played.
fn longest_gap(rounds: &[PlayedRound], action: usize) -> usize {
    rounds
        .split(|round| round.action == action && round.observation.is_some())
        .map(<[_]>::len)
        .max()
        .unwrap()
}

#[test]
fn a_tour_is_blind_while_it_turns_and_the_reward_does_not_show_it() {
    let everywhere = [-45.0, -15.0, 15.0, 45.0].map(|bearing| pacing(bearing, 0, 600));
    // Each stop has 2 rounds, of which 0.4 s go in turning and settling.
    let (summary, _) = play(&everywhere, &["policy={kind: tour, dwell: 1.6}"]);
    let watching = summary.watching;
    assert_eq!((summary.mean_reward, watching.detected), (1.0, 1.0));
    assert!(
        (watching.watched - 0.8).abs() < 0.003 && (watching.moves_per_hour - 1800.0).abs() < 7.0,
        "{watching}"
    );
    // They are reached after 0, 1.4, 3.4 and 5.4 s, and the one far away never. The next sample
    // comes up to 0.2 s later.
    assert_eq!(watching.share_seen, Some(0.8));
    assert!((watching.time_to_first_sight.unwrap() - 2.65).abs() < 0.1, "{watching}");
    let slower = play(
        &everywhere,
        &["policy={kind: tour, dwell: 1.6}", "camera.simulated.speed_factor=0.5"],
    );
    assert!((slower.0.watching.watched - 0.65).abs() < 0.003, "{}", slower.0.watching);
}

#[test]
fn detected_leaves_out_misses_and_false_alarms() {
    let poor = "camera.detector={miss_rate: 0.9, false_alarms: 1, noise: 0.1}";
    let (summary, _) =
        play(&[pacing(15.0, 0, 2000)], &["policy.kind=best-fixed", "round.horizon=2000", poor]);
    assert!(
        (summary.mean_reward - 1.0).abs() < 0.002 && (summary.watching.detected - 0.1).abs() < 0.03,
        "{summary:?}"
    );
}

#[test]
fn best_fixed_takes_the_longer_stay_and_foresight_takes_both() {
    let visits = [pacing(-45.0, 0, 199), pacing(15.0, 200, 600)];
    let [fixed, foresight] = ["policy.kind=best-fixed", "policy.kind=foresight"]
        .map(|kind| play(&visits, &[kind]).0.watching);
    assert!((fixed.watched - 401.0 / 600.0).abs() < 1e-9 && fixed.moves_per_hour == 0.0, "{fixed}");
    // Its one move, of 60°, costs 0.7 s.
    assert!(
        (foresight.watched - 599.3 / 600.0).abs() < 0.001 && foresight.moves_per_hour == 6.0,
        "{foresight}"
    );
}

#[test]
fn an_empty_scene_and_someone_standing_still_spare_the_motors() {
    for visits in [&[][..], &[Visit { stride: 0.0, ..pacing(15.0, 0, 3600) }]] {
        // Someone who never moves comes to be worth no more than a few false alarms.
        for (false_alarms, least_share) in [(0.0, 0.9), (0.1, 0.5)] {
            let detector = format!(
                "camera.detector={{noise: 0.2, miss_rate: 0.1, false_alarms: {false_alarms}}}"
            );
            let set = ["policy.kind=forecast", "round.horizon=3600", &detector];
            let watching = play(visits, &set).0.watching;
            assert!(watching.moves_per_hour <= 300.0, "{watching}");
            assert!(watching.watched >= least_share * visits.len() as f64, "{watching}");
        }
    }
}

#[test]
fn a_walker_is_found_within_three_minutes_and_preferred_to_three_posters() {
    for arrives in [300, 340, 380] {
        let poster = |bearing| Visit { stride: 0.0, ..pacing(bearing, 0, 900) };
        let visits = [poster(38.0), poster(45.0), poster(52.0), pacing(-45.0, arrives, 900)];
        let (_, rounds) = play(
            &visits,
            &["policy.kind=forecast", "round.horizon=900", "camera.detector.noise=0.1"],
        );
        let later = &rounds[arrives as usize + 180..];
        assert!(
            later.iter().filter(|round| round.action == 0).count() * 10 > later.len() * 9,
            "{arrives}"
        );
    }
}

#[test]
fn however_busy_a_camera_is_it_looks_around_in_time() {
    let crowd = [42.0, 44.0, 46.0, 48.0, 50.0].map(|bearing| pacing(bearing, 0, 600));
    for policy in ["forecast", "follow", "dog-iu"] {
        let (_, rounds) = play(&crowd, &[&format!("policy={{kind: {policy}, revisit: 40}}")]);
        assert!((0..4).all(|action| longest_gap(&rounds, action) < 40), "{policy}");
        assert!(rounds.iter().filter(|round| round.action == 3).count() > 450, "{policy}");
    }
}

#[test]
fn a_neighbours_look_saves_one() {
    let fixed = "cameras.b={name: b, position: [0, 0], fov_deg: 62, range: 21, head: {kind: none, offset_deg: -30}}";
    let crowd = [42.0, 44.0, 46.0, 48.0].map(|bearing| pacing(bearing, 0, 600));
    let (_, rounds) = play(&crowd, &["policy={kind: forecast, revisit: 40}", fixed]);
    let own: Vec<_> = rounds.into_iter().filter(|round| round.camera.0 == 0).collect();
    assert!(longest_gap(&own, 2) < 40 && longest_gap(&own, 0) > 500);
}

#[test]
fn a_dearer_move_is_made_less_often() {
    let visits: Vec<_> = (0..60)
        .map(|turn| pacing([-15.0, 15.0][turn as usize % 2], 10 * turn, 10 * turn + 9))
        .collect();
    let [cheap, dear] = [0.1, 100.0].map(|cost| {
        play(&visits, &[&format!("policy={{kind: forecast, move_cost: {cost}}}")]).0.watching
    });
    assert!(
        cheap.watched > 1.2 * dear.watched && cheap.moves_per_hour > 1.5 * dear.moves_per_hour,
        "{cheap}; {dear}"
    );
}

#[test]
fn every_policy_that_has_a_reward_weighs_it_by_the_zones() {
    let visits = [pacing(-45.0, 0, 600), pacing(43.0, 0, 600), pacing(47.0, 0, 600)];
    for policy in ["dog-iu", "dog", "forecast", "clairvoyant", "best-fixed", "foresight"] {
        let favourite = |zones: &str| {
            let (_, rounds) =
                play(&visits, &[&format!("policy.kind={policy}"), "objective.scale=3", zones]);
            (0..4)
                .max_by_key(|&action| rounds.iter().filter(|round| round.action == action).count())
        };
        let zones = ["zones=[]".into(), zone(45.0, "weight: 0"), zone(-45.0, "weight: 6")];
        assert_eq!(zones.map(|zones| favourite(&zones).unwrap()), [3, 0, 0], "{policy}");
    }
}

#[test]
fn a_zone_is_revisited_in_time_under_any_policy() {
    for policy in ["policy={kind: tour, dwell: 100}", "policy.kind=follow", "policy.kind=forecast"]
    {
        let (_, rounds) = play(&[pacing(45.0, 0, 600)], &[policy, &zone(-15.0, "revisit: 15")]);
        assert!(longest_gap(&rounds, 1) < 15, "{policy}");
    }
}

#[test]
fn no_frame_is_taken_of_a_private_zone_even_by_a_slow_head_on_its_way() {
    let set = ["policy.kind=random", "camera.head.slew_rate_deg=30", &zone(15.0, "private: true")];
    let (summary, rounds) = play(&[pacing(15.0, 0, 600)], &set);
    let pans = || {
        rounds
            .iter()
            .filter(|round| round.observation.is_some())
            .map(|round| round.aim.pan.to_degrees())
    };
    assert!(pans().all(|pan| (pan - 15.0).abs() > 14.5 + 6.0));
    assert!(
        pans().any(|pan| pan > 44.0)
            && pans().any(|pan| pan < -44.0)
            && summary.watching.watched == 0.0
    );
}
