//! The files that a site's state refers to: their paths within a data folder, what people call them, and how to
//! tell that one is whole.

use access::Fingerprint;
use dispatch::{Alert, Mission, MissionId, State, Volume};
use formats::picture;
use formats::sealed::Seal;
use layout::Route;
use model::{Name, PhotoId, RouteId, main_floor};
use proto::v1::Damage;

use crate::archive::{self, Contents};
use crate::files::{FLOOR_PLAN, FLOORS, Files, MAP, PICTURES};

pub(crate) const MAP_SEAL: Seal = Seal { magic: *b"CICLSMAP", version: 1 };
pub(crate) const FLOOR_PLAN_SEAL: Seal = Seal { magic: *b"CICFLOOR", version: 1 };
const NO_REMEDY: &str = "only a backup has it";

/// One of them.
#[derive(Debug, Clone)]
pub(crate) struct Item {
    pub(crate) file: String,
    /// Such as: the photo "printer".
    what: String,
    remedy: &'static str,
    /// Whether it is known to have been stored, so that it is missed if it is not there.
    pub(crate) is_expected: bool,
}

impl Item {
    pub(crate) fn map(state: &State, floor: &Name) -> Self {
        let remedy = "`cicerone map import --replace` or `cicerone map delete` mends that";
        let what = match floor == main_floor() {
            true => "the site's map".to_owned(),
            false => format!("the map of the floor \"{floor}\""),
        };
        Self::single(state, floor_file(MAP, floor), what, remedy)
    }

    pub(crate) fn floor_plan(state: &State, floor: &Name) -> Self {
        let what = match floor == main_floor() {
            true => "the floor plan".to_owned(),
            false => format!("the plan of the floor \"{floor}\""),
        };
        let remedy = "set it again on the dashboard's Site page";
        Self::single(state, floor_file(FLOOR_PLAN, floor), what, remedy)
    }

    pub(crate) fn views(route: &Route) -> Self {
        let remedy = "teach it again or `cicerone route import` it, with --replace, or delete it";
        Self::new(views_file(route.id), format!("the route \"{}\"", route.name), remedy)
    }

    pub(crate) fn photo(name: &Name, id: PhotoId) -> Self {
        Self::new(
            photo_file(id),
            format!("the photo \"{name}\""),
            "add it again with --replace, or delete it",
        )
    }

    pub(crate) fn volume(volume: &Volume) -> Self {
        let [first, last] =
            [volume.ids().next(), volume.ids().next_back()].map(|id| id.unwrap_or(0));
        let what = format!("the history of {} missions from {first} to {last}", volume.count());
        let remedy = "put the file back from a copy or restore a backup, or resolve its alert to have lists go on without them";
        Self::new(archive::file_of(volume.id), what, remedy)
    }

    /// Its pictures and maps.
    pub(crate) fn of_mission(mission: &Mission) -> impl Iterator<Item = Self> {
        Self::pictures_of_mission(mission).chain(Self::maps_of_mission(mission))
    }

    pub(crate) fn pictures_of_mission(mission: &Mission) -> impl Iterator<Item = Self> {
        (1..).zip(&mission.pictures).filter_map(|(number, key)| {
            let [file, _] = picture_files(mission.picture_owner(number - 1)?, *key);
            Some(Self::new(file, format!("picture {number} of mission {}", mission.id), NO_REMEDY))
        })
    }

    pub(crate) fn maps_of_mission(mission: &Mission) -> impl Iterator<Item = Self> {
        (1..).zip(&mission.surveys).map(|(number, map)| {
            let what = format!("map {number} of mission {}", mission.id);
            Self::new(survey_file(mission.id, map.plan), what, NO_REMEDY)
        })
    }

    /// What the robot saw, and what was taught, unless the alert cannot have pictures.
    pub(crate) fn pictures_of_alert(id: u64, alert: &Alert) -> Option<[Self; 2]> {
        let files = picture_files(alert.picture_owner()?, alert.key?);
        Some([0, 1].map(|index| Self {
            is_expected: alert.pictures[index],
            ..Self::new(files[index].clone(), format!("a picture of alert {id}"), NO_REMEDY)
        }))
    }

    /// The views of every route that was taught, and those of its looks and earlier versions.
    pub(crate) fn all_views(state: &State) -> impl Iterator<Item = (RouteId, Self)> {
        let taught = state.site.routes.values().filter(|route| route.shape.has_views());
        taught.flat_map(|route| {
            let what =
                format!("a later look or an earlier version of the route \"{}\"", route.name);
            let others =
                state.upkeep_of(route.id).view_ids().into_iter().filter(|id| *id != route.id);
            let others = others.map(move |id| {
                (id, Self::new(views_file(id), what.clone(), "robots do without it"))
            });
            [(route.id, Self::views(route))].into_iter().chain(others)
        })
    }

    /// The coordinator's files that robots and pages rely on.
    pub(crate) fn in_use(state: &State) -> impl Iterator<Item = Self> {
        let photos = state.photos.iter().map(|(name, photo)| Self::photo(name, photo.id));
        let others = state.site.building.floors.keys().filter(|floor| *floor != main_floor());
        let floors = [main_floor()].into_iter().chain(others);
        photos.chain(
            floors.flat_map(|floor| [Self::floor_plan(state, floor), Self::map(state, floor)]),
        )
    }

    /// The pictures of its alerts, and the pictures and maps of the missions that are not in the archive.
    pub(crate) fn of_history(state: &State) -> impl Iterator<Item = Self> {
        let of_alerts =
            state.alerts.after(0).filter_map(|(id, alert)| Self::pictures_of_alert(id, alert));
        of_alerts
            .flatten()
            .chain(state.missions.values().map(Box::as_ref).flat_map(Self::of_mission))
    }

    /// What is wrong with one of the coordinator's files, given what it holds.
    pub(crate) fn check(&self, bytes: Option<&[u8]>) -> Result<(), Damage> {
        let broken = |seal: Seal, bytes| seal.open(bytes).err().map(|broken| broken.to_string());
        let fault = match (Files::kind_of_single(&self.file), bytes) {
            (_, None) => self.is_expected.then(|| "it is missing".to_owned()),
            (Some(MAP), Some(bytes)) => broken(MAP_SEAL, bytes),
            (Some(FLOOR_PLAN), Some(bytes)) => broken(FLOOR_PLAN_SEAL, bytes),
            (_, Some(bytes)) => match archive::id_of(&self.file) {
                Some(id) => Contents::open(id, bytes).err().map(|fault| fault.to_string()),
                None => (!picture::is_whole(bytes)).then(|| "it is damaged".to_owned()),
            },
        };
        fault.map_or(Ok(()), |fault| Err(self.unreadable(fault)))
    }

    /// What an operator is told, given what is wrong with the file.
    pub(crate) fn unreadable(&self, fault: impl std::fmt::Display) -> Damage {
        self.damage(format_args!("cannot read {}: {fault}", self.file))
    }

    /// What an operator is told, given a cause that names the file.
    pub(crate) fn damage(&self, cause: impl std::fmt::Display) -> Damage {
        let Self { file, what, remedy, .. } = self;
        Damage { file: file.clone(), message: format!("{what} cannot be used ({cause}); {remedy}") }
    }

    fn new(file: String, what: String, remedy: &'static str) -> Self {
        Self { file, what, remedy, is_expected: true }
    }

    fn single(state: &State, file: String, what: String, remedy: &'static str) -> Self {
        Self { is_expected: state.files.kept.contains(&file), ..Self::new(file, what, remedy) }
    }
}

/// Whether nothing is known to be wrong with a route's views.
pub(crate) fn has_whole_views(state: &State, id: RouteId) -> bool {
    !state.files.damaged.contains_key(&views_file(id))
}

/// It is in a memory server's data folder.
pub(crate) fn views_file(id: RouteId) -> String {
    format!("views/{id}.views")
}

/// A floor's [`MAP`] or [`FLOOR_PLAN`]. A name may hold anything, so the file goes by a hash of it.
pub(crate) fn floor_file(kind: &str, floor: &Name) -> String {
    if floor == main_floor() { kind.to_owned() } else { format!("{FLOORS}/{}.{kind}", hash(floor)) }
}

pub(crate) fn photo_file(id: PhotoId) -> String {
    format!("{PICTURES}/goal-{id:016x}.png")
}

pub(crate) fn survey_file(mission: MissionId, plan: u64) -> String {
    format!("{PICTURES}/survey-{mission}-{plan}.png")
}

/// Named after the robot too, so that none can put a picture in another's place.
pub(crate) fn picture_files(robot: &Name, (plan, number): (u64, u64)) -> [String; 2] {
    let robot = hash(robot);
    ["seen", "taught"].map(|which| format!("{PICTURES}/{plan}-{number}-{robot}-{which}.png"))
}

fn hash(name: &Name) -> String {
    hex::encode(&Fingerprint::of(name.as_str().as_bytes()).0[..8])
}
