//! What people call places, routes and robots.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use unicode_normalization::{UnicodeNormalization, is_nfc};

const MAX_CHARS: usize = 200;

/// One line of any text, without space around it.
///
/// Parsing gives Unicode's composed form (NFC), so that a name is the same from any keyboard. Deserialising
/// keeps the spelling, because a stored site may have two names that differ in nothing else.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct Name(String);

/// Why some text cannot be a [`Name`].
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadName {
    /// Nothing but space.
    #[error("a name cannot be empty")]
    Empty,
    /// Too many characters.
    #[error("a name has at most {MAX_CHARS} characters")]
    TooLong,
    /// A line break, an escape or the like.
    #[error("the name {0:?} holds a control character")]
    Control(String),
}

impl Name {
    /// The text of the name.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Whether it is spelt as parsing would spell it.
    pub fn is_composed(&self) -> bool {
        is_nfc(&self.0)
    }

    /// As parsing would spell it.
    pub fn composed(&self) -> Self {
        Self(self.0.nfc().take(MAX_CHARS).collect())
    }

    /// Its text with each accent apart from its letter (NFD), as some systems write it.
    pub fn decomposed(&self) -> String {
        self.0.nfd().collect()
    }
}

impl FromStr for Name {
    type Err = BadName;

    fn from_str(text: &str) -> Result<Self, BadName> {
        text.nfc().collect::<String>().try_into()
    }
}

impl TryFrom<String> for Name {
    type Error = BadName;

    fn try_from(text: String) -> Result<Self, BadName> {
        match text.trim() {
            "" => Err(BadName::Empty),
            text if text.chars().count() > MAX_CHARS => Err(BadName::TooLong),
            text if text.contains(char::is_control) => Err(BadName::Control(text.to_owned())),
            text => Ok(Self(text.to_owned())),
        }
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_line_of_text_is_a_name() {
        assert_eq!(" Café 北 <b> ".parse::<Name>().unwrap().as_str(), "Café 北 <b>");
    }

    #[test]
    fn an_accent_is_the_same_however_it_is_typed() {
        assert_eq!("Cafe\u{301}".parse::<Name>(), "Caf\u{e9}".parse());
    }

    #[test]
    fn blank_long_and_escaped_text_is_refused() {
        assert_eq!("  ".parse::<Name>(), Err(BadName::Empty));
        assert_eq!("x".repeat(201).parse::<Name>(), Err(BadName::TooLong));
        assert!(matches!("a\x1b[2J".parse::<Name>(), Err(BadName::Control(_))));
    }
}
