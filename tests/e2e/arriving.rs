//! Searching, patrolling, calibrating and driving by hand, through the services.

use serde_json::Value;

use crate::harness::eventually;
use crate::site::Site;

/// On a busy machine the simulation outruns the servers, which rightly gives `blocked` alerts too.
fn alerts(site: &Site, kind: &str) -> Vec<Value> {
    site.ask("alert list")
        .as_array()
        .into_iter()
        .flatten()
        .filter(|alert| alert["kind"] == kind)
        .cloned()
        .collect()
}

#[test]
fn a_robot_that_nobody_has_placed_asks_the_memory_where_it_is() {
    let site = Site::start();
    let mut teacher = site.start_agent("teacher");
    site.teach_short_route();
    site.ask("robot step teacher --turn 100");
    site.ask("robot step teacher --forward 1.4");
    assert_eq!(site.ask("mission go door --robot teacher")["state"], "queued");
    eventually("a call for help", || alerts(&site, "lost").pop());
    eventually("the robot to rest", || {
        site.robot("teacher").filter(|robot| robot["state"] == "lost")
    });
    site.retire("teacher", &mut teacher);

    let _follower = site.start_agent("follower");
    assert_eq!(site.ask("mission go door --robot follower --wait")["state"], "succeeded");
    assert!(site.watch("follower").0.position().distance([3.0, 4.0].into()) < 0.2);
}

#[test]
fn a_loop_is_recognised_and_patrolled_by_laps_by_time_and_until_cancelled() {
    let site = Site::start();
    let _teacher = site.start_agent("teacher");
    let start =
        site.steer("teacher", site.watch("teacher").0, &[[4.2, 2.6], [4.2, 3.8], [3.6, 3.8]]);
    site.ask("teach start teacher");
    let pose = site.steer("teacher", start, &[[2.0, 3.8]]);
    assert!(site.refusal("teach save teacher --from desk").contains("back at the start"));
    site.steer("teacher", pose, &[[2.0, 3.0], [4.2, 3.0], [4.2, 3.8], [3.6, 3.8]]);
    eventually("the loop to close", || {
        (site.robot("teacher")?["loop_closed"] == true).then_some(())
    });
    assert_eq!(site.ask("teach save teacher --from desk")["name"], "desk-loop");

    assert_eq!(site.ask("mission patrol desk-loop --laps 2 --wait")["laps"], 2);
    // The simulation runs as fast as it can, so only a time that is over at once gives a known count.
    assert_eq!(site.ask("mission patrol desk-loop --until 1ms --wait")["laps"], 1);
    assert!(alerts(&site, "changed").is_empty());
    let endless = site.ask("mission patrol desk-loop --robot teacher")["id"].clone();
    eventually("a second lap", || {
        (site.ask("mission list")[2]["laps"].as_u64()? >= 1).then_some(())
    });
    assert_eq!(site.ask(&format!("mission cancel {endless}"))["state"], "cancelled");
}

#[test]
fn a_patrol_that_meets_a_newcomer_raises_an_alert_with_both_pictures() {
    let site = Site::start();
    let _teacher = site.start_agent("teacher");
    // The second side of the loop faces the spot where the other robot will appear.
    let start = site.steer(
        "teacher",
        site.watch("teacher").0,
        &[[3.0, 3.0], [2.0, 3.0], [2.0, 4.3], [2.4, 4.3]],
    );
    site.ask("teach start teacher");
    site.steer("teacher", start, &[[3.2, 4.3], [3.2, 3.0], [2.0, 3.0], [2.0, 4.3], [2.4, 4.3]]);
    site.ask("teach save teacher --from desk --to desk");
    let _newcomer = site.start_agent("follower");
    site.ask("mission patrol desk-loop --robot teacher --laps 2 --wait");

    let id = eventually("the alert", || alerts(&site, "changed").pop())["id"].clone();
    assert_eq!(alerts(&site, "changed").len(), 1);
    site.ask(&format!("alert pictures {id} --out shots"));
    let picture = |which| {
        formats::photo::read(&site.folder.path().join(format!("shots/alert-{id}-{which}.png")))
            .unwrap()
    };
    assert_ne!(picture("seen"), picture("taught"));
}

#[test]
fn a_calibration_is_kept_through_a_restart() {
    let site = Site::start();
    let mut teacher = site.start_agent("teacher");
    let found = site.ask("robot calibrate teacher");
    assert_eq!(site.ask("robot list")[0]["camera"], "calibrated");
    let (width_deg, yaw_deg) =
        (found["field_of_view_deg"].as_f64().unwrap(), found["mounting_yaw_deg"].as_f64().unwrap());
    assert!((width_deg - 70.0).abs() < 3.0 && yaw_deg.abs() < 1.5, "{found}");
    teacher.kill();

    let teacher = site.start_agent("teacher");
    let status = tokio::runtime::Runtime::new().unwrap().block_on(async {
        let connection =
            teacher.address.parse::<wire::Peer>().unwrap().connection(&site.robot_token("teacher"));
        proto::v1::agent_client::AgentClient::new(connection)
            .get_status(proto::v1::GetStatusRequest {})
            .await
    });
    let status = status.unwrap().into_inner();
    let (kept, quality) = (status.camera.unwrap(), status.calibration.unwrap());
    assert_eq!(found["landmarks"], quality.landmarks);
    assert_eq!(found["distortion"], serde_json::json!(kept.lens.unwrap().distortion));
    assert!(
        kept.calibrated
            && found["delay_s"] == kept.delay_s
            && found["pitch_deg"] == kept.pitch_rad.to_degrees()
    );
    assert!((kept.robot_from_camera.unwrap().yaw.to_degrees() - yaw_deg).abs() < 1e-9);
    assert!((kept.field_of_view_rad.to_degrees() - width_deg).abs() < 1e-9);
}

#[test]
fn a_held_direction_lasts_until_it_is_halted_and_a_step_needs_room() {
    let site = Site::start();
    let _teacher = site.start_agent("teacher");
    site.ask("robot step teacher --forward -1.3");
    assert!(
        site.refusal("robot step teacher --forward -1").starts_with("there is no room for that")
    );
    site.watch("teacher");
    assert_eq!(site.ask("robot hold teacher")["state"], "manual");
    assert!(site.watch("teacher").0.y > 4.0);
    site.ask("robot halt teacher");
    eventually("the robot to rest", || (site.robot("teacher")?["state"] == "idle").then_some(()));
}
