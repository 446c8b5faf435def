use dispatch::Proof;

use super::*;

/// Mission 1, with its parcel on the robot.
fn loaded(request: MissionRequest) -> Drill {
    let mut drill = fleet(corridor(), &["bay"]);
    drill.submit(request).expect("the drill to go on");
    reach_step(&mut drill, 1, 1);
    answer(&mut drill, 1, None).expect("the drill to go on");
    drill
}

fn confirm_as(
    drill: &mut Drill,
    by: &str,
    standing: Standing,
    is_code_right: Option<bool>,
) -> Result<(), Refusal> {
    let confirmation = Confirmation { step: None, by: Some(name(by)), standing, is_code_right };
    drill.dispatcher.handle_confirm(drill.now, 1, &confirmation)
}

fn is_loaded(drill: &Drill) -> bool {
    drill.dispatcher.robot(&name("r0")).expect("the drill to go on").parcel.is_some()
}

#[test]
fn only_the_recipient_takes_a_delivery_and_is_recorded() {
    for (by, standing, code, taker, proof) in [
        ("screen", Standing::Bystander, Some(true), "nurse", Proof::Code),
        ("nurse", Standing::Requester, None, "nurse", Proof::SignedIn),
        ("desk", Standing::Overruling, None, "desk", Proof::Overruled),
    ] {
        let mut drill = loaded(delivery(Some("nurse"), None));
        reach_step(&mut drill, 1, 3);
        for (other, standing) in [
            ("nurse", Standing::Bystander),
            ("sender", Standing::Requester),
            ("desk", Standing::Operator),
        ] {
            assert_eq!(
                confirm_as(&mut drill, other, standing, None),
                Err(Refusal::NeedsProof(name("nurse")))
            );
        }
        confirm_as(&mut drill, by, standing, code).unwrap();
        all_succeed(&mut drill);
        let receipt = mission(&drill, 1).notes().receipts.last().unwrap();
        assert_eq!((receipt.by.as_str(), receipt.proof, is_loaded(&drill)), (taker, proof, false));
    }
}

#[test]
fn wrong_codes_are_counted_through_a_crash_until_no_code_is_taken() {
    let mut drill = loaded(delivery(Some("nurse"), None));
    reach_step(&mut drill, 1, 3);
    for tries_left in (1..5).rev() {
        assert_eq!(
            confirm_as(&mut drill, "screen", Standing::Bystander, Some(false)),
            Err(Refusal::WrongCode(tries_left))
        );
        drill.run_for(1).unwrap();
        drill.crash();
        drill.run_for(5).unwrap();
    }
    for is_right in [false, true] {
        assert_eq!(
            confirm_as(&mut drill, "screen", Standing::Bystander, Some(is_right)),
            Err(Refusal::Locked(name("nurse")))
        );
    }
    assert_eq!(unresolved(&drill), [AlertKind::Delivery]);
    confirm_as(&mut drill, "nurse", Standing::Requester, None).unwrap();
    all_succeed(&mut drill);
    drill.run_for(5).unwrap();
    assert_eq!(unresolved(&drill), []);
}

#[test]
fn a_parcel_that_nobody_takes_goes_back_after_a_reminder_and_can_be_sent_again() {
    let mut drill = loaded(delivery(Some("nurse"), Some(120.0)));
    reach_step(&mut drill, 1, 3);
    drill.submit(MissionRequest::of(vec![go("middle")])).unwrap();
    drill.run_for(55).unwrap();
    assert_eq!(unresolved(&drill), []);
    drill.run_for(10).unwrap();
    assert_eq!(unresolved(&drill), [AlertKind::Delivery]);
    drill.run_for(300).unwrap();
    assert_eq!(drill.fake_robot(0).position().round(), [0.0, 0.0].into());
    assert!(is_loaded(&drill) && mission(&drill, 2).state == MissionState::Queued);
    assert!(confirm_as(&mut drill, "screen", Standing::Bystander, None).is_err());
    confirm_as(&mut drill, "sender", Standing::Requester, None).unwrap();
    drill.finish(200).unwrap();
    assert!(mission(&drill, 1).has_returned() && mission(&drill, 1).state == MissionState::Failed);
    assert_eq!(unresolved(&drill), [AlertKind::Failed]);

    let again = drill.dispatcher.handle_rerun(drill.now, 1, true, None).unwrap();
    assert_eq!(
        mission(&drill, again).request.instructions(),
        delivery(Some("nurse"), Some(120.0)).instructions()
    );
    assert_eq!(unresolved(&drill), []);
}

#[test]
fn a_robot_that_is_left_loaded_takes_no_other_work_until_it_is_not() {
    for is_sent_back in [true, false] {
        let mut drill = loaded(delivery(None, None));
        drill.run_for(10).unwrap();
        drill.dispatcher.handle_cancel(drill.now, 1).unwrap();
        drill.submit(MissionRequest::of(vec![go("middle")])).unwrap();
        drill.run_for(100).unwrap();
        assert!(waits_for(&drill, 2).contains("load"), "{}", waits_for(&drill, 2));
        assert!(
            unresolved(&drill).contains(&AlertKind::Delivery)
                && !drill.dispatcher.takes_visitors(&name("r0"))
        );
        if is_sent_back {
            let back = drill.dispatcher.handle_send_back(drill.now, 1).unwrap();
            assert_eq!(drill.dispatcher.handle_send_back(drill.now, 1), Ok(back));
            reach_step(&mut drill, back, 1);
            answer(&mut drill, back, None).unwrap();
        } else {
            drill.dispatcher.handle_unload(drill.now, &name("r0")).unwrap();
        }
        drill.finish(200).unwrap();
        assert_eq!(
            (mission(&drill, 2).state, unresolved(&drill)),
            (MissionState::Succeeded, vec![])
        );
    }
}
