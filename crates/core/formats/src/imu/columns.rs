//! What the names of an IMU table's columns mean.

use std::f64::consts::PI;
use std::fmt;
use std::str::FromStr;

use model::GRAVITY;

const AXES: [char; 3] = ['x', 'y', 'z'];

/// Something that an IMU measures.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs, reason = "each name says it")]
pub enum Quantity {
    Time,
    Acceleration,
    TurnRate,
    Field,
    Pressure,
}

impl Quantity {
    const ALL: [Self; 5] =
        [Self::Time, Self::Acceleration, Self::TurnRate, Self::Field, Self::Pressure];

    /// Without spaces or marks. Messages use the first.
    fn names(self) -> &'static [&'static str] {
        match self {
            Self::Time => &["time", "timestamp", "t"],
            Self::Acceleration => &["accelerometer", "acceleration", "accel", "acc", "a"],
            Self::TurnRate => &["gyroscope", "gyro", "gyr", "g", "angularvelocity", "rateofturn"],
            Self::Field => &["magnetometer", "magneticfield", "mag", "m"],
            Self::Pressure => &["pressure", "barometer", "baro"],
        }
    }

    /// With their sizes in SI. Only a field's shape matters, so it needs none.
    fn units(self) -> &'static [(&'static str, f64)] {
        const DEGREE: f64 = PI / 180.0;
        match self {
            Self::Time => &[("s", 1.0), ("ms", 1e-3), ("us", 1e-6), ("ns", 1e-9)],
            Self::Acceleration => &[("m/s2", 1.0), ("g", GRAVITY), ("mg", GRAVITY / 1e3)],
            Self::TurnRate => &[("rad/s", 1.0), ("deg/s", DEGREE), ("dps", DEGREE)],
            Self::Field => &[],
            Self::Pressure => &[("Pa", 1.0), ("hPa", 1e2), ("mbar", 1e2), ("kPa", 1e3)],
        }
    }

    fn width(self) -> usize {
        if matches!(self, Self::Time | Self::Pressure) { 1 } else { AXES.len() }
    }

    fn scale(self, unit: &str) -> Option<f64> {
        let spellings =
            [("^", ""), ("²", "2"), ("s/s", "s2"), ("°", "deg"), ("µ", "u"), ("μ", "u"), (" ", "")];
        let unit = spellings.iter().fold(unit.to_lowercase(), |unit, (a, b)| unit.replace(a, b));
        let known = self.units().iter().find(|(name, _)| name.eq_ignore_ascii_case(&unit));
        known.map(|(_, scale)| *scale).or(self.units().is_empty().then_some(1.0))
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.names()[0])
    }
}

/// Why names do not describe an IMU's table.
#[derive(Debug, PartialEq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum BadColumns {
    #[error("the {0} needs columns for x, y and z")]
    Missing(Quantity),
    #[error("{0:?} repeats an earlier column")]
    Twice(String),
    #[error(
        "{name:?} needs one of these units in brackets: {}",
        Vec::from_iter(quantity.units().iter().map(|(unit, _)| *unit)).join(", ")
    )]
    Unit { name: String, quantity: Quantity },
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Column {
    quantity: Quantity,
    axis: usize,
    /// Its place in a row, from 0.
    pub(super) index: usize,
    /// What turns its numbers into SI.
    pub(super) scale: f64,
}

/// Where each quantity stands in a row, and in what unit.
#[derive(Debug, Clone, PartialEq)]
pub struct Columns {
    known: Vec<Column>,
    pub(super) width: usize,
}

impl Columns {
    /// Whether a line is meant as the header, however wrong it may be.
    pub(super) fn are_named_in<'a>(names: impl Iterator<Item = &'a str>) -> bool {
        names.filter(|name| matches!(meaning(name), Some((_, Some(_), _)))).count() >= AXES.len()
    }

    /// A name that is unknown stands for a column that is passed over.
    pub(super) fn named<'a>(names: impl Iterator<Item = &'a str>) -> Result<Self, BadColumns> {
        let mut columns = Self { known: Vec::new(), width: 0 };
        for name in names {
            let Some((quantity, axis, unit)) = meaning(name) else {
                columns.width += 1;
                continue;
            };
            let bad_unit = || BadColumns::Unit { name: name.to_owned(), quantity };
            let scale = quantity.scale(unit).ok_or_else(bad_unit)?;
            for axis in axis.map_or(0..quantity.width(), |axis| axis..axis + 1) {
                if columns.find(quantity, axis).is_some() {
                    return Err(BadColumns::Twice(name.to_owned()));
                }
                columns.known.push(Column { quantity, axis, index: columns.width, scale });
                columns.width += 1;
            }
        }
        let has_field = columns.known.iter().any(|column| column.quantity == Quantity::Field);
        let needed = [Quantity::Acceleration, Quantity::TurnRate].into_iter();
        let mut needed = needed.chain(has_field.then_some(Quantity::Field));
        match needed.find(|quantity| columns.vector(*quantity).is_none()) {
            Some(quantity) => Err(BadColumns::Missing(quantity)),
            None => Ok(columns),
        }
    }

    pub(super) fn find(&self, quantity: Quantity, axis: usize) -> Option<Column> {
        self.known.iter().copied().find(|it| (it.quantity, it.axis) == (quantity, axis))
    }

    pub(super) fn vector(&self, quantity: Quantity) -> Option<[Column; 3]> {
        Some([self.find(quantity, 0)?, self.find(quantity, 1)?, self.find(quantity, 2)?])
    }
}

/// From names with commas between them. One without an axis stands for x, y and z.
impl FromStr for Columns {
    type Err = BadColumns;

    fn from_str(names: &str) -> Result<Self, BadColumns> {
        Self::named(names.split(',').map(str::trim))
    }
}

/// The quantity, axis and unit of a name like `Gyroscope X (deg/s)` or `acc_y [g]`.
fn meaning(name: &str) -> Option<(Quantity, Option<usize>, &str)> {
    let (words, unit) = name.split_once(['(', '[']).unwrap_or((name, ""));
    let words = words.to_lowercase().replace(|mark: char| !mark.is_alphanumeric(), "");
    let unit = unit.trim_end_matches([')', ']', ' ']);
    Quantity::ALL.into_iter().find_map(|quantity| {
        let named = |words: &str| quantity.names().contains(&words);
        let has_axis = |axis: &char| words.strip_suffix(*axis).is_some_and(named);
        let axis = AXES[..quantity.width()].iter().position(has_axis);
        (named(&words) || axis.is_some()).then_some((quantity, axis, unit))
    })
}
