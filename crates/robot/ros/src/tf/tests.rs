use std::time::Duration;

use glam::DQuat;

use super::*;
use crate::messages::Vector3;

fn link(seconds: u64, parent: &str, child: &str, mount: &str) -> TransformStamped {
    let (_, rotation, at) =
        mount.parse::<Mount>().unwrap().isometry().to_scale_rotation_translation();
    let DQuat { x, y, z, w } = rotation;
    TransformStamped {
        header: Header::new(Duration::from_secs(seconds), parent),
        child_frame_id: child.to_owned(),
        transform: Transform {
            translation: Vector3 { x: at.x, y: at.y, z: at.z },
            rotation: Quaternion { x, y, z, w },
        },
    }
}

fn forest(links: Vec<(&str, TransformStamped)>) -> Forest {
    let mut forest = Forest::new(0);
    for (topic, link) in links {
        let message = Transforms { transforms: vec![link] };
        assert_eq!(forest.take(topic, &message, |it| it.time().unwrap_or_default()), 0);
    }
    forest
}

fn mount(forest: &Forest, topic: &str, sensor: &str, seconds: u64) -> Option<String> {
    let tree = forest.tree_of(topic);
    let mounting = tree.mount(tree.base_of(sensor)?, sensor)?;
    Some(Mount::of(mounting.at(Duration::from_secs(seconds))).to_string())
}

#[test]
fn a_way_goes_up_and_down_and_through_links_that_are_not_level() {
    let forest = forest(vec![
        ("/tf", link(1, "odom", "base_footprint", "5,0,0,0,0,0")),
        ("/tf_static", link(0, "/base_link", "base_footprint", "0,0,-0.1,0,0,0")),
        ("/tf_static", link(0, "base_link", "bracket", "0.1,0,0.2,0,90,0")),
        ("/tf_static", link(0, "bracket", "laser", "0,0,0.3,0,-90,0")),
    ]);
    assert_eq!(mount(&forest, "/scan", "/laser", 1).unwrap(), "0.4,0,0.3,0,0,0");
}

#[test]
fn a_joint_is_interpolated_and_a_static_link_is_as_last_published() {
    let forest = forest(vec![
        ("/tf", link(30, "base_link", "head", "0,0,0,0,0,90")),
        ("/tf", link(10, "base_link", "head", "0,0,0,0,0,0")),
        ("/tf_static", link(5, "head", "laser", "0,0,9,0,0,0")),
        ("/tf_static", link(0, "head", "laser", "0,0,1,0,0,0")),
    ]);
    let yaws = [0, 20, 99].map(|seconds| mount(&forest, "/scan", "laser", seconds).unwrap());
    assert_eq!(yaws, ["0,0,1,0,0,0", "0,0,1,0,0,45", "0,0,1,0,0,90"]);
}

#[test]
fn no_robot_gets_the_mount_of_another() {
    let forest = forest(vec![
        ("/r1/tf_static", link(0, "base_link", "laser", "0.1,0,0,0,0,0")),
        ("/r10/tf_static", link(0, "base_link", "laser", "0.2,0,0,0,0,0")),
        ("/tf", link(1, "odom", "a/base_link", "0,0,0,0,0,0")),
        ("/tf", link(1, "odom", "b/base_link", "1,0,0,0,0,0")),
        ("/tf_static", link(0, "b/base_link", "b/laser", "0.3,0,0,0,0,0")),
    ]);
    assert_eq!(mount(&forest, "/r10/front/scan", "laser", 1).unwrap(), "0.2,0,0,0,0,0");
    assert_eq!(mount(&forest, "/r2/scan", "laser", 1), None);
    let tree = forest.tree_of("/b/scan");
    assert_eq!(tree.odometry_of("b/laser").unwrap().child, "b/base_link");
    assert_eq!(tree.odometry_of("a/unplaced").unwrap().child, "a/base_link");
    assert!(tree.mount("a/base_link", "b/laser").is_none());
}

#[test]
fn a_camera_has_the_same_mount_by_its_optical_frame_and_by_its_body() {
    let body = "0.1,0,0.4,2,10,5".parse::<Mount>().unwrap().isometry();
    let optical = body * "0,0,0,-90,0,-90".parse::<Mount>().unwrap().isometry();
    assert_eq!([body, optical].map(|it| Mount::of_camera(it).to_string()), ["0.1,0,0.4,2,10,5"; 2]);
}

#[test]
fn a_long_history_is_thinned_and_keeps_its_ends() {
    let links =
        (1..=100_000).map(|second| ("/tf", link(second, "odom", "base_link", "0,0,0,0,0,0")));
    let forest = forest(links.collect());
    let history = &forest.tree_of("/scan").odometry_of("base_link").unwrap().history;
    let times = Vec::from_iter(history.samples().map(|(time, _)| time.as_secs()));
    assert!(times.len() <= 40_000);
    assert_eq!([times[0], times[times.len() - 1]], [1, 100_000]);
}
