//! The flags of `cicerone site import` that lay a LIF file on the site's floors.

use anyhow::{Context, ensure};
use proto::v1::import_site_request::File;
use proto::v1::node_match::Spot;
use proto::v1::{ImportSiteRequest, LevelFloor, NodeMatch};
use wire::ToWire;

#[derive(clap::Args)]
pub(crate) struct Placing {
    /// For LIF: a node is this place, or is at this spot of its floor's map; give two or three for each level
    #[arg(long = "match", value_name = "NODE=PLACE|NODE=X,Y", value_parser = parse_match)]
    matches: Vec<NodeMatch>,
    /// For LIF: the floor that every level lies on, or one level; may be repeated
    #[arg(long = "floor", value_name = "[LEVEL=]FLOOR")]
    floors: Vec<String>,
}

impl Placing {
    pub(super) fn is_empty(&self) -> bool {
        self.matches.is_empty() && self.floors.is_empty()
    }

    /// For a file with this text.
    pub(super) fn request(self, text: String) -> anyhow::Result<ImportSiteRequest> {
        ensure!(text.len() <= lif::MAX_BYTES, "a LIF file has at most {} bytes", lif::MAX_BYTES);
        let level_floors = self.floors.iter().map(|words| {
            let (level, floor) = words.rsplit_once('=').unwrap_or(("", words));
            LevelFloor { level: level.to_owned(), floor: floor.to_owned() }
        });
        Ok(ImportSiteRequest {
            file: Some(File::Lif(text)),
            level_floors: level_floors.collect(),
            matches: self.matches,
            ..ImportSiteRequest::default()
        })
    }
}

fn parse_match(words: &str) -> anyhow::Result<NodeMatch> {
    let (node, spot) = words.rsplit_once('=').context("write a node, =, and a place or a point")?;
    let spot = match model::parse_point(spot) {
        Ok(at) => Spot::At(at.to_wire()),
        Err(_) => Spot::Place(spot.to_owned()),
    };
    Ok(NodeMatch { node_id: node.to_owned(), spot: Some(spot) })
}
