//! The site's credentials: what may be asked of them, and how events change them.

mod succession;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use model::{Name, Timestamp};
use serde::{Deserialize, Serialize};

use crate::{
    Account, AuditEntry, Caller, CodeKey, Event, Fingerprint, Password, Refusal, Role, Session,
    Token,
};

const MAX_ACCOUNTS: usize = 1000;
/// Two for each robot of the largest fleet, and some to spare.
const MAX_TOKENS: usize = 25_000;
/// The most sessions for each holder. One more ends the oldest.
pub(crate) const MAX_SESSIONS: usize = 50;
/// Older audit entries are only in the journal, until that is trimmed.
const MAX_AUDIT_ENTRIES: usize = 100_000;

/// The sum of a journal of access. Serialised, it is a snapshot.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct State {
    /// By name.
    pub accounts: BTreeMap<Name, Account>,
    /// The tokens by name. No token has the name of an account.
    pub tokens: BTreeMap<Name, Token>,
    /// It is made when it is first needed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub code_key: Option<CodeKey>,
    token_names: BTreeMap<Fingerprint, Name>,
    revoked: BTreeSet<Fingerprint>,
    sessions: BTreeMap<Fingerprint, Session>,
    #[serde(rename = "deeds")]
    audit_log: VecDeque<AuditEntry>,
    #[serde(rename = "deed_count")]
    audit_count: u64,
    /// The names of the accounts that have been deleted, and not added again.
    #[serde(default)]
    deleted_accounts: BTreeSet<Name>,
    /// The ids that no audit entry has, because a restore has skipped them. In order.
    #[serde(default)]
    #[serde(rename = "skipped_deeds")]
    skipped_audit_ids: Vec<std::ops::RangeInclusive<u64>>,
}

impl State {
    /// Whose token or session this is.
    pub fn caller(&self, now: Timestamp, presented: Fingerprint) -> Option<Caller> {
        let session = self.sessions.get(&presented).filter(|session| session.holds_at(now));
        self.holder(session.map(|session| &session.holder).or(self.token_names.get(&presented))?)
    }

    /// Whose token this is. A session is none, so that it cannot be traded for a longer one.
    pub fn bearer(&self, presented: Fingerprint) -> Option<Caller> {
        self.holder(self.token_names.get(&presented)?)
    }

    /// The account or the token with a name.
    pub fn holder(&self, name: &Name) -> Option<Caller> {
        let (role, robot, is_account) = match (self.accounts.get(name), self.tokens.get(name)) {
            (Some(account), _) => (account.role, None, true),
            (None, token) => (token?.role, token?.robot.clone(), false),
        };
        Some(Caller { name: name.clone(), role, robot, is_account })
    }

    /// Whether this is a token, or ever was.
    pub fn has_known(&self, token: Fingerprint) -> bool {
        self.token_names.contains_key(&token) || self.revoked.contains(&token)
    }

    /// Whether it has any token, or ever had.
    pub fn has_had_tokens(&self) -> bool {
        !(self.tokens.is_empty() && self.revoked.is_empty())
    }

    /// The latest audit entries with their ids, newest first.
    pub fn audit_log(&self) -> impl Iterator<Item = (u64, &AuditEntry)> {
        let ids = (1..=self.audit_count).rev();
        ids.filter(|id| !self.skipped_audit_ids.iter().any(|gap| gap.contains(id)))
            .zip(self.audit_log.iter().rev())
    }

    /// Asks for a new account.
    pub fn add_account(&self, name: Name, account: Account) -> Result<Event, Refusal> {
        self.check_unused(&name)?;
        if self.accounts.len() >= MAX_ACCOUNTS {
            return Err(Refusal::TooMany(MAX_ACCOUNTS, "accounts"));
        }
        set_account(name, account, None)
    }

    /// Asks for another role or password. A new password ends every session but `keep`.
    pub fn change_account(
        &self,
        name: Name,
        role: Option<Role>,
        password: Option<Password>,
        keep: Fingerprint,
    ) -> Result<Event, Refusal> {
        let old = self.account(&name)?.clone();
        let (role, password) = (role.unwrap_or(old.role), password.unwrap_or(old.password));
        set_account(name, Account { role, password }, Some(keep))
    }

    /// Asks for an account to be removed.
    pub fn delete_account(&self, name: Name) -> Result<Event, Refusal> {
        self.account(&name)?;
        Ok(Event::AccountRemoved { name })
    }

    /// Asks for a new token, which may `replace` one with its name.
    pub fn create_token(
        &self,
        now: Timestamp,
        Caller { name, role, robot, .. }: Caller,
        fingerprint: Fingerprint,
        replace: bool,
    ) -> Result<Event, Refusal> {
        if !(replace && self.tokens.contains_key(&name)) {
            self.check_unused(&name)?;
            if self.tokens.len() >= MAX_TOKENS {
                return Err(Refusal::TooMany(MAX_TOKENS, "tokens"));
            }
        }
        Ok(Event::TokenSet {
            name,
            token: Token { role, robot, fingerprint, created: now, former_robots: Vec::new() },
        })
    }

    /// Asks for a token to be ended.
    pub fn revoke_token(&self, name: Name) -> Result<Event, Refusal> {
        match self.tokens.contains_key(&name) {
            true => Ok(Event::TokenRevoked { name }),
            false => Err(Refusal::UnknownToken(name)),
        }
    }

    /// The names of the tokens that are bound to a robot.
    pub fn tokens_of(&self, robot: &Name) -> Vec<Name> {
        let own = self.tokens.iter().filter(|(_, token)| token.robot.as_ref() == Some(robot));
        own.map(|(name, _)| name.clone()).collect()
    }

    /// What the robot of a token was called before, oldest first.
    pub fn former_robots(&self, token: &Name) -> &[Name] {
        self.tokens.get(token).map_or(&[], |token| &token.former_robots)
    }

    /// Asks for a robot's tokens to go by its new name.
    pub fn rename_robot(&self, old: Name, new: Name) -> Result<Event, Refusal> {
        for name in self.tokens_of(&old) {
            self.check_unused(
                &Caller::of_token(None, self.tokens[&name].role, Some(new.clone()))?.name,
            )?;
        }
        Ok(Event::RobotRenamed { old, new })
    }

    /// Makes the change that an event describes.
    pub fn apply(&mut self, event: Event) {
        match event {
            Event::AccountSet { name, account, keep } => {
                if self.accounts.get(&name).is_some_and(|old| old.password != account.password) {
                    self.end_sessions(&name, keep);
                }
                self.deleted_accounts.remove(&name);
                self.accounts.insert(name, account);
            }
            Event::AccountRemoved { name } => {
                self.accounts.remove(&name);
                self.end_sessions(&name, None);
                self.deleted_accounts.insert(name);
            }
            Event::TokenSet { name, token } => {
                self.drop_token(&name);
                self.token_names.insert(token.fingerprint, name.clone());
                self.tokens.insert(name, token);
            }
            Event::TokenRevoked { name } => self.drop_token(&name),
            Event::SessionOpened { fingerprint, session } => self.open(fingerprint, session),
            Event::SessionClosed { fingerprint } => _ = self.sessions.remove(&fingerprint),
            Event::RobotRenamed { old, new } => self.rebind_tokens(&old, &new),
            Event::CodeKeySet { key } => self.code_key = Some(key),
            Event::Done { entry } => {
                self.audit_count += 1;
                self.audit_log.push_back(entry);
                self.audit_log.drain(..self.audit_log.len().saturating_sub(MAX_AUDIT_ENTRIES));
            }
        }
    }

    fn account(&self, name: &Name) -> Result<&Account, Refusal> {
        self.accounts.get(name).ok_or_else(|| Refusal::UnknownAccount(name.clone()))
    }

    fn check_unused(&self, name: &Name) -> Result<(), Refusal> {
        match self.holder(name) {
            Some(Caller { name, is_account: true, .. }) => Err(Refusal::AccountExists(name)),
            Some(Caller { name, .. }) => Err(Refusal::TokenExists(name)),
            None => Ok(()),
        }
    }

    fn rebind_tokens(&mut self, old: &Name, new: &Name) {
        for name in self.tokens_of(old) {
            let Ok(holder) = Caller::of_token(None, self.tokens[&name].role, Some(new.clone()))
            else {
                continue;
            };
            let Some(mut token) = self.tokens.remove(&name) else { continue };
            token.former_robots.retain(|former| former != old);
            token.former_robots.extend(token.robot.replace(new.clone()));
            self.token_names.insert(token.fingerprint, holder.name.clone());
            self.tokens.insert(holder.name, token);
        }
    }

    fn drop_token(&mut self, name: &Name) {
        let Some(token) = self.tokens.remove(name) else { return };
        self.token_names.remove(&token.fingerprint);
        self.revoked.insert(token.fingerprint);
        self.end_sessions(name, None);
    }

    fn end_sessions(&mut self, holder: &Name, keep: Option<Fingerprint>) {
        self.sessions.retain(|known, session| session.holder != *holder || Some(*known) == keep);
    }

    fn open(&mut self, fingerprint: Fingerprint, new: Session) {
        self.sessions.retain(|_, session| new.opened < session.expires());
        let own = self.sessions.iter().filter(|(_, session)| session.holder == new.holder);
        if own.clone().count() >= MAX_SESSIONS
            && let Some((&oldest, _)) = own.min_by_key(|(_, session)| session.opened)
        {
            self.sessions.remove(&oldest);
        }
        self.sessions.insert(fingerprint, new);
    }
}

fn set_account(name: Name, account: Account, keep: Option<Fingerprint>) -> Result<Event, Refusal> {
    match account.role.is_for_people() {
        true => Ok(Event::AccountSet { name, account, keep }),
        false => Err(Refusal::NotForPeople(account.role)),
    }
}
