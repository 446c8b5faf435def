//! Making one request, within limits of time and size.

use std::error::Error;
use std::time::Duration;

use reqwest::header::{CONTENT_TYPE, HeaderMap, HeaderValue};
use reqwest::{Client, RequestBuilder, Response};

use super::settings::{Headers, Method, Request};

/// The largest answer, in bytes. A device's state takes a few hundred.
const MAX_ANSWER: usize = 64 * 1024;

/// It follows no redirect and uses no proxy, so a device's password goes only to the address that was given for it.
/// It trusts only the authorities in some PEM text, or without that the system's.
pub fn client(authority: Option<&str>) -> Result<Client, String> {
    let builder = Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none());
    let tls = crate::tls::trusting(authority.map(|pem| (pem, "the authority")))?;
    builder.tls_backend_preconfigured(tls).build().map_err(root_cause)
}

/// Makes a request, and fails unless the answer is a success. No failure quotes the URL.
pub async fn send(request: RequestBuilder) -> Result<Response, String> {
    let response = request.send().await.map_err(root_cause)?;
    match response.status() {
        status if status.is_success() => Ok(response),
        status if status.is_redirection() => {
            Err(format!("the answer is {status}, and redirects are not followed"))
        }
        status => Err(format!("the answer is {status}")),
    }
}

/// reqwest's own message says only that the request failed, and quotes the URL, which may hold a password.
fn root_cause(error: reqwest::Error) -> String {
    let error = error.without_url();
    let causes = std::iter::successors(Some(&error as &dyn Error), |&error| error.source());
    causes.last().map(ToString::to_string).unwrap_or_default()
}

/// One device's web server.
#[derive(Clone, Copy)]
pub(super) struct Server<'a> {
    pub(super) client: &'a Client,
    /// For every request.
    pub(super) headers: &'a Headers,
}

impl Server<'_> {
    /// The body of the answer. A problem names the request by its key in the settings.
    pub(super) async fn send(
        self,
        key: &str,
        request: &Request,
        timeout: Duration,
    ) -> Result<Vec<u8>, String> {
        let late = |_| Err(format!("no answer within {} ms", timeout.as_millis()));
        let answer = tokio::time::timeout(timeout, self.exchange(request)).await;
        answer.unwrap_or_else(late).map_err(|cause| format!("the request `{key}` fails: {cause}"))
    }

    async fn exchange(self, request: &Request) -> Result<Vec<u8>, String> {
        let Request { url, method, headers: own_headers, body } = request;
        let method = match method.unwrap_or(if body.is_some() { Method::Post } else { Method::Get })
        {
            Method::Get => reqwest::Method::GET,
            Method::Post => reqwest::Method::POST,
            Method::Put => reqwest::Method::PUT,
            Method::Patch => reqwest::Method::PATCH,
            Method::Delete => reqwest::Method::DELETE,
        };
        let mut headers = HeaderMap::new();
        if body.as_ref().is_some_and(|body| body.trim_start().starts_with(['{', '['])) {
            headers.insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
        }
        headers.extend(self.headers.0.clone());
        headers.extend(own_headers.0.clone());
        let mut builder = self.client.request(method, url.0.clone()).headers(headers);
        if let Some(body) = body {
            builder = builder.body(body.clone());
        }
        let mut response = send(builder).await?;
        let mut answer = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(root_cause)? {
            if answer.len() + chunk.len() > MAX_ANSWER {
                return Err(format!("the answer is longer than {MAX_ANSWER} bytes"));
            }
            answer.extend_from_slice(&chunk);
        }
        Ok(answer)
    }
}
