use dispatch::{AlertChange, Channel, Doing, Filter, News, ReceiverSettings};

use super::*;

#[test]
fn a_timeline_has_no_gap_and_names_each_wait_even_after_a_crash() {
    let mut drill = fleet(corridor(), &["west"]);
    let route = name("middle-to-east");
    drill.dispatcher.handle_close_route(drill.now, &route, true).unwrap();
    drill
        .submit(MissionRequest::of(vec![go("east"), confirm(None), Step::Wait(20.0), go("middle")]))
        .unwrap();
    drill.run_for(60).unwrap();
    assert!(waits_for(&drill, 1).contains("middle-to-east"), "{}", waits_for(&drill, 1));
    drill.dispatcher.handle_close_route(drill.now, &route, false).unwrap();
    reach_step(&mut drill, 1, 1);
    drill.crash();
    drill.run_for(30).unwrap();
    answer(&mut drill, 1, None).unwrap();
    all_succeed(&mut drill);

    let mission = mission(&drill, 1);
    let phases = mission.phases(drill.now.wall);
    assert!(phases.windows(2).all(|pair| pair[0].to == pair[1].from));
    assert_eq!((phases[0].from, phases.last().map(|it| it.to)), (mission.submitted, mission.ended));
    let seconds = |doing| {
        phases.iter().filter(|it| it.doing == doing).map(|it| it.to - it.from).sum::<u64>() / 1000
    };
    assert!(
        (59..=61).contains(&seconds(Doing::Queued))
            && (27..=31).contains(&seconds(Doing::Confirming)),
        "{phases:#?}"
    );
    assert!(
        phases[0].reason.as_ref().unwrap().contains("middle-to-east")
            && seconds(Doing::Driving) > 40
    );
}

#[test]
fn totals_outlive_their_missions() {
    let mut drill = fleet(corridor(), &["west"]);
    for place in ["east", "west"] {
        drill.submit(MissionRequest::of(vec![go(place)])).unwrap();
    }
    all_succeed(&mut drill);
    drill.run_for(200).unwrap();
    drill.dispatcher.handle_expiry(drill.now.wall);
    drill.run_for(1).unwrap();
    drill.crash();
    assert!(drill.dispatcher.mission(1).is_err());
    let report = drill.dispatcher.totals().report(0..drill.now.wall, drill.dispatcher.time_zone());
    assert_eq!(report.missions.succeeded, 2);
    assert!((39_500..51_500).contains(&report.fleet.driven_mm), "{:?}", report.fleet);
}

#[test]
fn a_robot_that_goes_offline_at_work_is_told_of_until_it_is_back() {
    let mut drill = fleet(corridor(), &["west", "bay"]);
    let settings = ReceiverSettings {
        channel: Channel(String::new()),
        filter: Filter { kinds: [AlertKind::Offline].into(), ..Filter::default() },
        repeat: Some(20_000),
    };
    drill.dispatcher.handle_receiver(name("phone"), settings).unwrap();
    drill.submit(pinned(0, vec![go("east")])).unwrap();
    drill.run_for(3).unwrap();
    (0..2).for_each(|robot| drill.cut_link(robot, 120_000));
    drill.run_for(45).unwrap();
    assert_eq!(unresolved(&drill), [AlertKind::Offline]);
    let changes = |drill: &Drill| {
        let waiting = drill.dispatcher.state().receivers[&name("phone")].waiting.iter();
        Vec::from_iter(waiting.filter_map(|news| {
            if let News::Alert { change, .. } = news { Some(*change) } else { None }
        }))
    };
    assert_eq!(changes(&drill), [AlertChange::Raised]);
    drill.dispatcher.handle_delivered(name("phone"), 1);
    drill.run_until(25, |drill| changes(drill) == [AlertChange::Repeated]).unwrap();
    drill.dispatcher.handle_delivered(name("phone"), 2);
    drill.dispatcher.handle_acknowledge(drill.now, 1, name("desk")).unwrap();
    all_succeed(&mut drill);
    assert_eq!(
        (changes(&drill), unresolved(&drill)),
        (vec![AlertChange::Acknowledged, AlertChange::Resolved], vec![])
    );
}

#[test]
fn a_new_name_reaches_everything_that_had_the_old_one() {
    let mut drill = fleet(corridor(), &["west"]);
    drill.submit(pinned(0, vec![go("east"), go("west")])).unwrap();
    all_succeed(&mut drill);
    let repeat = Some("daily 06:00".parse().unwrap());
    drill
        .dispatcher
        .handle_save_mission(drill.now, name("post"), pinned(0, vec![go("east")]), repeat, false)
        .unwrap();
    drill.submit(pinned(0, vec![go("east")])).unwrap();
    drill.run_for(10).unwrap();
    assert!(drill.dispatcher.edit_site().rename_place(&name("east"), &name("west")).is_err());
    drill.dispatcher.edit_site().rename_place(&name("east"), &name("pharmacy")).unwrap();
    all_succeed(&mut drill);
    assert_eq!(drill.fake_robot(0).position().round(), [20.0, 0.0].into());
    drill.check_journal().unwrap();
    drill.dispatcher.handle_rename(drill.now, &name("r0"), name("porter")).unwrap();
    let stored = format!("{:?}", drill.dispatcher.state());
    assert!(stored.contains("middle-to-pharmacy") && stored.contains("porter"));
    assert!(
        !stored.contains("east\"") && !stored.contains("\"east") && !stored.contains("\"r0\""),
        "{stored}"
    );
}
