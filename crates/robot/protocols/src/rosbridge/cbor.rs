//! rosbridge's messages in CBOR, which keeps NaN and the two infinities apart.

use ciborium::Value as Cbor;
use serde_json::Value;

/// RFC 8746's tags for little-endian arrays of 32-bit and 64-bit floats.
const FLOATS: u64 = 85;
const DOUBLES: u64 = 86;

/// Whether a message starts as a map does, which no JSON can.
pub(super) fn is_cbor(bytes: &[u8]) -> bool {
    matches!(bytes, [0xa0..=0xbf, ..])
}

/// The message as JSON, in which a number that is not finite is a word.
pub(super) fn parse(bytes: &[u8]) -> Option<Value> {
    convert(ciborium::from_reader(bytes).ok()?)
}

fn convert(value: Cbor) -> Option<Value> {
    Some(match value {
        Cbor::Bool(is) => is.into(),
        Cbor::Integer(number) => i64::try_from(number).ok()?.into(),
        Cbor::Float(number) => real(number),
        Cbor::Text(text) => text.into(),
        // Python 2's strings. No topic that has arrays of bytes is asked for in CBOR.
        Cbor::Bytes(text) => String::from_utf8_lossy(&text).into(),
        Cbor::Array(items) => items.into_iter().map(convert).collect::<Option<_>>()?,
        Cbor::Map(fields) => {
            let field =
                |(name, value)| Some((convert(name)?.as_str()?.to_owned(), convert(value)?));
            Value::Object(fields.into_iter().map(field).collect::<Option<_>>()?)
        }
        Cbor::Tag(FLOATS, packed) => {
            let numbers = packed.as_bytes()?.as_chunks().0.iter();
            numbers.map(|bytes| real(f32::from_le_bytes(*bytes).into())).collect()
        }
        Cbor::Tag(DOUBLES, packed) => {
            let numbers = packed.as_bytes()?.as_chunks().0.iter();
            numbers.map(|bytes| real(f64::from_le_bytes(*bytes))).collect()
        }
        _ => Value::Null,
    })
}

fn real(number: f64) -> Value {
    if number.is_finite() { number.into() } else { number.to_string().into() }
}
