//! What messages are made of.

use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;

use crate::bytes::{Dialect, Reader, Writer};

/// The lines that define each message, by its name.
pub(crate) type Definitions = BTreeMap<&'static str, String>;

/// A number, a string, a list or a message.
pub trait Field: Default {
    /// Its type in a definition. Notes the definitions that this needs.
    fn describe(definitions: &mut Definitions) -> String;
    /// `None` if the bytes end too soon.
    fn read(from: &mut Reader) -> Option<Self>;
    /// Adds it to a message in CDR.
    fn write(&self, to: &mut Writer);
    /// `None` if it has another type. A field that a message lacks has its default.
    fn from_json(json: &Value) -> Option<Self>;
}

/// A whole message.
pub trait Message: Field {
    /// As ROS 1 names it, such as `sensor_msgs/Image`.
    const NAME: &'static str;

    /// The message in some bytes. More may follow it, as later versions add fields.
    fn decode(bytes: &[u8], dialect: Dialect) -> Option<Self> {
        Self::read(&mut Reader::new(bytes, dialect)?)
    }

    /// The message as ROS 2 sends it.
    fn encode(&self) -> Vec<u8> {
        let mut writer = Writer::default();
        self.write(&mut writer);
        writer.finish()
    }

    /// Its definition and those that it uses, in the form that MCAP calls `ros2msg`.
    fn schema() -> String {
        let mut definitions = Definitions::new();
        Self::describe(&mut definitions);
        let own = definitions.remove(Self::NAME).unwrap_or_default();
        definitions
            .iter()
            .fold(own, |all, (name, lines)| format!("{all}{:=<80}\nMSG: {name}\n{lines}", ""))
    }
}

macro_rules! numbers {
    ($($rust:ty => $ros:literal, $from_json:expr;)*) => {$(
        impl Field for $rust {
            fn describe(_: &mut Definitions) -> String {
                $ros.to_owned()
            }

            fn read(from: &mut Reader) -> Option<Self> {
                from.number().map(Self::from_le_bytes)
            }

            fn write(&self, to: &mut Writer) {
                to.number(self.to_le_bytes());
            }

            fn from_json(json: &Value) -> Option<Self> {
                $from_json(json)
            }
        }
    )*};
}

numbers! {
    u8 => "uint8", whole;
    i32 => "int32", whole;
    u32 => "uint32", whole;
    f32 => "float32", |json| real(json).map(|number| number as f32);
    f64 => "float64", real;
}

fn whole<T: TryFrom<i64>>(json: &Value) -> Option<T> {
    json.as_i64().or(json.as_bool().map(i64::from))?.try_into().ok()
}

/// rosbridge writes null for NaN and for both infinities. Where they are known apart, each is a word, such as `-inf`.
fn real(json: &Value) -> Option<f64> {
    let word = json.as_str().and_then(|word| word.parse().ok()).filter(|it: &f64| !it.is_finite());
    json.as_f64().or(word).or(json.is_null().then_some(f64::NAN))
}

impl Field for bool {
    fn describe(_: &mut Definitions) -> String {
        "bool".to_owned()
    }

    fn read(from: &mut Reader) -> Option<Self> {
        u8::read(from).map(|byte| byte != 0)
    }

    fn write(&self, to: &mut Writer) {
        u8::from(*self).write(to);
    }

    fn from_json(json: &Value) -> Option<Self> {
        u8::from_json(json).map(|byte| byte != 0)
    }
}

impl Field for String {
    fn describe(_: &mut Definitions) -> String {
        "string".to_owned()
    }

    fn read(from: &mut Reader) -> Option<Self> {
        Some(Self::from_utf8_lossy(&Bytes::read(from)?.0).trim_end_matches('\0').to_owned())
    }

    fn write(&self, to: &mut Writer) {
        Bytes([self.as_bytes(), &[0]].concat()).write(to);
    }

    fn from_json(json: &Value) -> Option<Self> {
        json.as_str().map(Self::from)
    }
}

/// A `uint8[]`, which JSON has in base64.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Bytes(pub Vec<u8>);

impl Field for Bytes {
    fn describe(_: &mut Definitions) -> String {
        "uint8[]".to_owned()
    }

    fn read(from: &mut Reader) -> Option<Self> {
        let len = from.count()?;
        from.take(len).map(|bytes| Self(bytes.into()))
    }

    fn write(&self, to: &mut Writer) {
        to.count(self.0.len());
        to.0.extend(&self.0);
    }

    fn from_json(json: &Value) -> Option<Self> {
        json.as_str()
            .map_or_else(|| Vec::from_json(json), |text| BASE64_STANDARD.decode(text).ok())
            .map(Self)
    }
}

impl<T: Field> Field for Vec<T> {
    fn describe(definitions: &mut Definitions) -> String {
        T::describe(definitions) + "[]"
    }

    fn read(from: &mut Reader) -> Option<Self> {
        (0..from.count()?).map(|_| T::read(from)).collect()
    }

    fn write(&self, to: &mut Writer) {
        to.count(self.len());
        self.iter().for_each(|item| item.write(to));
    }

    fn from_json(json: &Value) -> Option<Self> {
        json.as_array()?.iter().map(T::from_json).collect()
    }
}

/// A `float64[LEN]`.
#[derive(Debug, Clone, PartialEq)]
pub struct Matrix<const LEN: usize>(pub [f64; LEN]);

impl<const LEN: usize> Default for Matrix<LEN> {
    fn default() -> Self {
        Self([0.0; LEN])
    }
}

impl<const LEN: usize> Field for Matrix<LEN> {
    fn describe(_: &mut Definitions) -> String {
        format!("float64[{LEN}]")
    }

    fn read(from: &mut Reader) -> Option<Self> {
        let numbers: Vec<f64> = (0..LEN).map(|_| f64::read(from)).collect::<Option<_>>()?;
        numbers.try_into().ok().map(Self)
    }

    fn write(&self, to: &mut Writer) {
        self.0.iter().for_each(|number| number.write(to));
    }

    fn from_json(json: &Value) -> Option<Self> {
        Vec::from_json(json)?.try_into().ok().map(Self)
    }
}

/// The `seq` of a header, which only ROS 1 has.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Ros1Only;

impl Field for Ros1Only {
    fn describe(_: &mut Definitions) -> String {
        String::new()
    }

    fn read(from: &mut Reader) -> Option<Self> {
        from.take(if from.dialect == Dialect::Ros1 { 4 } else { 0 }).map(|_| Self)
    }

    fn write(&self, _: &mut Writer) {}

    fn from_json(_: &Value) -> Option<Self> {
        Some(Self)
    }
}

/// A message's field in JSON, under ROS 2's name or ROS 1's.
pub(crate) fn member<T: Field>(message: &Value, name: &str) -> Option<T> {
    let old_name = match name {
        "sec" => "secs",
        "nanosec" => "nsecs",
        "d" => "D",
        "k" => "K",
        "r" => "R",
        "p" => "P",
        same => same,
    };
    let fields = message.as_object()?;
    fields.get(name).or(fields.get(old_name)).map_or_else(|| Some(T::default()), T::from_json)
}

/// Declares messages, as `Type "package/Type" { field: Type, … }`.
macro_rules! messages {
    ($($(#[$doc:meta])* $message:ident $name:literal { $($field:ident: $kind:ty),* $(,)? })*) => {$(
        #[doc = concat!("`", $name, "`.")]
        $(#[$doc])*
        #[derive(Debug, Clone, Default, PartialEq)]
        #[allow(missing_docs, reason = "ROS documents them")]
        pub struct $message {
            $(pub $field: $kind),*
        }

        impl Message for $message {
            const NAME: &'static str = $name;
        }

        impl Field for $message {
            fn describe(definitions: &mut Definitions) -> String {
                let fields = [$((<$kind>::describe(definitions), stringify!($field))),*];
                let fields = fields.iter().filter(|(kind, _)| !kind.is_empty());
                definitions.insert($name, fields.map(|(kind, name)| format!("{kind} {name}\n")).collect());
                $name.to_owned()
            }

            fn read(from: &mut Reader) -> Option<Self> {
                Some(Self { $($field: Field::read(from)?),* })
            }

            fn write(&self, to: &mut Writer) {
                $(self.$field.write(to);)*
            }

            fn from_json(json: &Value) -> Option<Self> {
                Some(Self { $($field: member(json, stringify!($field))?),* })
            }
        }
    )*};
}

pub(crate) use messages;
