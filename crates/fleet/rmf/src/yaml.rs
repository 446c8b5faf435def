//! YAML as a tree of limited size, whose items know their paths.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::fmt;

use model::Name;
use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};

use crate::{MAX_BYTES, Mistake};

/// Aliases may not make a tree larger than the largest file could be without them. Each node counts as two bytes.
const NODE_BYTES: usize = 2;
/// The parser's time grows with the square of the depth of brackets. A building needs three.
const MAX_BRACKETS: usize = 100;

#[derive(Debug)]
pub(crate) enum Node {
    Nothing,
    Truth(bool),
    Number(f64),
    Text(String),
    List(Vec<Node>),
    Table(Vec<(String, Node)>),
}

pub(crate) fn parse(text: &str) -> Result<Node, Mistake> {
    if text.len() > MAX_BYTES {
        return Err(Mistake::new("the file", format!("it has over {MAX_BYTES} bytes")));
    }
    let text = text.trim_start_matches('\u{feff}');
    check_brackets(text)?;
    let budget = Cell::new(MAX_BYTES);
    Reader(&budget).deserialize(serde_yaml_ng::Deserializer::from_str(text)).map_err(|error| {
        let line = error.location().map(|at| format!("line {}", at.line()));
        Mistake::new(line.unwrap_or_else(|| "the file".to_owned()), error.to_string())
    })
}

fn check_brackets(text: &str) -> Result<(), Mistake> {
    let (mut depth, mut line) = (0usize, 1);
    for byte in text.bytes() {
        match byte {
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            b'\n' => line += 1,
            _ => {}
        }
        if depth > MAX_BRACKETS {
            let cause = format!("over {MAX_BRACKETS} brackets are open");
            return Err(Mistake::new(format!("line {line}"), cause));
        }
    }
    Ok(())
}

/// Holds how many bytes the tree may still grow by.
#[derive(Clone, Copy)]
struct Reader<'a>(&'a Cell<usize>);

impl Reader<'_> {
    fn spend<E: Error>(self, bytes: usize) -> Result<(), E> {
        let left = self.0.get().checked_sub(bytes);
        left.map(|left| self.0.set(left)).ok_or_else(|| E::custom("its aliases repeat too much"))
    }
}

impl<'de> DeserializeSeed<'de> for Reader<'_> {
    type Value = Node;

    fn deserialize<D: Deserializer<'de>>(self, source: D) -> Result<Node, D::Error> {
        self.spend(NODE_BYTES)?;
        source.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Reader<'_> {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("YAML without tags")
    }

    fn visit_unit<E>(self) -> Result<Node, E> {
        Ok(Node::Nothing)
    }

    fn visit_none<E>(self) -> Result<Node, E> {
        Ok(Node::Nothing)
    }

    fn visit_bool<E>(self, truth: bool) -> Result<Node, E> {
        Ok(Node::Truth(truth))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Node, E> {
        Ok(Node::Number(number as f64))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Node, E> {
        Ok(Node::Number(number as f64))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Node, E> {
        Ok(Node::Number(number))
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Node, E> {
        self.spend(text.len()).map(|()| Node::Text(text.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut source: A) -> Result<Node, A::Error> {
        let nodes = std::iter::from_fn(|| source.next_element_seed(self).transpose());
        nodes.collect::<Result<_, _>>().map(Node::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut source: A) -> Result<Node, A::Error> {
        let (mut entries, mut keys) = (Vec::new(), BTreeSet::new());
        while let Some(key) = source.next_key::<String>()? {
            self.spend(key.len())?;
            if !keys.insert(key.clone()) {
                return Err(A::Error::custom(format!("the key {key:?} is there twice")));
            }
            entries.push((key, source.next_value_seed(self)?));
        }
        Ok(Node::Table(entries))
    }
}

/// A node with its path. One that is missing is `Nothing`.
#[derive(Debug, Clone)]
pub(crate) struct Item<'a> {
    node: &'a Node,
    pub(crate) path: String,
}

impl<'a> Item<'a> {
    pub(crate) fn root(node: &'a Node) -> Self {
        Self { node, path: String::new() }
    }

    pub(crate) fn mistake(&self, cause: impl Into<String>) -> Mistake {
        Mistake::new(if self.path.is_empty() { "the file" } else { &self.path }, cause)
    }

    pub(crate) fn is_missing(&self) -> bool {
        matches!(self.node, Node::Nothing)
    }

    /// The value of a key, in a table that may be missing.
    pub(crate) fn get(&self, key: &str) -> Result<Self, Mistake> {
        let found = self.pairs()?.iter().find(|(its, _)| its == key);
        Ok(self.child(key, found.map_or(&Node::Nothing, |(_, node)| node)))
    }

    /// The keys and values of a table that may be missing.
    pub(crate) fn entries(&self, most: usize) -> Result<Vec<(Name, Self)>, Mistake> {
        let entry = |(key, node): &'a (String, Node)| {
            let name = key.parse::<Name>().map_err(|why| self.mistake(why.to_string()))?;
            Ok((name, self.child(key, node)))
        };
        self.at_most(self.pairs()?, most)?.iter().map(entry).collect()
    }

    /// Reads each item of a list that may be missing.
    pub(crate) fn each<T>(
        &self,
        most: usize,
        mut read: impl FnMut(Self) -> Result<T, Mistake>,
    ) -> Result<Vec<T>, Mistake> {
        let count = self.at_most(self.nodes()?, most)?.len();
        (0..count).map(|index| read(self.at(index)?)).collect()
    }

    pub(crate) fn at(&self, index: usize) -> Result<Self, Mistake> {
        let node = self.nodes()?.get(index).unwrap_or(&Node::Nothing);
        Ok(Self { node, path: format!("{}[{index}]", self.path) })
    }

    /// How many items it has, if it is a list or a table.
    pub(crate) fn count(&self) -> usize {
        self.nodes().map_or(0, <[_]>::len) + self.pairs().map_or(0, <[_]>::len)
    }

    /// The value of a parameter, which the file has as `[type, value]`.
    pub(crate) fn parameter(&self, key: &str) -> Result<Self, Mistake> {
        let pair = self.get(key)?;
        match pair.node {
            Node::Nothing => Ok(pair),
            Node::List(nodes) if nodes.len() == 2 => Ok(Self { node: &nodes[1], ..pair }),
            _ => Err(pair.unexpected("a parameter as [type, value]")),
        }
    }

    pub(crate) fn number(&self) -> Result<f64, Mistake> {
        match self.node {
            Node::Number(number) if number.is_finite() => Ok(*number),
            _ => Err(self.unexpected("a number")),
        }
    }

    /// A number that is 0 if it is missing.
    pub(crate) fn number_or_0(&self) -> Result<f64, Mistake> {
        if self.is_missing() { Ok(0.0) } else { self.number() }
    }

    pub(crate) fn number_within(&self, least: f64, most: f64) -> Result<f64, Mistake> {
        let number = Some(self.number()?).filter(|it| (least..=most).contains(it));
        number.ok_or_else(|| self.unexpected(&format!("a number from {least} to {most}")))
    }

    pub(crate) fn whole_number(&self) -> Result<u32, Mistake> {
        let number = self.number().ok().filter(|it| f64::from(*it as u32) == *it);
        number.map(|it| it as u32).ok_or_else(|| self.unexpected("a whole number, from 0 up"))
    }

    /// False if it is missing.
    pub(crate) fn truth(&self) -> Result<bool, Mistake> {
        match self.node {
            Node::Nothing => Ok(false),
            Node::Truth(truth) => Ok(*truth),
            _ => Err(self.unexpected("true or false")),
        }
    }

    /// Empty if it is missing. The editor writes a name such as 101 without quotes.
    pub(crate) fn text(&self) -> Result<String, Mistake> {
        match self.node {
            Node::Nothing => Ok(String::new()),
            Node::Truth(truth) => Ok(truth.to_string()),
            Node::Number(number) => Ok(number.to_string()),
            Node::Text(text) => Ok(text.trim().to_owned()),
            Node::List(_) | Node::Table(_) => Err(self.unexpected("text")),
        }
    }

    /// `None` if it is missing or empty.
    pub(crate) fn name(&self) -> Result<Option<Name>, Mistake> {
        let text = Some(self.text()?).filter(|text| !text.is_empty());
        text.map(|it| it.parse::<Name>().map_err(|why| self.mistake(why.to_string()))).transpose()
    }

    fn child(&self, key: &str, node: &'a Node) -> Self {
        let dot = if self.path.is_empty() { "" } else { "." };
        Self { node, path: format!("{}{dot}{key}", self.path) }
    }

    /// The editor writes an empty list as `{}` too.
    fn nodes(&self) -> Result<&'a [Node], Mistake> {
        match self.node {
            Node::List(nodes) => Ok(nodes),
            Node::Table(pairs) if pairs.is_empty() => Ok(&[]),
            Node::Nothing => Ok(&[]),
            _ => Err(self.unexpected("a list")),
        }
    }

    fn pairs(&self) -> Result<&'a [(String, Node)], Mistake> {
        match self.node {
            Node::Table(pairs) => Ok(pairs),
            Node::List(nodes) if nodes.is_empty() => Ok(&[]),
            Node::Nothing => Ok(&[]),
            _ => Err(self.unexpected("keys with values")),
        }
    }

    fn at_most<'b, T>(&self, items: &'b [T], most: usize) -> Result<&'b [T], Mistake> {
        let excess =
            || self.mistake(format!("it has {} items, but at most {most} are read", items.len()));
        (items.len() <= most).then_some(items).ok_or_else(excess)
    }

    fn unexpected(&self, wanted: &str) -> Mistake {
        let found = match self.node {
            Node::Nothing => "nothing".to_owned(),
            Node::Truth(truth) => truth.to_string(),
            Node::Number(number) => format!("{number:?}"),
            Node::Text(text) => format!("{:?}", String::from_iter(text.chars().take(40))),
            Node::List(_) => "a list".to_owned(),
            Node::Table(_) => "keys with values".to_owned(),
        };
        self.mistake(format!("expected {wanted}, but found {found}"))
    }
}
