//! Who may call: the site's credentials, the roles that each call needs, and the audit log.

mod audit_log;
mod keeper;
mod policy;
mod vouching;

pub(crate) use audit_log::{Routine, recording};
pub(crate) use keeper::{Keeper, random, refused};
pub(crate) use policy::{Credential, Policy, Rule};
pub(crate) use vouching::Vouching;
