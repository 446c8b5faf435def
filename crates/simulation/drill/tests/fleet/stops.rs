use dispatch::SiteStop;

use super::*;

fn stop() -> SiteStop {
    SiteStop::new(name("desk"), 0)
}

#[test]
fn a_robot_that_was_out_of_reach_is_held_when_it_returns_even_after_a_restart() {
    let mut drill = fleet(corridor(), &["west"]);
    drill.submit(MissionRequest::of(vec![go("east")])).unwrap();
    drill.run_for(6).unwrap();
    drill.cut_link(0, 30_000);
    drill.set_site_stop(Some(stop()));
    drill.run_for(29).unwrap();
    let at_the_end_of_its_grant = drill.fake_robot(0).position();
    drill.crash();
    drill.run_for(120).unwrap();
    assert_eq!(drill.fake_robot(0).position(), at_the_end_of_its_grant);
    assert_eq!(waits_for(&drill, 1), "the site's stop to be released");
    drill.set_site_stop(None);
    all_succeed(&mut drill);
}

#[test]
fn a_robot_that_is_released_alone_works_and_the_last_ends_the_stop() {
    let mut drill = fleet(star(), &["n", "e"]);
    let robots = [drill.name(0), drill.name(1)];
    let for_one = stop().without(drill.name(0), &robots);
    drill.set_site_stop(for_one.clone());
    for (robot, goal) in [(0, "s"), (1, "w")] {
        drill.submit(pinned(robot, vec![go(goal)])).unwrap();
    }
    drill.run_for(120).unwrap();
    assert_eq!(
        [1, 2].map(|id| mission(&drill, id).state),
        [MissionState::Succeeded, MissionState::Queued]
    );
    assert_eq!(for_one.unwrap().without(drill.name(1), &robots), None);
}
