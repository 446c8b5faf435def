use dispatch::Addition;
use model::{Fallback, Instruction, Otherwise};

use super::*;

/// Its second step fails after five seconds, each time.
fn run_with(retries: u32, otherwise: Otherwise) -> Drill {
    let mut drill = fleet(corridor(), &["bay"]);
    let failing =
        Instruction { step: confirm(Some(5.0)), fallback: Some(Fallback { retries, otherwise }) };
    drill
        .submit(MissionRequest::of_instructions(vec![
            go("middle").into(),
            failing,
            go("east").into(),
        ]))
        .expect("the drill to go on");
    drill.finish(300).expect("the drill to go on");
    drill
}

fn places_reached(drill: &Drill) -> Vec<String> {
    let (mission, is_a_trip) = (mission(drill, 1), |step: &&Step| matches!(step, Step::Go(_)));
    mission.request.steps[..mission.steps_done]
        .iter()
        .filter(is_a_trip)
        .map(Step::to_string)
        .collect()
}

#[test]
fn a_step_is_tried_again_and_then_skipped_replaced_or_given_up() {
    for (otherwise, state, places) in [
        (Otherwise::Fail, MissionState::Failed, &["go middle"][..]),
        (Otherwise::Skip, MissionState::Succeeded, &["go middle", "go east"]),
        (
            Otherwise::Instead(vec![go("west")]),
            MissionState::Succeeded,
            &["go middle", "go west", "go east"],
        ),
        (Otherwise::GiveUp(vec![go("west")]), MissionState::Failed, &["go middle", "go west"]),
    ] {
        let drill = run_with(2, otherwise);
        assert_eq!(mission(&drill, 1).state, state);
        assert_eq!(places_reached(&drill), places);
        assert_eq!(
            mission(&drill, 1).notes().setbacks.iter().filter(|it| it.is_retried).count(),
            2
        );
        assert_eq!(
            alerts(&drill, AlertKind::Failed).len(),
            usize::from(state == MissionState::Failed)
        );
        drill.check_journal().unwrap();
    }
}

#[test]
fn a_failed_mission_runs_again_from_its_start_or_from_where_it_failed() {
    let mut drill = fleet(corridor(), &["bay"]);
    let steps = vec![go("west"), go("middle"), confirm(Some(5.0)), go("east")];
    drill.submit(MissionRequest::of(steps.clone())).unwrap();
    assert!(drill.dispatcher.handle_rerun(drill.now, 1, false, None).is_err());
    drill.finish(300).unwrap();
    for (resumes, from) in [(false, 0), (true, 1)] {
        let again = drill.dispatcher.handle_rerun(drill.now, 1, resumes, None).unwrap();
        assert_eq!(mission(&drill, again).request.steps, steps[from..]);
    }
}

#[test]
fn steps_join_a_running_mission_once() {
    let mut drill = fleet(corridor(), &["bay"]);
    drill.submit(MissionRequest::of(vec![go("west"), go("east")])).unwrap();
    drill.run_for(5).unwrap();
    let mut add = |place, is_next, step_count| {
        drill.dispatcher.handle_add_steps(
            drill.now,
            1,
            Addition { steps: vec![go(place).into()], is_next, step_count },
        )
    };
    assert!(add("nowhere", true, None).is_err());
    (0..2).for_each(|_| add("middle", true, Some(2)).unwrap());
    add("west", false, None).unwrap();
    all_succeed(&mut drill);
    assert_eq!(places_reached(&drill), ["go west", "go middle", "go east", "go west"]);
}
