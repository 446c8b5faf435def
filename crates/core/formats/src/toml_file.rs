//! TOML files as people type them. Keys, and words from a fixed list, may be in any letter case.

use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue};

use crate::text::{self, TextError, line_at};

/// Each word in another case takes one more reading of the file.
const MAX_RECASED: usize = 500;

/// Why a TOML file could not be used.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum TomlError {
    #[error(transparent)]
    Text(#[from] TextError),
    #[error("cannot read {}: {}{help}", path.display(), mistake.to_string().trim_end())]
    Mistake { path: PathBuf, mistake: Box<toml::de::Error>, help: String },
}

/// Reads a file. A mistake in it is shown with its line.
pub fn read<T: DeserializeOwned>(path: &Path) -> Result<T, TomlError> {
    parse(path, &text::read(path)?)
}

/// Like [`read`], for text that has been read already. Spans in the result hold for that text.
pub fn parse<T: DeserializeOwned>(path: &Path, text: &str) -> Result<T, TomlError> {
    let (mut text, mut recased) = (with_lower_keys(text), 0);
    loop {
        let mistake = match toml::from_str(&text) {
            Ok(found) => return Ok(found),
            Err(mistake) => mistake,
        };
        let Some(word) = miscased(&text, &mistake).filter(|_| recased < MAX_RECASED) else {
            let help = advice(&text, &mistake).map(|it| format!("\nhelp: {it}"));
            let (path, help) = (path.to_owned(), help.unwrap_or_default());
            return Err(TomlError::Mistake { path, mistake: mistake.into(), help });
        };
        text[word].make_ascii_lowercase();
        recased += 1;
    }
}

/// The word that a misspelt one was likeliest meant to be.
pub fn nearest<'a>(misspelt: &str, words: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let likeness = |word| strsim::jaro_winkler(&misspelt.to_lowercase(), word);
    words.into_iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
}

fn with_lower_keys(text: &str) -> String {
    fn lower(value: &DeValue, text: &mut str) {
        for item in value.as_array().into_iter().flatten() {
            lower(item.get_ref(), text);
        }
        for (key, value) in value.as_table().into_iter().flatten() {
            text.get_mut(key.span()).into_iter().for_each(str::make_ascii_lowercase);
            lower(value.get_ref(), text);
        }
    }
    let mut lowered = text.to_owned();
    if let Ok(table) = DeTable::parse(text) {
        lower(&DeValue::Table(table.into_inner()), &mut lowered);
    }
    lowered
}

/// serde quotes an unknown word first, and then the known ones.
fn unknown_word(mistake: &toml::de::Error) -> Option<(&str, impl Iterator<Item = &str>)> {
    let mut quoted = mistake.message().split('`').skip(1).step_by(2);
    Some((quoted.next().filter(|_| mistake.message().starts_with("unknown "))?, quoted))
}

/// Where a word is that would be known in lower case.
fn miscased(text: &str, mistake: &toml::de::Error) -> Option<Range<usize>> {
    let ((word, mut known), span) = (unknown_word(mistake)?, mistake.span()?);
    let is_there = text.get(span.clone())?.trim_matches(['"', '\'']) == word;
    (is_there && known.any(|it| it == word.to_ascii_lowercase())).then_some(span)
}

/// What to do about the mistakes that habits from other files lead to.
fn advice(text: &str, error: &toml::de::Error) -> Option<String> {
    if let Some((misspelt, known)) = unknown_word(error) {
        return nearest(misspelt, known).map(|meant| format!("did you mean {meant:?}?"));
    }
    let line = text.lines().nth(line_at(text, error.span()?.start) - 1)?;
    let line = line.split('#').next()?.trim();
    let is_not_toml = text.parse::<toml::Table>().is_err();
    let has_decimal_comma = |value: &str| {
        let number = value.split(['}', ' ']).find(|word| !word.is_empty()).unwrap_or_default();
        let number = number.trim_end_matches(',');
        number.contains(',') && text::number(number).is_some()
    };
    let advice = match () {
        () if !is_not_toml || line.is_empty() => return None,
        () if line.contains(['“', '”', '„', '‘', '’']) => {
            "write quotes straight, as \" or '"
        }
        () if line.contains('\\') => "put a path with backslashes in single quotes",
        () if line.split('=').skip(1).any(has_decimal_comma) => "write decimals with a point",
        () if line.contains('\u{a0}') => "the line has a no-break space; type a plain one",
        () if line.ends_with(';') => "leave out the semicolon",
        () if !line.contains(['=', '[', ']', '{', '}', '"', '\'']) => {
            "a setting is `key = value`, and a title or a remark begins with #"
        }
        () => return None,
    };
    Some(advice.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Debug, PartialEq, serde::Deserialize)]
    #[serde(rename_all = "lowercase", deny_unknown_fields)]
    enum Step {
        Park,
        Go { place: String },
    }

    #[test]
    fn keys_and_fixed_words_may_be_in_any_case_but_names_keep_theirs() {
        let read = parse::<std::collections::BTreeMap<String, Vec<Step>>>;
        let found = read(Path::new("a"), "STEPS = ['Park', { Go.Place = 'Park' }, \"PARK\"]");
        let go = Step::Go { place: "Park".to_owned() };
        assert_eq!(found.unwrap()["steps"], [Step::Park, go, Step::Park]);
        let twice = read(Path::new("a"), "steps = []\nSteps = []").unwrap_err().to_string();
        assert!(twice.contains("line 2") && twice.contains("duplicate key"), "{twice}");
    }

    #[test]
    fn habits_from_other_files_get_advice() {
        let advice = |text| {
            let refusal = parse::<toml::Table>(Path::new("a"), text).unwrap_err().to_string();
            refusal.split_once("help: ").map(|(_, advice)| advice.to_owned())
        };
        for (text, wanted) in [
            ("a = 1\nradius_m = 0,2 # metres", "with a point"),
            ("mount = { forward_m = 0,1, left_m = 0 }", "with a point"),
            ("name = “lab”", "straight"),
            ("data = \"C:\\Users\\site\"", "single quotes"),
            ("a\u{a0}= 1", "no-break"),
            ("port = 7;", "semicolon"),
            ("Our robot\nname = 'a'", "title"),
        ] {
            assert!(advice(text).unwrap().contains(wanted), "{text}");
        }
        assert_eq!(advice("at = [1,2\nb = 3"), None);
    }
}
