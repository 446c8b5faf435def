//! rosbridge's messages as text: JSON that may not quite be JSON, and may come in fragments.

use serde_json::Value;

const MAX_JOINED_LEN: usize = 32 << 20;

/// Takes the bare `NaN` and `Infinity` that Python writes, as words.
fn parse(text: &str) -> Option<Value> {
    let mend = || {
        [("-Infinity", "-inf"), ("Infinity", "inf"), ("NaN", "nan")]
            .iter()
            .fold(text.to_owned(), |text, (bare, word)| quoted(&text, bare, word))
    };
    text.parse().ok().or_else(|| mend().parse().ok())
}

/// Base64 can hold those letters too, but never after a bracket, a comma, a colon or a space.
fn quoted(text: &str, bare: &str, word: &str) -> String {
    ["[", ",", ":", " "].iter().fold(text.to_owned(), |text, lead| {
        text.replace(&format!("{lead}{bare}"), &format!("{lead}\"{word}\""))
    })
}

/// The fragments of one message. A server sends them in order.
#[derive(Debug, Default)]
pub struct Joiner {
    text: String,
    count: u64,
}

impl Joiner {
    /// The whole message that this one is, or completes.
    pub fn take(&mut self, bytes: &[u8]) -> Option<Value> {
        let message = parse(std::str::from_utf8(bytes).ok()?)?;
        if message["op"] != "fragment" {
            return Some(message);
        }
        if message["num"] != self.count || self.text.len() > MAX_JOINED_LEN {
            *self = Self::default();
        }
        self.text += message["data"].as_str().filter(|_| message["num"] == self.count)?;
        self.count += 1;
        (message["total"] == self.count).then(|| parse(&std::mem::take(self).text))?
    }
}
