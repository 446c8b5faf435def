//! A camera on the network: its stream, its password, and the requests that move its head.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::time::{Duration, Instant};

use http_auth::{PasswordClient, PasswordParams};
use protocols::Timing;
use protocols::axis::{self, Aim};
use protocols::settings::Secret;
use reqwest::blocking::{Client, Response};
use reqwest::{Method, StatusCode, Url, header};

use super::{POLL, Port, TIMEOUT, read_some};

const MAX_ANSWER_LEN: u64 = 1 << 16;
const AIMING: Duration = Duration::from_secs(10);
const AIMING_POLL: Duration = Duration::from_millis(100);

#[derive(Clone)]
pub(crate) struct Camera {
    pub(super) stream: Url,
    pub(super) user: Option<String>,
    pub(super) password: Option<Secret>,
    pub(super) aim: Option<Aim>,
}

/// reqwest's own message says only that the request failed.
fn root_cause(error: reqwest::Error) -> io::Error {
    let error = error.without_url();
    let causes =
        std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source());
    io::Error::other(causes.last().map(ToString::to_string).unwrap_or_default())
}

fn client() -> io::Result<Client> {
    Client::builder().no_proxy().timeout(TIMEOUT).build().map_err(root_cause)
}

impl Camera {
    pub(super) fn open_head(&self) -> io::Result<Box<dyn Port>> {
        Ok(Box::new(Requests { camera: self.clone(), client: client()?, answers: VecDeque::new() }))
    }

    pub(super) fn open(&self) -> io::Result<Box<dyn Port>> {
        let client = client()?;
        if let Some(aim) = self.aim {
            self.point(&client, aim)?;
        }
        // A camera may be slow to start a stream, so the link is also timed by a request that starts nothing.
        let began = Instant::now();
        let options = client.request(Method::OPTIONS, self.stream.clone()).send();
        let (idle, began) = (options.ok().map(|_| began.elapsed()), Instant::now());
        let body = self.get(&client, &self.stream)?;
        let round_trip = idle.into_iter().fold(began.elapsed(), Duration::min);
        let content_type =
            body.headers().get(header::CONTENT_TYPE).map_or(&b"none"[..], |value| value.as_bytes());
        Ok(Box::new(Stream {
            content_type: Some(content_type.to_vec()),
            round_trip: Some(round_trip),
            body,
        }))
    }

    /// No picture may be taken for straight ahead until the head has arrived.
    fn point(&self, client: &Client, aim: Aim) -> io::Result<()> {
        let ask = |request: String| {
            let answer = self.ask(client, &request)?;
            axis::refusal(&answer).map_or(Ok(answer), |refusal| Err(io::Error::other(refusal)))
        };
        ask(axis::stop())?;
        ask(aim.request(&ask(axis::limits())?).map_err(io::Error::other)?)?;
        let began = Instant::now();
        while !aim.is_reached(&ask(axis::position())?) {
            if began.elapsed() > AIMING {
                return Err(io::Error::other("its head does not reach the aim"));
            }
            std::thread::sleep(AIMING_POLL);
        }
        Ok(())
    }

    fn ask(&self, client: &Client, path: &str) -> io::Result<String> {
        let (url, mut answer) = (self.stream.join(path).map_err(io::Error::other)?, String::new());
        self.get(client, &url)?.take(MAX_ANSWER_LEN).read_to_string(&mut answer)?;
        Ok(answer)
    }

    /// Answers a Basic or a Digest challenge, whichever comes.
    fn get(&self, client: &Client, url: &Url) -> io::Result<Response> {
        let mut answer = client.get(url.clone()).send().map_err(root_cause)?;
        if let (StatusCode::UNAUTHORIZED, Some(username)) = (answer.status(), &self.user) {
            let challenges = answer.headers().get_all(header::WWW_AUTHENTICATE).into_iter();
            let challenges = challenges.filter_map(|value| value.to_str().ok());
            let scheme =
                challenges.fold(PasswordClient::builder(), |all, one| all.challenges(one)).build();
            let uri = url
                .query()
                .map_or(url.path().to_owned(), |query| format!("{}?{query}", url.path()));
            let password = self.password.as_ref().map_or("", |secret| &secret.0);
            let request =
                PasswordParams { username, password, uri: &uri, method: "GET", body: Some(&[]) };
            let proof =
                scheme.and_then(|mut scheme| scheme.respond(&request)).map_err(io::Error::other)?;
            answer = client
                .get(url.clone())
                .header(header::AUTHORIZATION, proof)
                .send()
                .map_err(root_cause)?;
        }
        match answer.status() {
            status if status.is_success() => Ok(answer),
            StatusCode::UNAUTHORIZED => Err(io::Error::other("it wants another user or password")),
            status => Err(io::Error::other(format!("it answers {status}"))),
        }
    }
}

struct Stream {
    content_type: Option<Vec<u8>>,
    round_trip: Option<Duration>,
    body: Response,
}

impl Port for Stream {
    fn receive(&mut self) -> io::Result<Vec<u8>> {
        self.content_type.take().map_or_else(|| read_some(&mut self.body), Ok)
    }

    fn timing(&mut self) -> Option<Timing> {
        self.round_trip.take().map(Timing::Opened)
    }
}

/// Each message that is sent is the path of a request, and each that comes is a whole answer.
struct Requests {
    camera: Camera,
    client: Client,
    answers: VecDeque<String>,
}

impl Port for Requests {
    fn receive(&mut self) -> io::Result<Vec<u8>> {
        if self.answers.is_empty() {
            std::thread::sleep(POLL);
        }
        Ok(self.answers.pop_front().unwrap_or_default().into())
    }

    fn send(&mut self, path: &[u8]) -> io::Result<()> {
        self.answers.push_back(self.camera.ask(&self.client, &String::from_utf8_lossy(path))?);
        Ok(())
    }
}
