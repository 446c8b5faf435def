//! What people call places, routes and robots.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

const MAX_CHARS: usize = 200;

/// One line of any text, without space around it.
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
}

impl FromStr for Name {
    type Err = BadName;

    fn from_str(text: &str) -> Result<Self, BadName> {
        match text.trim() {
            "" => Err(BadName::Empty),
            text if text.chars().count() > MAX_CHARS => Err(BadName::TooLong),
            text if text.contains(char::is_control) => Err(BadName::Control(text.to_owned())),
            text => Ok(Self(text.to_owned())),
        }
    }
}

impl TryFrom<String> for Name {
    type Error = BadName;

    fn try_from(text: String) -> Result<Self, BadName> {
        text.parse()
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
    fn blank_long_and_escaped_text_is_refused() {
        assert_eq!("  ".parse::<Name>(), Err(BadName::Empty));
        assert_eq!("x".repeat(201).parse::<Name>(), Err(BadName::TooLong));
        assert!(matches!("a\x1b[2J".parse::<Name>(), Err(BadName::Control(_))));
    }
}
