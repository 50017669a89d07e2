use super::custom_world::model_names;
use super::*;
use crate::geometry::Point;
use crate::rig::Stamp;
use crate::testing::shipped;
use crate::world::{Target, Targets};

fn at(seconds: f64) -> Stamp {
    Stamp(0).plus(seconds)
}

fn world(pattern: &str) -> WorldState {
    WorldState::new(&shipped("coverage", &[&format!("targets.gazebo.pattern='{pattern}'")]))
}

fn report(world: &mut WorldState, name: &str, seconds: f64, x: f64) {
    world.set_time(at(seconds));
    world.handle_pose(name, at(seconds), Point::new(x, 0.0));
}

/// Each target's x and its rate, rounded.
fn seen(world: &WorldState, seconds: f64) -> Vec<[f64; 2]> {
    let along_x = |t: Target| [t.position.x, t.velocity.x].map(|x| (x * 1e6).round() / 1e6);
    world.targets(at(seconds)).map(along_x).collect()
}

#[test]
fn links_cameras_and_poses_that_are_not_numbers_are_no_targets() {
    let camera = shipped("coverage", &[]).cameras[0].name.clone();
    let mut world = world("*");
    for (name, x) in
        [("a::link", 1.0), ("a/link", 2.0), (&camera, 3.0), ("b", f64::NAN), ("a", 5.0)]
    {
        report(&mut world, name, 1.0, x);
    }
    assert_eq!(seen(&world, 1.0), [[5.0, 0.0]]);
}

#[test]
fn a_target_moves_on_between_poses_and_stops_when_they_cease() {
    let mut world = world("cow_?");
    report(&mut world, "cow_1", 1.0, 10.0);
    report(&mut world, "cow_12", 1.0, 99.0);
    report(&mut world, "cow_1", 1.1, 10.2);
    assert_eq!(seen(&world, 1.15), [[10.3, 2.0]]);
    assert_eq!(seen(&world, 2.0), [[10.2, 0.0]]);
}

#[test]
fn a_model_moved_by_hand_has_no_velocity() {
    let mut world = world("*");
    report(&mut world, "a", 1.0, 0.0);
    report(&mut world, "a", 3.0, 50.0);
    assert_eq!(seen(&world, 3.05), [[50.0, 0.0]]);
}

#[test]
fn a_list_adds_and_deletes_models_but_does_not_overrule_a_moving_one() {
    let mut world = world("*");
    report(&mut world, "deleted", 1.0, 7.0);
    report(&mut world, "moving", 1.0, 1.0);
    report(&mut world, "moving", 1.1, 2.0);
    world.handle_model_list([("moving", Point::new(1.5, 0.0)), ("still", Point::new(9.0, 0.0))]);
    assert_eq!(seen(&world, 1.1), [[2.0, 10.0], [9.0, 0.0]]);
}

#[test]
fn a_reset_voids_the_poses_and_keeps_the_identities() {
    let mut world = world("*");
    report(&mut world, "a", 5.0, 1.0);
    report(&mut world, "b", 5.0, 2.0);
    let b = world.targets(at(5.0)).last().unwrap().id;
    report(&mut world, "b", 0.1, 3.0);
    assert_eq!(seen(&world, 0.1), [[3.0, 0.0]]);
    assert_eq!(world.targets(at(0.1)).next().unwrap().id, b);
}

#[test]
fn routes_follow_the_simulators_targets_and_come_back() {
    let rig = shipped("coverage", &["round.horizon=50"]);
    let (routes, mut targets) = (Routes::new(&rig).unwrap(), Targets::new(&rig).unwrap());
    assert_eq!(routes.iter().count(), 80);
    for waypoint in 0..=10 {
        for ((_, route), target) in routes.iter().zip(targets.next_round()) {
            assert_eq!([route[waypoint], route[20 - waypoint]], [target.position; 2]);
        }
        (1..5).for_each(|_| drop(targets.next_round()));
    }
}

#[test]
fn no_leg_of_a_route_crosses_a_wall() {
    let rig = shipped("office", &[]);
    let (routes, map) = (Routes::new(&rig).unwrap(), rig.map().unwrap());
    assert_eq!(routes.iter().count(), 24);
    for (name, route) in routes.iter() {
        assert!(route.array_windows().all(|&[from, to]| map.is_clear(from, to)), "{name}");
    }
}

#[test]
fn steering_brings_a_stray_target_back_on_every_lap() {
    let routes = Routes::new(&shipped("coverage", &["round.horizon=50"])).unwrap();
    let (_, route) = routes.iter().next().unwrap();
    let stray = Point::new(-30.0, 7.0);
    for seconds in [1.0, 11.0] {
        let arrival = stray + routes.velocity(route, stray, at(seconds)) * routes.interval();
        assert!((arrival - route[3]).norm() < 1e-6);
    }
}

#[test]
fn a_world_file_names_its_top_level_models() {
    let sdf = r#"<?xml version="1.0"?><sdf version="1.7"><world name="w">
        <!-- <model name="commented"/> -->
        <model name="R&amp;D"><model name="nested"/><include><name>inner</name></include></model>
        <actor name='walker'/>
        <include><uri>model://cow</uri><name> cow </name></include>
        <state><model name="R&amp;D"/></state>
    </world></sdf>"#;
    let names = model_names(sdf).unwrap();
    assert_eq!(names.models, ["R&D", "cow"]);
    assert_eq!(names.actors, ["walker"]);
}

#[test]
fn an_actor_is_a_target_on_classic_and_is_named_as_left_out_on_harmonic() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let sdf = "<sdf><world><model name='a_cow'/><actor name='a_walker'/></world></sdf>";
    std::fs::write(&file, sdf).unwrap();
    let world = |version: &str, pattern: &str| {
        let path = file.path().display();
        let set =
            format!("targets.gazebo={{version: {version}, pattern: {pattern}, world: {path}}}");
        CustomWorld::of(&shipped("gazebo", &[&set])).map(Option::unwrap)
    };
    let (classic, harmonic) = (world("classic", "a_*").unwrap(), world("harmonic", "a_*").unwrap());
    assert_eq!((classic.targets.len(), classic.warning), (2, None));
    assert_eq!(harmonic.targets, ["a_cow"]);
    assert!(harmonic.warning.unwrap().ends_with("a model of each of a_walker"));
    assert!(world("harmonic", "a_w*").err().unwrap().contains("no pose of an actor"));
}

#[test]
fn a_file_that_is_no_whole_world_is_refused() {
    assert!(model_names("<sdf>\n<world>\n</model>").unwrap_err().starts_with("line 3: "));
    for sdf in ["", "version: 1", "<sdf><model name='m'/></sdf>", "<sdf><world>"] {
        assert!(model_names(sdf).unwrap_err().contains("not an SDF world"), "{sdf}");
    }
}

#[test]
fn a_rounds_truth_has_the_velocity_that_took_a_target_to_the_next_round() {
    let mut truth = RoundTruth::new(shipped("yard", &[]).period());
    let mut step = |seconds: f64, x: f64| {
        let (position, velocity) = (Point::new(x, 0.0), Point::new(9.0, 0.0));
        let target = Target { id: crate::tracking::TargetId::MIN, position, velocity };
        let scene = truth.step(at(seconds), &[target])?;
        Some((scene.start(), scene.targets()[0].position.x, scene.targets()[0].velocity.x))
    };
    assert_eq!([step(2.0, 1.0), step(3.9, 7.0)], [None; 2]);
    assert_eq!(step(4.0, 4.0), Some((at(2.0), 1.0, 1.5)));
    assert_eq!(step(0.0, 0.0), None, "a reset ends no round");
}
