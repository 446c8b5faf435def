//! How a robot comes by its own token.

use std::path::Path;

use formats::durable;
use model::Name;
use proto::v1::access_client::AccessClient;
use proto::v1::{CreateTokenRequest, Role};
use wire::{Peer, Token};

use crate::outage::Outage;
use crate::{Error, storage};

/// The token that an earlier [`enrol`] left in a data folder.
pub fn enrolled(data: &Path, name: &Name) -> Result<Option<Token>, Error> {
    let file = storage::file(data, name, "token");
    Ok(file.exists().then(|| Token::read(&file)).transpose()?)
}

/// Has the coordinator make a token for this robot on an administrator's word, and keeps it in a data
/// folder. Waits for the coordinator if it is not up yet.
pub async fn enrol(
    data: &Path,
    name: &Name,
    coordinator: &Peer,
    administrator: &Token,
) -> Result<Token, Error> {
    let mut client = AccessClient::new(coordinator.connection(administrator));
    let mut outage = Outage::new("coordinator", coordinator);
    let request = CreateTokenRequest {
        role: Role::Robot.into(),
        robot: Some(name.to_string()),
        ..CreateTokenRequest::default()
    };
    let secret = loop {
        match client.create_token(request.clone()).await {
            Ok(made) => break made.into_inner().secret,
            Err(taken) if taken.code() == tonic::Code::AlreadyExists => {
                return Err(outage.refusal(&taken));
            }
            Err(failure) => outage.endure(&failure).await?,
        }
    };
    let path = storage::file(data, name, "token");
    let kept = durable::create_folder(data)
        .and_then(|()| durable::write(&path, format!("{secret}\n").as_bytes()));
    kept.map_err(|cause| Error::Data { path: path.clone(), cause: cause.to_string() })?;
    tracing::info!("this robot now has a token of its own, in {}", path.display());
    Ok(secret.parse()?)
}
