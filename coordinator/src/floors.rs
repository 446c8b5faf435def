//! Which floor a request means.

use dispatch::{Refusal, State};
use model::{Name, main_floor};
use tonic::Status;
use wire::convert::parse;

/// The name in a text field, unless that is empty.
pub(crate) fn given(text: &str, field: &str) -> Result<Option<Name>, Status> {
    (!text.is_empty()).then(|| parse(text, field)).transpose()
}

/// The floor that is given, or else the only one in use, or else the main floor if that is in use.
pub(crate) fn meant(state: &State, given: Option<Name>) -> Result<Name, Refusal> {
    if let Some(floor) = given {
        return state.check_floor(&floor).map(|()| floor);
    }
    match state.site.floors()[..] {
        [only] => Ok(only.clone()),
        ref all if all.contains(&main_floor()) => Ok(main_floor().clone()),
        ref all => {
            let names = Vec::from_iter(all.iter().map(|floor| format!("\"{floor}\""))).join(", ");
            Err(Refusal::Invalid(format!(
                "the site has several floors: {names}\nhelp: say which with --floor"
            )))
        }
    }
}
