//! Who may call: the site's credentials, the roles that each call needs, and the record of deeds.

mod deeds;
mod keeper;
mod policy;
mod vouching;

pub(crate) use deeds::{Routine, recording};
pub(crate) use keeper::{Keeper, random, refused};
pub(crate) use policy::{Credential, Policy, Rule};
pub(crate) use vouching::Vouching;
