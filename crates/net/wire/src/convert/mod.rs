//! Between the protocol's messages and the model's types. All that comes in is checked here.

mod access;
mod alert;
mod building;
mod camera;
mod common;
mod companion;
mod instruction;
mod key;
mod lights;
mod map;
mod mission;
mod plan;
mod robot;
mod sensors;
mod teaching;

use std::fmt::Display;
use std::str::FromStr;

use tonic::Status;

pub use self::instruction::{Expansion, expand};

/// A value that can be sent.
pub trait ToWire {
    /// The message that stands for it.
    type Wire;

    /// The value as a message.
    fn to_wire(&self) -> Self::Wire;
}

/// A value that can be received.
pub trait FromWire: ToWire + Sized {
    /// The value in a message, or `INVALID_ARGUMENT` with what is wrong.
    fn from_wire(message: Self::Wire) -> Result<Self, Status>;

    /// The value in a field that must be set.
    fn required(message: Option<Self::Wire>, field: &str) -> Result<Self, Status> {
        let missing = || Status::invalid_argument(format!("{field} is missing"));
        Self::from_wire(message.ok_or_else(missing)?)
    }

    /// The value in a field that may be unset.
    fn optional(message: Option<Self::Wire>) -> Result<Option<Self>, Status> {
        message.map(Self::from_wire).transpose()
    }
}

impl<T: ToWire> ToWire for Vec<T> {
    type Wire = Vec<T::Wire>;

    fn to_wire(&self) -> Self::Wire {
        self.iter().map(ToWire::to_wire).collect()
    }
}

impl<T: FromWire> FromWire for Vec<T> {
    fn from_wire(messages: Self::Wire) -> Result<Self, Status> {
        messages.into_iter().map(T::from_wire).collect()
    }
}

/// The name or id in a text field.
pub fn parse<T: FromStr<Err: Display>>(text: &str, field: &str) -> Result<T, Status> {
    text.parse().map_err(|error| Status::invalid_argument(format!("{field}: {error}")))
}

/// The number in a field, unless it is NaN or infinite.
pub fn finite(number: f64, field: &str) -> Result<f64, Status> {
    let refusal = || Status::invalid_argument(format!("{field} is {number}, not a finite number"));
    number.is_finite().then_some(number).ok_or_else(refusal)
}

/// Like [`finite`], for a field that may be unset.
pub fn finite_optional(number: Option<f64>, field: &str) -> Result<Option<f64>, Status> {
    number.map(|number| finite(number, field)).transpose()
}

/// The names in a repeated field.
pub fn parse_all<T: FromStr<Err: Display>, C: FromIterator<T>>(
    texts: &[String],
    field: &str,
) -> Result<C, Status> {
    texts.iter().map(|text| parse(text, field)).collect()
}

/// The name or id in a text field that may be unset.
pub fn parse_optional<T: FromStr<Err: Display>>(
    text: Option<&str>,
    field: &str,
) -> Result<Option<T>, Status> {
    text.map(|text| parse(text, field)).transpose()
}
