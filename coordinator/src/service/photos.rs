//! Goal photos. Each is in a file of its own before the journal names it.

use dispatch::{Dispatcher, Refusal};
use formats::{photo, picture};
use model::{MAX_PHOTO_SIDE_PX, Name, PhotoId};
use proto::v1::photos_server::Photos;
use proto::v1::{
    AddPhotoRequest, DeletePhotoResponse, ListPhotosRequest, ListPhotosResponse, Photo, PhotoRef,
};
use tonic::{Request, Response, Status};
use wire::convert::{parse, parse_optional};

use super::{Answer, Service};
use crate::inventory::{Item, photo_file};

const MAX_FILE_BYTES: usize = 3_000_000;
const MAX_PIXELS: u64 = 25_000_000;

#[tonic::async_trait]
impl Photos for Service {
    async fn list_photos(&self, _: Request<ListPhotosRequest>) -> Answer<ListPhotosResponse> {
        let photos = self.fleet.read(|dispatcher| {
            let dispatch::State { photos, files, .. } = dispatcher.state();
            Ok(photos.iter().map(|(name, photo)| show(files, name, photo)).collect())
        });
        Ok(Response::new(ListPhotosResponse { photos: photos.await? }))
    }

    async fn get_photo(&self, request: Request<PhotoRef>) -> Answer<Photo> {
        let name: Name = parse(&request.get_ref().name, "name")?;
        let find = move |dispatcher: &Dispatcher| {
            dispatcher
                .state()
                .photo(&name)
                .map(|photo| (photo.id, show(&dispatcher.state().files, &name, photo)))
        };
        let (id, shown) = self.fleet.read(find).await?;
        Ok(Response::new(Photo { picture: self.goal(id).await?, ..shown }))
    }

    async fn add_photo(&self, request: Request<AddPhotoRequest>) -> Answer<Photo> {
        let AddPhotoRequest { name, dock, picture, replace } = request.into_inner();
        let (name, dock): (Name, _) =
            (parse(&name, "name")?, parse_optional(dock.as_deref(), "dock")?);
        let png = wire::blocking(move || prepare(&picture)).await?;
        let id = getrandom::u64().map_err(|why| Status::internal(why.to_string()))?;
        self.files.write(&photo_file(id), png).await?;
        let photo = dispatch::Photo { id, dock };
        let shown = show(&dispatch::Files::default(), &name, &photo);
        // A refusal is told apart from a failed journal, which may name the file all the same.
        let add = self.fleet.change(move |dispatcher, _| {
            Ok(match dispatcher.state().photo(&name) {
                Ok(_) if !replace => Err(Refusal::PhotoExists(name)),
                _ => dispatcher.edit_signs().set_photo(name, photo),
            })
        });
        let added = add.await?;
        if let Some(unused) = added.clone().unwrap_or(Some(id)) {
            self.discard(unused).await;
        }
        added.map(|_| Response::new(shown)).map_err(crate::messages::refused)
    }

    async fn delete_photo(&self, request: Request<PhotoRef>) -> Answer<DeletePhotoResponse> {
        let name = parse(&request.get_ref().name, "name")?;
        self.discard(
            self.fleet.change(|dispatcher, _| dispatcher.edit_signs().delete_photo(name)).await?,
        )
        .await;
        Ok(Response::new(DeletePhotoResponse {}))
    }
}

impl Service {
    /// A photo's PNG file.
    pub(super) async fn goal(&self, id: PhotoId) -> Result<Vec<u8>, Status> {
        let find = self.fleet.read(move |dispatcher| {
            let mut photos = dispatcher.state().photos.iter();
            Ok(photos.find(|(_, photo)| photo.id == id).map(|(name, _)| Item::photo(name, id)))
        });
        let item = find
            .await?
            .ok_or_else(|| Status::not_found("the photo has been deleted or replaced"))?;
        self.read_item(&item).await.map(Option::unwrap_or_default)
    }

    async fn discard(&self, id: PhotoId) {
        _ = self
            .fleet
            .tell(move |dispatcher| dispatcher.handle_damage(&photo_file(id), None))
            .await;
        if let Err(why) = self.files.remove(&photo_file(id)).await {
            tracing::warn!(
                "cannot remove {}, which is no longer used: {}",
                photo_file(id),
                why.message()
            );
        }
    }
}

fn show(files: &dispatch::Files, name: &Name, photo: &dispatch::Photo) -> Photo {
    Photo {
        name: name.to_string(),
        dock: photo.dock.as_ref().map(Name::to_string),
        picture: Vec::new(),
        damage: files.damaged.get(&photo_file(photo.id)).cloned(),
    }
}

/// The file that is kept of an upload, unless no robot could find what it shows.
fn prepare(file: &[u8]) -> Result<Vec<u8>, Status> {
    if file.len() > MAX_FILE_BYTES {
        return Err(Status::invalid_argument(format!(
            "a photo is at most 3 MB, but this has {} bytes",
            file.len()
        )));
    }
    let whole = photo::from_bytes(file, MAX_PIXELS)
        .map_err(|why| Status::invalid_argument(format!("cannot read the photo: {why}")))?;
    let small = vision::shrink_to(&whole, MAX_PHOTO_SIDE_PX);
    sift::Goal::new(&small).map_err(|why| Status::invalid_argument(why.to_string()))?;
    picture::to_png(&small).map_err(|why| Status::internal(why.to_string()))
}
