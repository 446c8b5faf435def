//! Which of a level's doors robots pass, and which stay shut.

use geometry::Segment;
use layout::{Door, Doorway};
use model::Name;

use crate::file;
use crate::names::Names;
use crate::remarks::Remarks;
use crate::walls::crossing;

/// The most that a site allows.
const MAX_SWING_M: f64 = 3.0;

#[derive(Debug, Default)]
pub(crate) struct Doors {
    /// Those that lanes cross.
    pub(crate) passed: Vec<(Name, Door)>,
    /// Of the others: those that Open-RMF could open, and those that are as good as walls.
    pub(crate) unused: Vec<Segment>,
    pub(crate) scenery: Vec<Segment>,
}

pub(crate) fn sort(
    level: &file::Level,
    lanes: &[Segment],
    names: &mut Names,
    remarks: &mut Remarks,
) -> Doors {
    let mut doors = Doors::default();
    for (index, door) in level.doors.iter().enumerate() {
        let (line, stand_in) = (level.segment(door.posts), format!("{}-door-{index}", level.name));
        if lanes.iter().all(|lane| crossing(*lane, line).is_none()) {
            let name = door.name.as_ref().map_or(stand_in, Name::to_string);
            remarks.leave_out("doors that no lane crosses", name);
            (if door.is_driven { &mut doors.unused } else { &mut doors.scenery }).push(line);
            continue;
        }
        let name = match &door.name {
            Some(own) => names.give(own),
            None => names.make(&stand_in),
        };
        if let Some(own) = door.name.as_ref().filter(|own| **own != name) {
            let path = &level.path;
            remarks.note(format!(
                "{path}.doors[{index}] is now \"{name}\", since another door is \"{own}\""
            ));
        }
        if !door.is_driven {
            remarks
                .note(format!("a person must open \"{name}\", since the file says plugin: none"));
        }
        let doorway = Doorway::Between { floor: level.name.clone(), posts: [line.from, line.to] };
        let door = Door {
            is_manual: !door.is_driven,
            doorways: vec![doorway],
            swing_m: (door.swing_share * line.length()).min(MAX_SWING_M),
            ..Door::default()
        };
        doors.passed.push((name, door));
    }
    doors
}
