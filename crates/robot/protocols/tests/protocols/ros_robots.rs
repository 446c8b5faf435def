//! What ROS robots have besides the usual topics: transforms, bumpers, slow batteries and docking actions.

use cicerone_protocols::Reading;
use geometry::Twist;
use model::Manoeuvre;
use serde_json::{Value, json};

use crate::bench::{self, Bench, ROS_SCAN};
use crate::examples::assert_near;

const BASE: &str = "base = { velocity = '/r1/cmd_vel', stamped = false, odometry = '/tf', dock = { action = '/dock', type = 'a/action/Dock' } }";

fn published(topic: &str, message: Value) -> String {
    json!({ "op": "publish", "topic": topic, "msg": message }).to_string()
}

fn link(parent: &str, child: &str, x: f64, [z, w]: [f64; 2]) -> Value {
    let transform = json!({ "translation": { "x": x }, "rotation": { "z": z, "w": w } });
    json!({ "header": { "frame_id": parent }, "child_frame_id": child, "transform": transform })
}

fn sent(bench: &mut Bench, op: &str) -> Vec<Value> {
    let all = bench.sent().into_iter().map(|it| serde_json::from_slice::<Value>(&it).unwrap());
    all.filter(|it| it["op"] == op).collect()
}

#[test]
fn a_laser_without_a_mount_waits_for_the_transforms_of_its_own_robot() {
    let scan = ROS_SCAN.replace("base_link", "laser").replace("/scan", "/r1/scan");
    let mut bench = bench::rosbridge("laser.topic = '/r1/scan'");
    bench.sent();
    assert_eq!(bench.hear(&scan).readings(), []);
    let topics =
        Vec::from_iter(sent(&mut bench, "subscribe").into_iter().map(|it| it["topic"].clone()));
    assert_eq!(topics, ["/r1/tf_static", "/tf_static"]);
    for (topic, x) in [("/r1/tf_static", 0.1), ("/tf_static", 0.7)] {
        bench.hear(published(
            topic,
            json!({ "transforms": [link("base_link", "laser", x, [0.5_f64.sqrt(); 2])] }),
        ));
    }
    let beam = bench.hear(&scan).beams()[0].robot_from_beam;
    assert_near(beam.x, 0.1);
    assert_near(beam.yaw, std::f64::consts::FRAC_PI_2 - 0.1);
}

#[test]
fn without_transforms_a_laser_is_soon_taken_to_face_forward() {
    let (scan, mut bench) =
        (ROS_SCAN.replace("base_link", "laser"), bench::rosbridge("laser.topic = '/scan'"));
    assert_eq!(bench.hear(&scan).after(3000, Twist::STOP).hear(&scan).beams().len(), 2);
    assert!(
        bench.protocol.caveat(std::time::Duration::from_secs(3)).unwrap().contains("no transform")
    );
}

#[test]
fn odometry_in_the_transforms_is_that_of_the_robot_that_is_driven() {
    let mut bench = bench::rosbridge(BASE);
    for x in [5.0, 5.25] {
        let links = [
            link("r2/odom", "r2/base_link", -x, [0.0, 1.0]),
            link("r1/odom", "r1/base_link", x, [0.0, 1.0]),
        ];
        bench.after(100, Twist::STOP).hear(published("/tf", json!({ "transforms": links })));
    }
    assert_near(bench.pose().x, 0.25);
}

#[test]
fn a_bumper_that_tells_only_of_changes_stays_pressed_until_each_part_is_released() {
    let mut bench = bench::rosbridge(
        "contacts = [{ topic = '/bumper', type = 'kobuki_ros_interfaces/msg/BumperEvent' }]",
    );
    for (bumper, state) in [(0, 1), (2, 1), (0, 0), (2, 0)] {
        bench.hear(published("/bumper", json!({ "bumper": bumper, "state": state })));
    }
    let pressed =
        [true, true, true, false].map(|bumper| Reading::Contacts { bumper, cliff: false });
    assert_eq!(bench.after(60_000, Twist::STOP).readings(), pressed);
}

#[test]
fn current_alone_shows_charging_unless_it_has_also_flowed_while_driving() {
    let is_charging = |currents: [(f64, f64); 2]| {
        let mut bench = bench::rosbridge("battery = '/battery'");
        for (speed, current) in currents {
            bench
                .after(10_000, Twist::new(speed, 0.0))
                .hear(published("/battery", json!({ "current": current })));
        }
        let [_, Reading::Battery { is_charging, .. }] = bench.readings()[..] else {
            panic!("a fault")
        };
        is_charging
    };
    assert!(is_charging([(0.3, -1.0), (0.0, 0.9)]) && !is_charging([(0.3, 1.0), (0.0, 0.4)]));
}

#[test]
fn a_silent_topic_is_subscribed_to_ever_more_seldom() {
    let mut bench = bench::rosbridge("laser.topic = '/scan'");
    let renewals =
        (1..=100).filter(|_| !sent(bench.after(3000, Twist::STOP), "unsubscribe").is_empty());
    assert_eq!(Vec::from_iter(renewals), [1, 2, 4, 8, 16, 32, 64, 96]);
}

#[test]
fn a_goal_has_a_connection_of_its_own_and_is_cancelled_on_both_until_it_ends() {
    let (mut first, wanted) = (bench::rosbridge(BASE), Some((7, Manoeuvre::Dock)));
    first.sent();
    let mut second = Bench::open_boxed(first.want(10, wanted).protocol.split_off().unwrap());
    let [goal] = &sent(second.want(10, wanted).want(10, wanted), "send_action_goal")[..] else {
        panic!()
    };
    assert_eq!(sent(first.after(200, Twist::STOP), "publish"), [] as [Value; 0]);

    for bench in [&mut first, &mut second] {
        let cancels = sent(bench.want(10, None).want(100, None), "cancel_action_goal");
        assert_eq!(Vec::from_iter(cancels.iter().map(|it| &it["id"])), [&goal["id"]; 2]);
    }
    assert!(first.want(10, Some((8, Manoeuvre::Dock))).protocol.split_off().is_none());
    second.hear(json!({ "op": "action_result", "id": goal["id"], "result": true, "status": 5, "values": {} }).to_string());
    assert_eq!(second.manoeuvre_end(), Some((7, Err("/dock failed".to_owned()))));
    assert!(
        second.protocol.is_finished()
            && first.want(10, Some((8, Manoeuvre::Dock))).protocol.split_off().is_some()
    );
}
