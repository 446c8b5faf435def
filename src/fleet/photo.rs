//! `cicerone photo`.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use model::{MAX_PHOTO_SIDE_PX, Name};
use proto::v1::{AddPhotoRequest, GetRobotPicturesRequest, ListPhotosRequest, Photo, PhotoRef};
use serde_json::{Value, json};

use super::{Printer, Row};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the photos
    #[command(after_help = "Example:\n  cicerone photo list")]
    List,
    /// Add a photo of a goal, taken from where a robot should stop
    #[command(
        after_help = "Example:\n  cicerone photo add dock-1 --robot robot-1 --dock charger-1"
    )]
    Add {
        /// What to call it
        name: Name,
        /// A PNG, JPEG, BMP or PGM file
        #[arg(required_unless_present = "robot", conflicts_with = "robot")]
        file: Option<PathBuf>,
        /// Take what this robot sees now
        #[arg(long)]
        robot: Option<Name>,
        /// The charger whose dock it shows, as a robot sees that from the contacts
        #[arg(long, value_name = "PLACE")]
        dock: Option<Name>,
        /// Replace the photo that has this name
        #[arg(long)]
        replace: bool,
    },
    /// Write a photo to a file, as robots get it
    #[command(after_help = "Example:\n  cicerone photo export printer printer.png")]
    Export {
        /// What it is called
        name: Name,
        /// The file to write
        #[arg(value_name = "FILE.png")]
        file: PathBuf,
    },
    /// Delete a photo that no mission names
    #[command(after_help = "Example:\n  cicerone photo delete printer")]
    Delete {
        /// What it is called
        name: Name,
    },
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    match command {
        Command::List => {
            print.list(&client.photos.list_photos(ListPhotosRequest {}).await?.into_inner().photos)
        }
        Command::Add { name, file, robot, dock, replace } => {
            let picture = match robot {
                Some(robot) => seen_by(client, &robot).await?,
                None => {
                    let whole = formats::photo::read(&file.unwrap_or_default())?;
                    formats::picture::to_png(&vision::shrink_to(&whole, MAX_PHOTO_SIDE_PX))?
                }
            };
            let request = AddPhotoRequest {
                name: name.to_string(),
                dock: dock.as_ref().map(Name::to_string),
                picture,
                replace,
            };
            print.one(client.photos.add_photo(request).await?.get_ref())
        }
        Command::Export { name, file } => {
            let photo =
                client.photos.get_photo(PhotoRef { name: name.to_string() }).await?.into_inner();
            formats::durable::export(&file, &photo.picture)
                .with_context(|| format!("cannot write {}", file.display()))?;
            print.did("exported", &name)
        }
        Command::Delete { name } => {
            client.photos.delete_photo(PhotoRef { name: name.to_string() }).await?;
            print.did("deleted", &name)
        }
    }
}

async fn seen_by(client: &mut Client, robot: &Name) -> anyhow::Result<Vec<u8>> {
    let request = GetRobotPicturesRequest { robot: robot.to_string() };
    let seen = client.robots.get_robot_pictures(request).await?.into_inner().seen;
    ensure!(!seen.is_empty(), "\"{robot}\" has no camera, or that is silent");
    Ok(seen)
}

impl Row for Photo {
    const COLUMNS: &[&str] = &["name", "dock", "damaged"];

    fn to_json(&self) -> Value {
        json!({ "name": self.name, "dock": self.dock, "damaged": self.damage.is_some(), "damage": self.damage })
    }
}
