use layout::{Area, Rule, Zone};

use super::*;

fn close(drill: &mut Drill, place: &str, for_s: Option<u64>) {
    let until = for_s.map(|seconds| drill.dispatcher.wall() + 1000 * seconds);
    let zone = Zone { rule: Rule::Closed(until), area: Area::Around(name(place), 1.5) };
    drill.dispatcher.edit_site().set_zone(name("wet floor"), zone).expect("a zone");
}

#[test]
fn a_robot_on_its_way_stays_out_of_a_zone_until_that_opens_by_itself() {
    let mut drill = fleet(star(), &["n"]);
    let id = drill.submit(pinned(0, vec![go("s")])).unwrap();
    drill.run_for(4).unwrap();
    close(&mut drill, "hub", Some(100));
    drill.run_for(50).unwrap();
    drill.crash();
    drill.run_for(45).unwrap();
    assert!(drill.fake_robot(0).position().y > 1.5);
    assert!(waits_for(&drill, id).contains("closed"), "{}", waits_for(&drill, id));
    all_succeed(&mut drill);
    assert!(drill.dispatcher.state().site.zones.is_empty());
}

#[test]
fn a_robot_leaves_a_zone_that_closes_around_it() {
    let mut drill = fleet(star(), &["n"]);
    close(&mut drill, "n", None);
    drill.submit(pinned(0, vec![go("s")])).unwrap();
    all_succeed(&mut drill);
}
