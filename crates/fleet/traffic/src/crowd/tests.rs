//! Crowds on small grids, against a plain exhaustive search and the rules of the moves.

use std::collections::{BTreeMap, BTreeSet};

use pathfinding::directed::bfs::bfs_reach;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

use crate::{Edge, Node, Random, Roadmap, Unsolved, run_lifelong, solve};

/// The free cells of a grid, and each one's neighbours.
struct Grid(Vec<Vec<Node>>);

impl Grid {
    /// With `#` for walls.
    fn new(rows: &[&str]) -> Self {
        let free = |(y, row): (i32, &&str)| {
            Vec::from_iter((0..).zip(row.chars()).filter(|it| it.1 != '#').map(|(x, _)| [x, y]))
        };
        let cells: Vec<[i32; 2]> = (0..).zip(rows).flat_map(free).collect();
        let is_beside = |a: [i32; 2], b: [i32; 2]| (a[0] - b[0]).abs() + (a[1] - b[1]).abs() == 1;
        let beside =
            |cell: &_| (0..cells.len()).filter(|it| is_beside(*cell, cells[*it])).collect();
        Self(cells.iter().map(beside).collect())
    }

    fn roadmap(&self) -> Roadmap {
        let mut roadmap = Roadmap::new(0);
        self.0.iter().for_each(|_| _ = roadmap.add_node(0));
        for (from, beside) in self.0.iter().enumerate() {
            let edge = |&to| Edge { from, to, duration: 1, length_m: 1.0, ..Edge::default() };
            beside.iter().map(edge).for_each(|edge| roadmap.add_edge(edge));
        }
        roadmap
    }

    fn sample(&self, count: usize, random: &mut Random) -> Vec<Node> {
        let mut nodes = Vec::from_iter(0..self.0.len());
        nodes.shuffle(random);
        nodes[..count].to_vec()
    }

    fn is_solvable(&self, starts: &[Node], goals: &[Node]) -> bool {
        let onward = |at: &Vec<Node>| {
            let moves = (0..at.len())
                .flat_map(|robot| self.0[at[robot]].iter().map(move |to| (robot, *to)));
            let free = moves.filter(|(_, to)| !at.contains(to));
            Vec::from_iter(free.map(|(robot, to)| [&at[..robot], &[to], &at[robot + 1..]].concat()))
        };
        bfs_reach(starts.to_vec(), onward).any(|at| at == goals)
    }

    /// No two robots share a cell, each moves to a neighbour if at all, and none go round in a ring.
    fn check(&self, paths: &[Vec<Node>]) {
        for step in 1..paths.iter().map(Vec::len).max().unwrap() {
            let at = |path: &Vec<Node>, step: usize| path[step.min(path.len() - 1)];
            let mut moves =
                BTreeMap::from_iter(paths.iter().map(|it| (at(it, step - 1), at(it, step))));
            assert_eq!(BTreeSet::from_iter(moves.values()).len(), paths.len());
            moves.retain(|from, to| from != to);
            assert!(moves.iter().all(|(from, to)| self.0[*from].contains(to)));
            while let Some((&from, _)) = moves.iter().find(|(_, to)| !moves.contains_key(to)) {
                moves.remove(&from);
            }
            assert_eq!(moves, BTreeMap::new(), "a ring in step {step}");
        }
    }

    fn solve(&self, starts: &[Node], goals: &[Node]) -> Result<(), Unsolved> {
        let tasks = Vec::from_iter(starts.iter().copied().zip(goals.iter().copied()));
        let path = |way: &Vec<(Node, u64)>| {
            let at = |time| way.iter().rfind(|(_, arrive)| *arrive <= time).unwrap().0;
            Vec::from_iter((0..=way.last().unwrap().1).map(at))
        };
        let paths = Vec::from_iter(solve(self.roadmap(), &tasks)?.ways.iter().map(path));
        self.check(&paths);
        assert_eq!(Vec::from_iter(paths.iter().map(|it| (it[0], it[it.len() - 1]))), tasks);
        Ok(())
    }
}

#[test]
fn a_batch_is_solved_just_if_an_exhaustive_search_solves_it() {
    let grids: [&[&str]; 3] = [&["...", "..."], &[".....", "#.#.#"], &["..#", "...", ".#."]];
    let (mut random, mut outcomes) = (Random::seed_from_u64(1), BTreeSet::new());
    for _ in 0..24 {
        let grid = Grid::new(grids.choose(&mut random).unwrap());
        let robots = grid.0.len() - random.random_range(1..=3);
        let [starts, goals] = [(); 2].map(|()| grid.sample(robots, &mut random));
        let is_solvable = grid.is_solvable(&starts, &goals);
        let expected = if is_solvable { Ok(()) } else { Err(Unsolved::Impossible) };
        assert_eq!(grid.solve(&starts, &goals), expected, "{starts:?} to {goals:?}");
        outcomes.insert(is_solvable);
    }
    assert_eq!(outcomes.len(), 2);
}

/// Rooms with one door, and dead ends.
const ROOMS: [&str; 7] = [
    "...#...#...",
    "...#...#...",
    "#.###.###.#",
    "...........",
    "#.###.#.#.#",
    "...#..#.#..",
    "...#..#.#..",
];

#[test]
fn a_batch_that_fills_half_of_some_small_rooms_is_solved() {
    let (grid, mut random) = (Grid::new(&ROOMS), Random::seed_from_u64(2));
    let [starts, goals] = [(); 2].map(|()| grid.sample(grid.0.len() / 2, &mut random));
    assert_eq!(grid.solve(&starts, &goals), Ok(()));
}

#[test]
fn robots_with_one_goal_after_another_never_jam_and_know_nothing_of_later_steps() {
    let (grid, mut random) = (Grid::new(&ROOMS), Random::seed_from_u64(3));
    let starts = grid.sample(20, &mut random);
    let goals = Vec::from_iter((0..9000).map(|_| random.random_range(0..grid.0.len())));
    let run = |steps| {
        run_lifelong(grid.roadmap(), &starts, steps, |robot, done| goals[20 * done + robot])
            .unwrap()
    };
    let (short, long) = (run(100), run(2000));
    grid.check(&long.paths);
    assert!(long.most_steps_for_a_goal < 500, "{}", long.most_steps_for_a_goal);
    assert!(long.paths.iter().zip(&short.paths).all(|(long, short)| long.starts_with(short)));
}

#[test]
fn a_shared_start_or_a_goal_with_no_way_to_it_is_refused() {
    let run = |starts: &[Node]| {
        run_lifelong(Grid::new(&["..#."]).roadmap(), starts, 9, |_, done| done + 1).err()
    };
    assert_eq!(
        [run(&[0, 0]), run(&[0])],
        [Some(Unsolved::SameStart(1, 2)), Some(Unsolved::NoWay(1))]
    );
}
