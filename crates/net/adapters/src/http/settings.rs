//! Which requests a device takes.

use std::collections::BTreeMap;
use std::time::Duration;

use reqwest::header::{HeaderMap, HeaderName, HeaderValue};
use serde::Deserialize;

use crate::BadAdapter;
use crate::settings::{Period, Settings};
use crate::values::{AlarmValues, DoorValues, Pointer};

#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Url(pub(super) reqwest::Url);

impl TryFrom<String> for Url {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        match reqwest::Url::parse(&text) {
            Ok(url) if matches!(url.scheme(), "http" | "https") => Ok(Self(url)),
            Ok(_) => Err("it must start with http:// or https://".to_owned()),
            Err(cause) => Err(format!("it is not a URL: {cause}")),
        }
    }
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub(super) enum Method {
    Get,
    Post,
    Put,
    Patch,
    Delete,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(try_from = "BTreeMap<String, String>")]
pub(super) struct Headers(pub(super) HeaderMap);

impl TryFrom<BTreeMap<String, String>> for Headers {
    type Error = String;

    fn try_from(texts: BTreeMap<String, String>) -> Result<Self, String> {
        let header = |(name, value): (String, String)| {
            let key = HeaderName::try_from(&name).map_err(|_| format!("{name:?} is no header"))?;
            let mut value = HeaderValue::try_from(value)
                .map_err(|_| format!("the value of {name:?} has a control character"))?;
            value.set_sensitive(true);
            Ok((key, value))
        };
        texts.into_iter().map(header).collect::<Result<_, _>>().map(Self)
    }
}

/// One request. Its method is by default POST if it has a body, and otherwise GET.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Request {
    pub(super) url: Url,
    pub(super) method: Option<Method>,
    #[serde(default)]
    pub(super) headers: Headers,
    pub(super) body: Option<String>,
}

/// The dispatcher believes a report for 3 s, so a slower answer is of little use.
fn usual_timeout() -> Period {
    Period(Duration::from_secs(2))
}

/// A door with a request that opens it, and one that reads its contact.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Door {
    #[serde(default)]
    pub(super) headers: Headers,
    pub(super) open: Request,
    pub(super) close: Option<Request>,
    #[serde(default = "Period::renewal")]
    pub(super) renew_ms: Period,
    pub(super) state: Request,
    pub(super) pointer: Option<Pointer>,
    #[serde(default)]
    pub(super) values: DoorValues,
    /// How long `open` and `close` may take.
    #[serde(default = "usual_timeout")]
    pub(super) timeout_ms: Period,
}

impl Settings for Door {
    fn check(&self) -> Result<(), BadAdapter> {
        check_timeout(self.timeout_ms)?;
        self.values.check()
    }
}

/// A lift to which requests are posted, and whose state is fetched, both as JSON.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Lift {
    pub(super) lift_name: String,
    #[serde(default)]
    pub(super) headers: Headers,
    pub(super) request_url: Url,
    #[serde(default = "Period::renewal")]
    pub(super) renew_ms: Period,
    pub(super) state_url: Url,
    /// How long a post may take.
    #[serde(default = "usual_timeout")]
    pub(super) timeout_ms: Period,
}

impl Settings for Lift {
    fn check(&self) -> Result<(), BadAdapter> {
        check_timeout(self.timeout_ms)
    }
}

/// An input with a request that reads it.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Alarm {
    #[serde(default)]
    pub(super) headers: Headers,
    pub(super) state: Request,
    pub(super) pointer: Option<Pointer>,
    #[serde(default)]
    pub(super) values: AlarmValues,
}

impl Settings for Alarm {
    fn check(&self) -> Result<(), BadAdapter> {
        self.values.check()
    }
}

/// A command that hangs holds up the next, which may be the one that lets the device go.
fn check_timeout(timeout: Period) -> Result<(), BadAdapter> {
    const MAX: Duration = Duration::from_secs(30);
    match timeout.0 > MAX {
        true => {
            Err(BadAdapter::at("timeout_ms", format!("it must be at most {}", MAX.as_millis())))
        }
        false => Ok(()),
    }
}
