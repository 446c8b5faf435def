//! Missions of several steps, through the services.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use serde_json::{Value, json};

use crate::harness::{self, Service, eventually};
use crate::site::Site;

/// Teaches the way out of the lab and back, and leaves the teacher where it began.
fn teach_both_ways(site: &Site) {
    site.teach_short_route();
    site.ask("robot step teacher --turn 180");
    site.ask("teach start teacher");
    site.ask("robot step teacher --forward 2");
    assert_eq!(site.ask("teach save teacher --from door --to lab")["pair"], "lab-to-door");
}

fn waiting_to_confirm(site: &Site, id: u32, steps_done: u32) -> Value {
    eventually("a question", || {
        Some(site.ask(&format!("mission show {id}"))).filter(|mission| {
            mission["steps_done"] == steps_done
                && mission["reason"].as_str().is_some_and(|reason| reason.contains("confirm"))
        })
    })
}

#[test]
fn a_mission_from_a_file_speaks_takes_a_picture_and_waits_through_a_restart_to_be_confirmed() {
    let mut site = Site::start();
    let (speaker, heard) = (site.folder.path().join("speak"), site.folder.path().join("heard"));
    fs::write(&speaker, "#!/bin/sh\ncat >> heard\n").unwrap();
    fs::set_permissions(&speaker, fs::Permissions::from_mode(0o755)).unwrap();
    let mut agent = site.agent_command("teacher");
    agent.args(["--capability", "tray", "--speaker"]).arg(&speaker);
    let _teacher = Service::start(agent);
    eventually("the robot", || site.robot("teacher"));
    teach_both_ways(&site);

    let text = "name = 'Post'\nneeds = ['tray']\nsteps = [\n{ visit = { place = 'door', say = 'Café $(北)' } },\n'picture',\n{ deliver = { from = 'door', to = 'lab' } },\n]";
    fs::write(site.folder.path().join("post.toml"), text.replace("to = 'lab'", "to = 'moon'"))
        .unwrap();
    assert_eq!(
        site.refusal("mission submit post.toml"),
        "post.toml, line 6: there is no place \"moon\""
    );
    fs::write(site.folder.path().join("post.toml"), text).unwrap();
    assert!(site.refusal("mission submit post.toml --needs arm").contains("lacks a capability"));
    assert_eq!(site.ask("mission submit post.toml")["name"], "Post");

    assert_eq!(
        waiting_to_confirm(&site, 1, 4)["reason"],
        "waiting for someone to confirm \"Load the delivery for lab\""
    );
    site.restart("coordinator");
    (0..2).for_each(|_| _ = site.ask("mission confirm 1 --step 5"));
    waiting_to_confirm(&site, 1, 6);
    assert_eq!(site.ask("mission confirm 1")["state"], "succeeded");
    assert_eq!(fs::read_to_string(heard).unwrap(), "Café $(北)\n");
    assert_eq!(
        site.ask("mission pictures 1 --out shots"),
        json!([{ "file": "shots/mission-1-1.png" }])
    );
    assert_eq!(
        formats::photo::read(&site.folder.path().join("shots/mission-1-1.png")).unwrap().width(),
        192
    );
}

#[test]
fn missions_are_saved_repeated_paused_and_listed_by_pages() {
    let site = Site::start();
    let mut teacher = site.start_agent("teacher");
    teach_both_ways(&site);
    assert_eq!(
        site.ask("mission go door --at 2h --priority 3")["reason"],
        "waiting for its start time"
    );
    assert_eq!(site.ask("mission pause 1")["state"], "paused");
    assert_eq!(site.ask("mission resume 1")["state"], "queued");

    let saved =
        harness::json(site.command("mission tour door lab --save round --repeat").arg("every 1s"));
    assert_eq!(saved["steps"], json!(["go door", "go lab"]));
    eventually("two runs", || site.ask("mission list --state succeeded").get(1).cloned());
    site.ask("robot drain teacher");
    site.ask("mission tour door --save round");
    assert!(site.refusal("place delete door").contains("is in use by"));
    let last = site.ask("mission run round --robot teacher")["id"].as_u64().unwrap();
    let ids = |flags: &str| {
        site.ask(&format!("mission list {flags}"))
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it["id"].as_u64().unwrap())
            .collect::<Vec<_>>()
    };
    assert_eq!([ids("--last 2"), ids("--last 5 --before 3")], [[last - 1, last], [1, 2]]);
    site.ask("mission forget round");
    assert_eq!(site.ask("mission saved"), json!([]));

    assert!(site.refusal("robot remove teacher").ends_with("is connected"));
    site.retire("teacher", &mut teacher);
    assert_eq!(site.ask(&format!("mission show {last}"))["reason"], "\"teacher\" was removed");
}

#[test]
fn a_second_live_agent_of_one_name_is_refused_and_ends() {
    let site = Site::start();
    let _teacher = site.start_agent("teacher");
    let mut simulator = site.command("sim serve --listen 127.0.0.1:0");
    simulator.arg(Site::scenario());
    let simulator = Service::start(simulator);
    let mut twin = site.command(&format!(
        "agent --name teacher --listen 127.0.0.1:0 --simulator {}",
        simulator.address
    ));
    assert!(harness::error(&mut twin).ends_with("a robot called \"teacher\" is connected already"));
    assert_eq!(site.robot("teacher").unwrap()["state"], "idle");
}
