use super::*;

#[test]
fn in_mazes_with_two_free_places_each_goal_is_reached_or_has_its_alert() {
    // In seed 23, a jam is proven only after the long wait has had its alert. In seed 35, making way fails for the moves that
    // it has planned itself. In seed 337, two hopeless searches could take every turn. In seed 473, the first way out takes hours.
    let run =
        |seed| cicerone_drill::full_maze(seed).unwrap_or_else(|it| panic!("seed {seed}: {it}"));
    let tallies = Vec::from_iter((0..6).chain([23, 35, 337, 473]).map(run));
    assert!(tallies.iter().any(|it| it.alerted > 0) && tallies.iter().any(|it| it.solvable > 8));
}

#[test]
fn a_jam_with_no_way_out_is_named_and_ends_when_someone_makes_room() {
    let places = [("a", [0.0, 0.0]), ("b", [4.0, 0.0]), ("c", [8.0, 0.0])];
    let mut drill = fleet(sketch(&places, &[&["a", "b", "c"]]), &["a", "b"]);
    drill.submit(pinned(0, vec![go("c")])).unwrap();
    drill.run_for(200).unwrap();
    let reason = "someone to make room: no order of moves between places gets it past \"r1\"";
    assert_eq!(
        alerts(&drill, AlertKind::Waiting),
        [format!("it has waited 3 minutes for {reason}")]
    );
    drill.submit(pinned(1, vec![go("c")])).unwrap();
    drill.dispatcher.handle_cancel(drill.now, 1).unwrap();
    drill.finish(60).unwrap();
    drill.run_for(2).unwrap();
    assert_eq!(unresolved(&drill), []);
}

#[test]
fn a_robot_whose_goal_is_taken_waits_near_it_and_not_where_it_was() {
    let places = [
        ("west", [0.0, 0.0]),
        ("fork", [60.0, 0.0]),
        ("east", [66.0, 0.0]),
        ("bay", [60.0, 3.0]),
        ("side", [60.0, -3.0]),
    ];
    let mut drill = fleet(
        sketch(&places, &[&["west", "fork", "east"], &["bay", "fork", "side"]]),
        &["west", "east"],
    );
    drill.submit(pinned(1, vec![confirm(None)])).unwrap();
    drill.submit(pinned(0, vec![go("east")])).unwrap();
    drill.run_for(160).unwrap();
    assert_eq!(drill.fake_robot(0).position().round(), [60.0, 3.0].into());
    assert_eq!(waits_for(&drill, 2), "\"r1\" to be done with its goal");
    answer(&mut drill, 1, None).unwrap();
    all_succeed(&mut drill);
}
