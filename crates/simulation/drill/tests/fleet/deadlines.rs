use model::Deadline;

use super::*;

fn trip(priority: u32, within_s: Option<f64>) -> MissionRequest {
    MissionRequest {
        priority,
        deadline: within_s.map(Deadline::Within),
        ..MissionRequest::of(vec![go("east"), go("west")])
    }
}

#[test]
fn a_near_deadline_goes_before_all_but_the_highest_priority() {
    let mut drill = fleet(corridor(), &["west"]);
    for request in [
        trip(0, None),
        trip(0, None),
        trip(0, Some(86_400.0)),
        trip(5, None),
        trip(0, Some(800.0)),
        trip(0, Some(600.0)),
        trip(9, None),
    ] {
        drill.submit(request).unwrap();
        drill.run_for(1).unwrap();
    }
    drill.finish(3000).unwrap();
    let mut order = Vec::from_iter(1..=7);
    order.sort_by_key(|id| mission(&drill, *id).started);
    assert_eq!(order, [1, 7, 6, 5, 4, 2, 3]);
    assert_eq!(alerts(&drill, AlertKind::Deadline), [""; 0]);
}

#[test]
fn a_deadline_at_risk_raises_an_alert_before_it_has_passed() {
    let mut drill = fleet(corridor(), &["west"]);
    drill.submit(trip(0, Some(300.0))).unwrap();
    drill.dispatcher.handle_pause(drill.now, 1, true).unwrap();
    drill.run_for(100).unwrap();
    assert_eq!(unresolved(&drill), []);
    drill.run_until(180, |drill| unresolved(drill) == [AlertKind::Deadline]).unwrap();
    assert!(alerts(&drill, AlertKind::Deadline)[0].starts_with("mission 1 may miss its deadline"));
    drill.dispatcher.handle_pause(drill.now, 1, false).unwrap();
    all_succeed(&mut drill);
    drill.run_for(3).unwrap();
    assert_eq!(unresolved(&drill), []);
}
