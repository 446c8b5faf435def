//! The secret that every call carries.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use access::{Fingerprint, Secret};
use axum::http::HeaderMap;
use axum::http::request::Parts;
use formats::{durable, text};
use opentelemetry::Context;
use tonic::metadata::AsciiMetadataValue;
use tonic::service::Interceptor;
use tonic::{Request, Status};

use crate::{Gate, trace};

const HEADER: &str = "authorization";
const SCHEME: &str = "Bearer ";

/// A bearer token. As an [`Interceptor`], it adds itself and the current trace to every outgoing call.
/// As a [`Gate`], it admits the calls that carry it.
#[derive(Clone)]
pub struct Token(AsciiMetadataValue);

/// Why there is no token to use.
#[derive(Debug, thiserror::Error)]
pub enum TokenError {
    /// The text cannot travel in a header.
    #[error("a token is one word of letters, digits and ASCII punctuation")]
    Malformed,
    /// A file holds nothing, or something else.
    #[error("{} {fault}\nhelp: put the token back in it; if a service made the file, remove it to get a new one", path.display())]
    BadFile {
        /// The token's file.
        path: PathBuf,
        /// What is wrong with it.
        fault: &'static str,
    },
    /// The token's file cannot be read.
    #[error(transparent)]
    Read(#[from] text::TextError),
    /// A new token cannot be saved.
    #[error("cannot write {}: {cause}", path.display())]
    Write {
        /// The token's file.
        path: PathBuf,
        /// What went wrong.
        cause: io::Error,
    },
}

impl Token {
    /// The token in a file.
    pub fn read(path: &Path) -> Result<Self, TokenError> {
        let text = text::read(path)?;
        let fault = match text.trim() {
            "" => "is empty, and should hold a token",
            _ => {
                "does not hold a token, which is one word of letters, digits and ASCII punctuation"
            }
        };
        text.parse().map_err(|_| TokenError::BadFile { path: path.to_owned(), fault })
    }

    /// The token in a file, which is given a new random one if it does not exist.
    pub fn read_or_create(path: &Path) -> Result<Self, TokenError> {
        if !path.exists() {
            create(path).map_err(|cause| TokenError::Write { path: path.to_owned(), cause })?;
        }
        Self::read(path)
    }

    /// All that a server keeps of it.
    pub fn fingerprint(&self) -> Fingerprint {
        Fingerprint::of(self.text())
    }

    /// Whether it was made for a robot.
    pub fn is_for_robot(&self) -> bool {
        Secret::is_for_robot(self.text())
    }

    /// As [`Secret::seems_damaged`].
    pub fn seems_damaged(&self, is_known: impl Fn(Fingerprint) -> bool) -> bool {
        Secret::seems_damaged(self.text(), is_known)
    }

    fn text(&self) -> &[u8] {
        &self.0.as_bytes()[SCHEME.len()..]
    }
}

/// The fingerprint of the token that a call carries. Since only hashes are compared, the time that
/// comparing takes says nothing of a token.
pub fn presented(headers: &HeaderMap) -> Result<Fingerprint, Status> {
    let parts =
        headers.get(HEADER).and_then(|value| value.as_bytes().split_at_checked(SCHEME.len()));
    let bearer = parts.filter(|(scheme, _)| scheme.eq_ignore_ascii_case(SCHEME.as_bytes()));
    let (_, text) = bearer.ok_or_else(|| Status::unauthenticated("the call carries no token"))?;
    Ok(Fingerprint::of(text))
}

impl Gate for Token {
    fn admit(&self, call: &mut Parts) -> Result<(), Status> {
        let is_right = presented(&call.headers)? == self.fingerprint();
        is_right.then_some(()).ok_or_else(|| Status::unauthenticated("the token is wrong"))
    }
}

fn create(path: &Path) -> io::Result<()> {
    let mut random = [0; 32];
    getrandom::fill(&mut random).map_err(io::Error::other)?;
    path.parent().map(durable::create_folder).transpose()?;
    durable::write_unless_present(path, format!("{}\n", Secret::new(random).reveal()).as_bytes())
}

impl FromStr for Token {
    type Err = TokenError;

    fn from_str(text: &str) -> Result<Self, TokenError> {
        let word = text.trim();
        if word.is_empty() || !word.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(TokenError::Malformed);
        }
        let mut header: AsciiMetadataValue =
            format!("{SCHEME}{word}").parse().map_err(|_| TokenError::Malformed)?;
        header.set_sensitive(true);
        Ok(Self(header))
    }
}

impl Interceptor for Token {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        request.metadata_mut().insert(HEADER, self.0.clone());
        if let Some(parent) =
            Context::map_current(trace::traceparent).and_then(|text| text.parse().ok())
        {
            request.metadata_mut().insert(trace::HEADER, parent);
        }
        Ok(request)
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Token(..)")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn call_with(mut token: Token) -> Parts {
        let (mut call, ()) = axum::http::Request::new(()).into_parts();
        call.headers = token.call(Request::new(())).unwrap().into_parts().0.into_headers();
        call
    }

    #[test]
    fn only_the_same_token_is_admitted() {
        let token: Token = "right".parse().unwrap();
        assert!(token.admit(&mut call_with("right\n".parse().unwrap())).is_ok());
        assert!(token.admit(&mut call_with("wrong".parse().unwrap())).is_err());
        assert!(presented(&HeaderMap::new()).is_err());
    }

    #[test]
    fn a_file_without_a_token_is_named() {
        let folder = tempfile::tempdir().unwrap();
        for (text, fault) in [("", "is empty"), ("\n", "is empty"), ("a b", "does not hold")] {
            let file = folder.path().join("some.token");
            std::fs::write(&file, text).unwrap();
            let error = Token::read_or_create(&file).unwrap_err().to_string();
            assert!(error.contains(&format!("some.token {fault}")), "{error}");
        }
    }

    #[test]
    fn a_created_token_is_kept_and_unlike_any_other() {
        let folder = tempfile::tempdir().unwrap();
        let token = |name| Token::read_or_create(&folder.path().join("new").join(name)).unwrap();
        assert!(token("a").admit(&mut call_with(token("a"))).is_ok());
        assert!(token("a").admit(&mut call_with(token("b"))).is_err());
    }
}
