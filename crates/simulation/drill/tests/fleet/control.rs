//! Who has a robot, what a visitor may ask of it, and what the outside is told.

use dispatch::{Change, Claim, Notice, Refusal, Wish};

use super::*;

fn claim(drill: &mut Drill, person: &str, claim: Claim) -> Result<bool, Refusal> {
    drill.dispatcher.handle_claim(drill.now, &name("r0"), name(person), claim)
}

fn visit(drill: &mut Drill, wish: Wish) -> Result<MissionId, Refusal> {
    drill.dispatcher.handle_visit(drill.now, name("r0"), name("screen"), wish)
}

#[test]
fn one_person_has_a_robot_until_they_fall_silent_or_it_is_taken_over() {
    let mut drill = fleet(corridor(), &["west"]);
    assert_eq!(claim(&mut drill, "first", Claim::Order), Ok(true));
    drill.run_for(20).unwrap();
    assert_eq!(claim(&mut drill, "first", Claim::Order), Ok(false));
    drill.run_for(20).unwrap();
    assert!(matches!(claim(&mut drill, "second", Claim::Hold), Err(Refusal::Controlled { .. })));
    drill.run_for(11).unwrap();
    assert_eq!(claim(&mut drill, "second", Claim::Hold), Ok(true));
    assert_eq!(claim(&mut drill, "first", Claim::TakeOver), Ok(true));
    assert!(claim(&mut drill, "second", Claim::Order).is_err());
}

#[test]
fn a_robot_that_is_held_takes_no_mission_until_it_is_let_go() {
    let mut drill = fleet(corridor(), &["west"]);
    claim(&mut drill, "first", Claim::Hold).unwrap();
    let id = drill.submit(pinned(0, vec![go("east")])).unwrap();
    drill.run_for(10).unwrap();
    assert_eq!(waits_for(&drill, id), "an operator to let go of \"r0\"");
    assert_eq!(drill.dispatcher.handle_release(&name("r0"), &name("second")), Ok(false));
    assert_eq!(drill.dispatcher.handle_release(&name("r0"), &name("first")), Ok(true));
    drill.run_for(1).unwrap();
    assert_eq!(mission(&drill, id).state, MissionState::Running);
}

#[test]
fn nobody_drives_off_with_another_s_mission_but_by_taking_over() {
    let mut drill = fleet(corridor(), &["west"]);
    let id = drill
        .submit(MissionRequest { by: Some(name("first")), ..pinned(0, vec![go("east")]) })
        .unwrap();
    drill.run_for(5).unwrap();
    assert!(matches!(claim(&mut drill, "second", Claim::Order), Err(Refusal::OnMission { .. })));
    claim(&mut drill, "second", Claim::TakeOver).unwrap();
    drill.run_for(3).unwrap();
    assert_eq!(waits_for(&drill, id), "an operator to let it go");
    assert_eq!(claim(&mut drill, "second", Claim::Hold), Ok(false));
    all_succeed(&mut drill);
}

#[test]
fn a_visitor_is_offered_what_can_be_reached_and_only_while_the_robot_is_free() {
    let mut drill = fleet(corridor(), &["west"]);
    claim(&mut drill, "first", Claim::Hold).unwrap();
    for (tour, is_offered) in [("public", true), ("private", false)] {
        let request = MissionRequest::of(vec![go("east"), say("Here")]);
        drill
            .dispatcher
            .handle_save_mission(drill.now, name(tour), request, None, is_offered)
            .unwrap();
    }
    drill.dispatcher.edit_site().set_place(name("island"), PlaceKind::Stop);
    drill.run_for(1).unwrap();
    let choices = drill.dispatcher.choices(&name("r0")).unwrap();
    let offers = [choices.destinations, choices.tours].concat();
    assert_eq!(
        Vec::from_iter(offers.iter().map(|(name, _)| name.as_str())),
        ["east", "middle", "public"]
    );

    assert_eq!(visit(&mut drill, Wish::Tour(name("public"))), Err(Refusal::Engaged(name("r0"))));
    drill.dispatcher.handle_release(&name("r0"), &name("first")).unwrap();
    for wish in [Wish::Tour(name("private")), Wish::Destination(name("bay"))] {
        assert!(matches!(visit(&mut drill, wish), Err(Refusal::NotOffered(_))));
    }
    visit(&mut drill, Wish::Tour(name("public"))).unwrap();
    assert_eq!(
        visit(&mut drill, Wish::Destination(name("east"))),
        Err(Refusal::Engaged(name("r0")))
    );
    all_succeed(&mut drill);
}

#[test]
fn notices_tell_each_change_once_through_a_crash() {
    let mut drill = fleet(corridor(), &["west"]);
    let id = drill.submit(pinned(0, vec![go("middle"), go("east")])).unwrap();
    drill.run_for(5).unwrap();
    drill.dispatcher.handle_pause(drill.now, id, true).unwrap();
    drill.run_for(1).unwrap();
    drill.crash();
    drill.dispatcher.handle_pause(drill.now, id, false).unwrap();
    all_succeed(&mut drill);
    let told = drill.dispatcher.state().notices.after(0).map(|(_, notice)| match notice {
        Notice::Mission(notice) => (notice.change, notice.steps_done),
        Notice::Alert(id) => panic!("alert {id}"),
    });
    use Change::*;
    let end = Ended(MissionState::Succeeded);
    assert_eq!(
        Vec::from_iter(told),
        [
            (Submitted, 0),
            (Started, 0),
            (Paused, 0),
            (Resumed, 0),
            (StepDone, 1),
            (StepDone, 2),
            (end, 2)
        ]
    );
}
