//! A message's fields. One that is absent or null counts as not given, and one of the wrong kind is named.

use serde_json::Value;

/// The largest message that is read.
pub const MAX_MESSAGE_BYTES: usize = 256 << 10;
/// A vehicle's text is cut to this many characters.
const MAX_CHARS: usize = 200;

/// Why a message cannot be read.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct BadMessage(pub(crate) String);

pub(crate) fn parse(payload: &[u8]) -> Result<Value, BadMessage> {
    if payload.len() > MAX_MESSAGE_BYTES {
        return Err(BadMessage(format!("it has more than {MAX_MESSAGE_BYTES} bytes")));
    }
    let value: Value = serde_json::from_slice(payload)
        .map_err(|why| BadMessage(format!("it is not JSON: {why}")))?;
    value.is_object().then_some(value).ok_or(BadMessage("it is no JSON object".to_owned()))
}

#[derive(Debug, Clone)]
pub(crate) struct Field<'a> {
    path: String,
    value: &'a Value,
}

impl<'a> Field<'a> {
    pub(crate) fn root(value: &'a Value) -> Self {
        Self { path: String::new(), value }
    }

    pub(crate) fn get(&self, key: &str) -> Self {
        let path =
            if self.path.is_empty() { key.to_owned() } else { format!("{}.{key}", self.path) };
        Self { path, value: &self.value[key] }
    }

    /// For a field that has another name in 3.0.
    pub(crate) fn either(&self, older: &str, newer: &str) -> Self {
        self.get(if self.value[newer].is_null() { older } else { newer })
    }

    pub(crate) fn is_given(&self) -> bool {
        !self.value.is_null()
    }

    pub(crate) fn flag(&self) -> Result<Option<bool>, BadMessage> {
        self.read("true or false", Value::as_bool)
    }

    pub(crate) fn number(&self) -> Result<Option<f64>, BadMessage> {
        self.read("a number of a likely size", |value| value.as_f64().filter(|it| it.abs() < 1e15))
    }

    pub(crate) fn count(&self) -> Result<Option<u32>, BadMessage> {
        let whole = |it: &f64| it.fract() == 0.0 && (0.0..=u32::MAX.into()).contains(it);
        self.read("a whole number from 0", |value| value.as_f64().filter(whole).map(|it| it as u32))
    }

    /// One line, which is empty if the field is not given. Some vehicles give ids as numbers.
    pub(crate) fn text(&self) -> Result<String, BadMessage> {
        let text = self.read("text", |value| {
            value.as_str().map(str::to_owned).or(value.as_number().map(ToString::to_string))
        })?;
        Ok(text
            .unwrap_or_default()
            .chars()
            .take(MAX_CHARS)
            .map(|c| if c.is_control() { ' ' } else { c })
            .collect())
    }

    pub(crate) fn each<T>(
        &self,
        read: impl Fn(Self) -> Result<T, BadMessage>,
    ) -> Result<Vec<T>, BadMessage> {
        let items = self.read("a list", Value::as_array)?.into_iter().flatten().enumerate();
        items
            .map(|(index, value)| read(Self { path: format!("{}[{index}]", self.path), value }))
            .collect()
    }

    pub(crate) fn required<T>(
        &self,
        read: impl Fn(&Self) -> Result<Option<T>, BadMessage>,
    ) -> Result<T, BadMessage> {
        read(self)?.ok_or_else(|| self.bad("is missing"))
    }

    pub(crate) fn bad(&self, what: &str) -> BadMessage {
        BadMessage(format!("`{}` {what}", self.path))
    }

    fn read<T>(
        &self,
        kind: &str,
        read: impl Fn(&'a Value) -> Option<T>,
    ) -> Result<Option<T>, BadMessage> {
        self.is_given()
            .then(|| read(self.value).ok_or_else(|| self.bad(&format!("is not {kind}"))))
            .transpose()
    }
}
