use dispatch::StoredLook;
use model::{RouteId, RunReport, SectionReport};

use super::*;

fn route(drill: &Drill) -> RouteId {
    drill.dispatcher.state().route(&name("middle-to-east")).expect("a route").id
}

/// Reports a run over the first section, and says whether its pictures are wanted.
fn run(drill: &mut Drill, share: f64, look: Option<u64>) -> bool {
    let (span_m, look) = ([0.0, 4.0], look.map(RouteId));
    let section =
        SectionReport { section: 0, span_m, share, look, has_offer: true, shows_change: false };
    let report = RunReport { route: route(drill), sections: vec![section] };
    drill.dispatcher.handle_run(report) == [0]
}

fn offer(drill: &mut Drill, id: u64) -> bool {
    let look = StoredLook::new(RouteId(id), (0, 16), 10, false, drill.dispatcher.wall());
    drill.dispatcher.handle_look(route(drill), look.expect("a section"), 1000)
}

#[test]
fn pictures_are_wanted_after_two_poor_runs_and_not_while_renewal_is_off() {
    let mut drill = fleet(corridor(), &["west"]);
    assert_eq!(
        [0.8, 0.65, 0.8, 0.65].map(|share| run(&mut drill, share, None)),
        [false, false, false, true]
    );
    for route in [None, Some(name("middle-to-east"))] {
        drill.dispatcher.handle_renewal(route.as_ref(), false).unwrap();
        assert!(!run(&mut drill, 0.5, None) && !offer(&mut drill, 1001));
        drill.dispatcher.handle_renewal(route.as_ref(), true).unwrap();
    }
    assert!(run(&mut drill, 0.5, None) && offer(&mut drill, 1001));
    assert_eq!([0.65, 0.5].map(|share| run(&mut drill, share, None)), [false, true]);
    drill.step().unwrap();
    drill.check_journal().unwrap();
}

#[test]
fn a_robot_that_matches_nothing_well_cannot_push_out_the_look_that_serves_the_others() {
    let mut drill = fleet(corridor(), &["west"]);
    assert!(offer(&mut drill, 1001));
    for id in 1002..1040 {
        run(&mut drill, 0.9, Some(1001));
        _ = run(&mut drill, 0.3, None) && offer(&mut drill, id);
    }
    let looks = Vec::from_iter(drill.dispatcher.state().looks().map(|(_, look)| look.id.0));
    assert!(looks.len() == 3 && looks[0] == 1001, "{looks:?}");
}

#[test]
fn a_stretch_that_keeps_matching_weakly_raises_one_alert() {
    let mut drill = fleet(corridor(), &["west"]);
    let counts = [0.35, 0.9, 0.35, 0.35, 0.3, 0.9, 0.3].map(|share| {
        run(&mut drill, share, None);
        alerts(&drill, AlertKind::Route).len()
    });
    assert_eq!(counts, [0, 0, 0, 1, 1, 1, 1]);
    assert!(alerts(&drill, AlertKind::Route)[0].contains("from 0 to 4 m along"));
}

#[test]
fn a_place_along_a_route_is_reached_from_both_sides() {
    let mut sketch = corridor();
    sketch.place("printer", PlaceKind::Stop, [13.0, 0.0]).unwrap();
    let mut drill = fleet(sketch, &["west"]);
    let mut editor = drill.dispatcher.edit_site();
    editor.add_wayside(name("printer"), PlaceKind::Stop, &name("middle-to-east"), 5.0).unwrap();
    for from in ["west", "east"] {
        drill.submit(pinned(0, vec![go(from), go("printer")])).unwrap();
        all_succeed(&mut drill);
        assert!(drill.fake_robot(0).position().distance([13.0, 0.0].into()) < 0.05);
    }
    drill.check_journal().unwrap();
}
