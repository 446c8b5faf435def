//! The secret that every call carries.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use formats::{durable, text};
use subtle::ConstantTimeEq;
use tonic::metadata::AsciiMetadataValue;
use tonic::service::Interceptor;
use tonic::{Request, Status};

const HEADER: &str = "authorization";

/// A bearer token. As an [`Interceptor`], it adds itself to every outgoing call.
#[derive(Clone)]
pub struct Token(AsciiMetadataValue);

/// Why there is no token to use.
#[derive(Debug, thiserror::Error)]
pub enum TokenError {
    /// The text cannot travel in a header.
    #[error("a token is one word of letters, digits and ASCII punctuation")]
    Malformed,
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
        text::read(path)?.parse()
    }

    /// The token in a file, which is given a new random one if it does not exist.
    pub fn read_or_create(path: &Path) -> Result<Self, TokenError> {
        if !path.exists() {
            create(path).map_err(|cause| TokenError::Write { path: path.to_owned(), cause })?;
        }
        Self::read(path)
    }

    /// Lets a call through only if it carries this token.
    pub(crate) fn admit(&self, request: Request<()>) -> Result<Request<()>, Status> {
        match request.metadata().get(HEADER) {
            Some(given) if given.as_bytes().ct_eq(self.0.as_bytes()).into() => Ok(request),
            Some(_) => Err(Status::unauthenticated("the token is wrong")),
            None => Err(Status::unauthenticated("the call carries no token")),
        }
    }
}

fn create(path: &Path) -> io::Result<()> {
    let mut secret = [0; 32];
    getrandom::fill(&mut secret).map_err(io::Error::other)?;
    let digits: String = secret.iter().map(|byte| format!("{byte:02x}")).collect();
    path.parent().map(durable::create_folder).transpose()?;
    durable::write_unless_present(path, format!("{digits}\n").as_bytes())
}

impl FromStr for Token {
    type Err = TokenError;

    fn from_str(text: &str) -> Result<Self, TokenError> {
        let word = text.trim();
        if word.is_empty() || !word.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(TokenError::Malformed);
        }
        let mut header: AsciiMetadataValue =
            format!("Bearer {word}").parse().map_err(|_| TokenError::Malformed)?;
        header.set_sensitive(true);
        Ok(Self(header))
    }
}

impl Interceptor for Token {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        request.metadata_mut().insert(HEADER, self.0.clone());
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

    fn call_with(mut token: Token) -> Request<()> {
        token.call(Request::new(())).unwrap()
    }

    #[test]
    fn only_the_same_token_is_admitted() {
        let token: Token = "right".parse().unwrap();
        assert!(token.admit(call_with("right\n".parse().unwrap())).is_ok());
        assert!(token.admit(call_with("wrong".parse().unwrap())).is_err());
        assert!(token.admit(Request::new(())).is_err());
    }

    #[test]
    fn a_created_token_is_kept_and_unlike_any_other() {
        let folder = tempfile::tempdir().unwrap();
        let token = |name| Token::read_or_create(&folder.path().join("new").join(name)).unwrap();
        assert!(token("a").admit(call_with(token("a"))).is_ok());
        assert!(token("a").admit(call_with(token("b"))).is_err());
    }
}
