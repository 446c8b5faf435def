//! Setting up webhooks and mail.

use std::ops::RangeInclusive;

use dispatch::{Dispatcher, ReceiverSettings, Refusal};
use model::{Millis, Name};
use notify::{Channel, Format, Mail, Secret, Sender, Settings, Webhook};
use proto::v1::receivers_server::Receivers;
use proto::v1::{
    self, AddReceiverRequest, DeleteReceiverResponse, ListReceiversRequest, ListReceiversResponse,
    NewReceiver, ReceiverRef, TestReceiverResponse, WebhookFormat, add_receiver_request,
};
use tonic::{Request, Response, Status};
use wire::convert::parse;

use super::{Answer, Service};
use crate::couriers::{settings_of, stored};
use crate::guard::random;
use crate::messages;

const REPEATS_S: RangeInclusive<f64> = 1.0..=7.0 * 86_400.0;
/// For all of one receiver's settings, with its authority.
const MAX_BYTES: usize = 64 * 1024;

#[tonic::async_trait]
impl Receivers for Service {
    async fn list_receivers(
        &self,
        _: Request<ListReceiversRequest>,
    ) -> Answer<ListReceiversResponse> {
        let couriers = self.couriers.clone();
        let list = self.fleet.read(move |dispatcher| {
            let receivers = dispatcher.state().receivers.iter();
            Ok(receivers
                .map(|(name, receiver)| messages::receiver(name, receiver, couriers.trouble(name)))
                .collect())
        });
        Ok(Response::new(ListReceiversResponse { receivers: list.await? }))
    }

    async fn add_receiver(&self, request: Request<AddReceiverRequest>) -> Answer<NewReceiver> {
        let AddReceiverRequest {
            name,
            channel,
            filter,
            repeat_s,
            replace,
            new_secret,
            authority,
            dashboard,
        } = request.into_inner();
        let (name, filter): (Name, _) =
            (parse(&name, "name")?, messages::filter(&filter.unwrap_or_default())?);
        if repeat_s.is_some_and(|seconds| !REPEATS_S.contains(&seconds)) {
            return Err(Status::invalid_argument("alerts are repeated every 1 s to 7 days"));
        }
        let kept_secret = match self.settings_of_receiver(name.clone()).await {
            Ok(Settings { channel: Channel::Webhook(old), .. }) if !new_secret => Some(old.secret),
            _ => None,
        };
        let (is_secret_new, secret) =
            (kept_secret.is_none(), kept_secret.unwrap_or(Secret::new(random()?)));
        let settings =
            Settings { channel: read_channel(channel, secret.clone())?, authority, dashboard };
        let secret = (is_secret_new && matches!(settings.channel, Channel::Webhook(_)))
            .then(|| secret.reveal());
        let channel = stored(&settings);
        if channel.0.len() > MAX_BYTES {
            return Err(Status::invalid_argument("a receiver's settings have at most 64 KiB"));
        }
        wire::blocking(move || {
            Sender::new(&settings)
                .map(drop)
                .map_err(|why| Status::invalid_argument(why.to_string()))
        })
        .await?;

        let settings = ReceiverSettings {
            channel,
            filter,
            repeat: repeat_s.map(|seconds| (1000.0 * seconds) as Millis),
        };
        let add = self.fleet.change(move |dispatcher, _| {
            if !replace && dispatcher.state().receiver(&name).is_ok() {
                return Err(Refusal::NameTaken("receiver", name));
            }
            dispatcher.handle_receiver(name.clone(), settings)?;
            Ok(messages::receiver(&name, dispatcher.state().receiver(&name)?, None))
        });
        Ok(Response::new(NewReceiver { receiver: Some(add.await?), secret }))
    }

    async fn delete_receiver(
        &self,
        request: Request<ReceiverRef>,
    ) -> Answer<DeleteReceiverResponse> {
        let name = parse(&request.get_ref().name, "name")?;
        self.fleet.change(|dispatcher, _| dispatcher.handle_delete_receiver(name)).await?;
        Ok(Response::new(DeleteReceiverResponse {}))
    }

    async fn test_receiver(&self, request: Request<ReceiverRef>) -> Answer<TestReceiverResponse> {
        let name: Name = parse(&request.get_ref().name, "name")?;
        let tested =
            self.couriers.test(&name, self.settings_of_receiver(name.clone()).await?).await;
        tested.map_err(|why| {
            Status::failed_precondition(format!("\"{name}\" has not taken the message: {why}"))
        })?;
        Ok(Response::new(TestReceiverResponse {}))
    }
}

impl Service {
    async fn settings_of_receiver(&self, name: Name) -> Result<Settings, Status> {
        let channel = self.fleet.read(move |dispatcher: &Dispatcher| {
            Ok(dispatcher.state().receiver(&name)?.settings.channel.clone())
        });
        settings_of(&channel.await?).map_err(Status::data_loss)
    }
}

fn read_channel(
    channel: Option<add_receiver_request::Channel>,
    secret: Secret,
) -> Result<Channel, Status> {
    match channel.ok_or_else(|| Status::invalid_argument("give either a webhook or mail"))? {
        add_receiver_request::Channel::Webhook(webhook) => {
            let format = match webhook.format() {
                WebhookFormat::Unspecified | WebhookFormat::Json => Format::Json,
                WebhookFormat::Text => Format::Text,
                WebhookFormat::Chat => Format::Chat,
            };
            Ok(Channel::Webhook(Webhook { url: webhook.url, format, secret }))
        }
        add_receiver_request::Channel::Mail(v1::Mail { user, password, .. })
            if user.is_some() != password.is_some() =>
        {
            Err(Status::invalid_argument("give both a user and a password, or neither"))
        }
        add_receiver_request::Channel::Mail(v1::Mail { server, from, to, user, password }) => {
            Ok(Channel::Mail(Mail { server, from, to, login: user.zip(password) }))
        }
    }
}
