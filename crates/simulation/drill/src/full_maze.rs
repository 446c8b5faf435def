//! Small mazes with a robot at every place but two, each of which is sent to another place at the same moment.

use std::collections::BTreeSet;

use dispatch::{MissionId, MissionState};
use geometry::Point;
use model::{MissionRequest, Name, PlaceKind, Step};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use crate::{Drill, Random, Sketch, Violation};

/// Crossings are this far apart. Any nearer, and the margin for odometry drift would keep a robot from one while another robot
/// stood at the next, beyond a wall. Robots can wait in such corridors, unless there is a place in the middle.
const CORRIDORS_M: [f64; 2] = [4.0, 7.0];
const FREE_PLACES: usize = 2;
/// Within this, a mission must end or every open one must have its alert.
const PATIENCE_S: u64 = 3600;
/// What the alert says of a goal that is out of reach.
const VERDICT: &str = "no order of moves";

/// How the robots of one maze have fared.
#[derive(Debug, Clone, Copy, Default)]
pub struct MazeTally {
    /// The goals that an exhaustive search reaches by moves between places. The fleet has reached them too.
    pub solvable: u32,
    /// The others that the fleet has reached, by waiting between places.
    pub solved_besides: u32,
    /// The rest, each of which has its alert.
    pub alerted: u32,
}

/// Places, by index, and the corridors that lead from each.
#[derive(Default)]
struct Maze {
    sketch: Sketch,
    places: Vec<Name>,
    exits: Vec<Vec<usize>>,
}

/// Runs one seed. Each robot must reach its goal, unless an exhaustive search finds no way and an alert says that.
pub fn full_maze(seed: u64) -> Result<MazeTally, Violation> {
    let mut random = Random::seed_from_u64(seed);
    let maze = Maze::new(&mut random)?;
    let mut sample = || {
        let mut places = Vec::from_iter(0..maze.places.len());
        places.shuffle(&mut random);
        places.split_off(FREE_PLACES)
    };
    let (starts, goals) = (sample(), sample());
    let names = Vec::from_iter(starts.iter().map(|start| maze.places[*start].clone()));
    let mut drill = Drill::new(maze.sketch.clone(), &names, seed, |_, _| {})?;
    let mut missions = Vec::new();
    for (robot, &goal) in goals.iter().enumerate() {
        let request = MissionRequest::of(vec![Step::Go(maze.places[goal].clone())]);
        let id = drill.submit(MissionRequest { pinned: Some(drill.name(robot)), ..request })?;
        missions.push((id, maze.is_solvable(&starts, starts[robot], goal)));
    }
    let is_settled = |drill: &Drill| {
        let is_open = |id| drill.dispatcher.state().open_missions().any(|it| it.id == id);
        missions
            .iter()
            .all(|&(id, is_solvable)| !is_open(id) || (!is_solvable && has_verdict(drill, id)))
    };
    while !is_settled(&drill) {
        let open = drill.open_missions();
        drill.run_until(PATIENCE_S, |drill| drill.open_missions() < open || is_settled(drill))?;
    }
    let mut tally = MazeTally::default();
    for (id, is_solvable) in missions {
        let mission = drill.dispatcher.state().mission(id)?;
        match mission.state {
            MissionState::Succeeded if is_solvable => tally.solvable += 1,
            MissionState::Succeeded => tally.solved_besides += 1,
            MissionState::Running => tally.alerted += 1,
            _ => return Err(Violation::Failed(id, mission.failure.clone().unwrap_or_default())),
        }
    }
    Ok(tally)
}

fn has_verdict(drill: &Drill, id: MissionId) -> bool {
    let mut alerts = drill.dispatcher.state().alerts.iter();
    alerts.any(|alert| {
        alert.mission == Some(id) && alert.resolved.is_none() && alert.message.contains(VERDICT)
    })
}

impl Maze {
    /// A random tree of two-way corridors between crossings on a grid, and a few more that make loops and may be one-way.
    /// In half of the mazes each corridor has a place in the middle.
    fn new(random: &mut Random) -> Result<Self, Violation> {
        let has_middles = random.random_bool(0.5);
        let (columns, rows, corridor_m) = match has_middles {
            true => (random.random_range(2..=4), 2, CORRIDORS_M[0]),
            false => (
                random.random_range(3..=4),
                random.random_range(2..=3),
                CORRIDORS_M[random.random_range(0..2)],
            ),
        };
        let (mut maze, mut pairs) = (Self::default(), Vec::new());
        let at = |index: usize| {
            Point::new((index % columns) as f64, (index / columns) as f64) * corridor_m
        };
        for index in 0..columns * rows {
            maze.add_place(at(index))?;
            pairs.extend((index % columns > 0).then(|| [index - 1, index]));
            pairs.extend(index.checked_sub(columns).map(|below| [below, index]));
        }
        pairs.shuffle(random);
        let mut parts = Vec::from_iter(0..columns * rows);
        for mut pair in pairs {
            pair.shuffle(random);
            let ([from, to], [kept, gone]) = (pair, pair.map(|place| parts[place]));
            parts.iter_mut().filter(|part| **part == gone).for_each(|part| *part = kept);
            let makes_a_loop = kept == gone;
            if makes_a_loop && random.random_bool(0.5) {
                continue;
            }
            let is_one_way = makes_a_loop && random.random_bool(0.5);
            let middle =
                has_middles.then(|| maze.add_place(at(from).midpoint(at(to)))).transpose()?;
            let places = Vec::from_iter([Some(from), middle, Some(to)].into_iter().flatten());
            places.array_windows().try_for_each(|ends| maze.join(*ends, is_one_way))?;
        }
        Ok(maze)
    }

    fn add_place(&mut self, at: Point) -> Result<usize, Violation> {
        let name = format!("p{}", self.places.len());
        self.sketch.place(&name, PlaceKind::Stop, at.into())?;
        self.places.push(name.parse()?);
        self.exits.push(Vec::new());
        Ok(self.places.len() - 1)
    }

    fn join(&mut self, [from, to]: [usize; 2], is_one_way: bool) -> Result<(), Violation> {
        let names = [self.places[from].as_str(), self.places[to].as_str()];
        self.exits[from].push(to);
        self.exits[to].extend((!is_one_way).then_some(from));
        if is_one_way { self.sketch.one_way(&names) } else { self.sketch.two_way(&names) }.map(drop)
    }

    /// Whether any order of moves to free places next door brings the robot at one start to a goal. Every place can be reached from
    /// every other, so any move can be undone. A set of goals can therefore be reached in turn just if each can from the start.
    fn is_solvable(&self, starts: &[usize], start: usize, goal: usize) -> bool {
        let first = (start, starts.iter().map(|place| 1_u32 << place).sum::<u32>());
        let (mut seen, mut open) = (BTreeSet::from([first]), vec![first]);
        while let Some((at, taken)) = open.pop() {
            if at == goal {
                return true;
            }
            for from in (0..self.places.len()).filter(|place| taken >> place & 1 == 1) {
                for &to in self.exits[from].iter().filter(|place| taken >> **place & 1 == 0) {
                    let next = (if at == from { to } else { at }, taken ^ (1 << from) ^ (1 << to));
                    open.extend(seen.insert(next).then_some(next));
                }
            }
        }
        false
    }
}
