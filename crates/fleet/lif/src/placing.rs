//! Laying each level of a file on a floor of the site.

use std::collections::BTreeMap;

use geometry::{Point, Pose, best_fit};
use layout::{Layout, Site, Spot};
use model::{Name, main_floor};

use crate::Mistake;
use crate::file::File;

/// Matched spots may disagree by this much, and by this share of their spread, since taught routes drift.
const TOLERANCE_M: f64 = 0.3;
const TOLERANCE_SHARE: f64 = 0.04;
/// Spots that are nearer together than this say too little of a map's direction.
const LEAST_SPREAD_M: f64 = 1.0;

/// What an operator says of where a file's levels lie.
#[derive(Debug, Clone, Default)]
pub struct Placing {
    /// By node.
    pub matches: BTreeMap<String, Match>,
    /// By `layoutLevelId` or `mapId`. The empty one stands for every level.
    pub floors: BTreeMap<String, Name>,
}

/// Where a node is in the site.
#[derive(Debug, Clone)]
pub enum Match {
    /// It is this place.
    Place(Name),
    /// It is at this spot of its floor's map.
    At(Point),
}

/// How a file lies in a site.
#[derive(Debug, Default)]
pub(crate) struct Placed {
    /// By level: its floor, and how its coordinates lie on that.
    pub(crate) levels: BTreeMap<String, (Name, Pose)>,
    /// By node: the site's place that it is.
    pub(crate) joined: BTreeMap<String, Name>,
    /// The taught places that now tie their routes to a floor's map.
    pub(crate) anchors: BTreeMap<Name, Point>,
}

/// How a map lies on a floor, from two or more spots on both, each with its name. With none, it is the floor's own.
pub fn fit(spots: &[(&str, Point, Point)]) -> Result<Pose, String> {
    let Some(&(_, first, _)) = spots.first() else { return Ok(Pose::default()) };
    let spread_m = spots.iter().map(|spot| spot.1.distance(first)).fold(0.0, f64::max);
    let pose = match best_fit(&Vec::from_iter(spots.iter().map(|spot| (spot.1, spot.2)))) {
        Some(pose) if spread_m >= LEAST_SPREAD_M => pose,
        _ if spots.iter().all(|spot| spot.1.distance(spot.2) <= TOLERANCE_M) => Pose::default(),
        _ => {
            return Err(format!(
                "it takes two matches, at least {LEAST_SPREAD_M} m apart, to say which way a map faces"
            ));
        }
    };
    let misses = spots.iter().map(|(name, from, to)| (name, (pose * *from).distance(*to)));
    match misses.max_by(|a, b| a.1.total_cmp(&b.1)) {
        Some((name, miss_m)) if miss_m > TOLERANCE_M + TOLERANCE_SHARE * spread_m => {
            Err(format!("the matches disagree: at best, that of {name} is {miss_m:.1} m off"))
        }
        _ => Ok(pose),
    }
}

pub(crate) fn place(
    file: &File,
    site: &Site,
    layout: &Layout,
    placing: &Placing,
) -> Result<Placed, Mistake> {
    let nodes = file.nodes();
    if let Some(id) = placing.matches.keys().find(|id| !nodes.contains_key(id.as_str())) {
        return Err(Mistake::new("the matches", format!("the file has no node {id:?}")));
    }
    let mut levels = BTreeMap::<&str, (Option<&Name>, Vec<_>)>::new();
    for (id, (own, node)) in &nodes {
        let level = levels.entry(own.level_of(node)).or_default();
        let given = [own.level_of(node), own.map_of(node), ""]
            .into_iter()
            .find_map(|it| placing.floors.get(it));
        level.0 = level.0.or(given);
        level.1.extend(placing.matches.get(*id).map(|spot| (*id, node.at(), spot)));
    }
    let is_known = |key: &str| {
        nodes.values().any(|(own, node)| ["", own.level_of(node), own.map_of(node)].contains(&key))
    };
    if let Some(key) = placing.floors.keys().find(|key| !is_known(key)) {
        return Err(Mistake::new("the floors", format!("the file has no level or map {key:?}")));
    }
    let mut placed = Placed::default();
    for (level, (given, matches)) in &levels {
        let floor = floor_of(level, *given, matches, site, levels.len() == 1);
        let pose =
            floor.and_then(|floor| Ok((placed.fit_level(&floor, matches, site, layout)?, floor)));
        let (pose, floor) =
            pose.map_err(|cause| Mistake::new(format!("the level {level:?}"), cause))?;
        placed.levels.insert((*level).to_owned(), (floor, pose));
    }
    Ok(placed)
}

type Matches<'a> = [(&'a str, Point, &'a Match)];

fn floor_of(
    level: &str,
    given: Option<&Name>,
    matches: &Matches,
    site: &Site,
    is_alone: bool,
) -> Result<Name, String> {
    let mut floor = given;
    for (_, _, spot) in matches {
        let Match::Place(place) = spot else { continue };
        site.places.get(place).ok_or(format!("there is no place \"{place}\""))?;
        let its = site.building.floor_of(place);
        if *floor.get_or_insert(its) != its {
            return Err(format!(
                "\"{place}\" is on the floor \"{its}\", and the rest of this level is not"
            ));
        }
    }
    let named: Name = level.parse().map_err(|bad| format!("{bad}"))?;
    Ok(match (floor, &site.floors()[..]) {
        (Some(floor), _) => floor.clone(),
        _ if !is_alone || site.building.has_floor(&named) => named,
        (None, [only]) => (*only).clone(),
        (None, all) if all.contains(&main_floor()) => main_floor().clone(),
        (None, _) => {
            return Err("the site has several floors\nhelp: say which with --floor".to_owned());
        }
    })
}

impl Placed {
    /// Taught routes that are not on a map lie in a frame of their own. If the floor has no map yet, that becomes its map.
    fn fit_level(
        &mut self,
        floor: &Name,
        matches: &Matches,
        site: &Site,
        layout: &Layout,
    ) -> Result<Pose, String> {
        let (mut spots, mut loose, mut frames) = (Vec::new(), Vec::new(), Vec::new());
        for &(id, from, spot) in matches {
            let (frame, to) = match spot {
                Match::At(at) => (None, *at),
                Match::Place(place) => {
                    if self.joined.values().any(|known| known == place) {
                        return Err(format!("\"{place}\" is matched twice"));
                    }
                    self.joined.insert(id.to_owned(), place.clone());
                    match (layout.locate(&Spot::At(place.clone())), site.pins.get(place)) {
                        (Some((frame, pose)), None) if Some(frame) != layout.map_frame(floor) => {
                            loose.push((place, from));
                            (Some(frame), pose.position())
                        }
                        (_, Some(pin)) => (None, pin.position()),
                        (Some((_, pose)), None) => (None, pose.position()),
                        // Nothing says where it is, so it is wherever the node comes to lie.
                        (None, None) => continue,
                    }
                }
            };
            spots.push((id, from, to));
            frames.push(frame);
        }
        let is_the_map =
            layout.map_frame(floor).is_none() && frames.iter().all(|it| *it == frames[0]);
        let mut frame = frames.iter();
        spots.retain(|_| frame.next().is_some_and(|frame| is_the_map || frame.is_none()));
        if !loose.is_empty()
            && (loose.len() < 2 || (spots.len() < 2 && layout.map_frame(floor).is_some()))
        {
            let place = loose[0].0;
            return Err(format!(
                "\"{place}\" is on taught routes that do not lie on this floor's map\nhelp: match two places of those routes, \
                 and if the floor has a map, two spots of that too"
            ));
        }
        let pose = fit(&spots)?;
        self.anchors.extend(loose.into_iter().map(|(place, from)| (place.clone(), pose * from)));
        Ok(pose)
    }
}
