use dispatch::{Event, SiteEditor};
use layout::{Area, Rule, Zone};
use model::Purpose;

use super::*;

/// Has a robot cross the star from north to south, and does something when it is well on its way.
/// Returns when it arrived, and how often it was told to halt.
fn cross(meanwhile: impl FnOnce(&mut Drill)) -> (u64, usize) {
    let mut drill = fleet(star(), &["n"]);
    drill.submit(pinned(0, vec![go("s")])).expect("a mission");
    drill.run_for(8).expect("a start");
    let before = drill.journal.len();
    meanwhile(&mut drill);
    all_succeed(&mut drill);
    let is_halt = |event: &&Event| matches!(event, Event::PlanGiven { robot, plan } if plan.purpose == Purpose::Halt && *robot == name("r0"));
    (drill.now.monotonic, drill.journal[before..].iter().filter(is_halt).count())
}

fn zone(editor: &mut SiteEditor, place: &str, rule: Rule) {
    editor
        .set_zone(name("zone"), Zone { rule, area: Area::Around(name(place), 2.0) })
        .expect("a zone");
}

#[test]
fn a_robot_drives_on_through_edits_that_do_not_touch_its_plan() {
    let edits: [fn(&mut SiteEditor); 6] = [
        |it| it.set_place(name("a new one"), PlaceKind::Stop),
        |it| it.set_place(name("hub"), PlaceKind::Parking),
        |it| zone(it, "e", Rule::Slow(0.1)),
        |it| zone(it, "hub", Rule::OneRobot),
        |it| _ = it.delete_route(&name("e-to-hub")).unwrap(),
        |it| {
            let ends = ["hub-to-e", "hub-to-w"]
                .map(|route| it.state().position(&name(route), 0.5).unwrap());
            it.add_junction(ends).unwrap();
        },
    ];
    let (undisturbed, _) = cross(|_| {});
    for (index, edit) in edits.into_iter().enumerate() {
        assert_eq!(
            cross(|drill| edit(&mut drill.dispatcher.edit_site())),
            (undisturbed, 0),
            "edit {index}"
        );
    }
}

#[test]
fn a_robot_drives_on_while_a_larger_one_connects() {
    let connect = |drill: &mut Drill| {
        let profile = model::Profile { radius_m: 0.6, ..drill.fake_robot(0).profile.clone() };
        drill
            .dispatcher
            .handle_connect(drill.now, &name("large"), profile, model::Report::default())
            .unwrap();
        assert_eq!(drill.dispatcher.network().sizes().radius_m, 0.6);
    };
    assert_eq!(cross(connect), cross(|_| {}));
}

#[test]
fn a_new_slow_zone_ahead_slows_a_robot_without_halting_it() {
    let (arrived, halts) =
        cross(|drill| zone(&mut drill.dispatcher.edit_site(), "hub", Rule::Slow(0.25)));
    assert!(halts == 0 && arrived >= cross(|_| {}).0 + 8000, "{arrived} ms, {halts} halts");
}

#[test]
fn a_revision_is_used_only_for_the_change_that_it_was_laid_out_for() {
    for (drafted, made) in [("same", "same"), ("one", "another")] {
        let mut drill = fleet(star(), &["n"]);
        let mut draft = drill.dispatcher.draft_site();
        draft.edit_site().set_place(name(drafted), PlaceKind::Stop);
        drill.dispatcher.handle_revision(draft.lay_out());
        drill.dispatcher.edit_site().set_place(name(made), PlaceKind::Stop);
        drill.step().unwrap();
        let has = |place| drill.dispatcher.network().place(&name(place)).is_some();
        assert!(has(made) && has(drafted) == (drafted == made));
    }
}

#[test]
fn a_robot_keeps_its_space_when_the_route_that_it_stands_on_is_deleted() {
    let mut drill = fleet(corridor(), &["west", "east"]);
    let id = drill.submit(pinned(0, vec![go("middle")])).unwrap();
    drill.run_until(30, |drill| drill.fake_robot(0).position().x > 3.0).unwrap();
    drill.dispatcher.handle_cancel(drill.now, id).unwrap();
    drill.run_for(2).unwrap();
    drill.dispatcher.edit_site().delete_route(&name("west-to-middle")).unwrap();
    let id = drill.submit(pinned(1, vec![go("west")])).unwrap();
    drill.run_for(90).unwrap();
    assert!(waits_for(&drill, id).contains("\"r0\""), "{}", waits_for(&drill, id));
}
