//! Putting an earlier state in the place of a later one, without bringing back a credential that has ended.

use model::Name;

use super::State;
use crate::{Event, Fingerprint};

impl State {
    /// Makes this state, from a backup, fit to take over from a site's present one. Returns in words the
    /// credentials that the site has ended since. Unless they are to be brought back, each stays as the site has it.
    pub fn succeed(&mut self, present: &Self, bring_back: bool) -> Vec<String> {
        let ended = self.ended_in(present);
        let words = ended.iter().map(|(words, _)| words.clone()).collect();
        if !bring_back {
            ended.into_iter().for_each(|(_, event)| self.apply(event));
        }
        // Nothing tells a session that was closed from one that this site has never had.
        self.sessions.retain(|known, session| present.sessions.get(known) == Some(session));
        self.revoked.extend(&present.revoked);
        self.revoked.retain(|token| !self.token_names.contains_key(token));
        self.deleted_accounts.extend(present.deleted_accounts.iter().cloned());
        self.deleted_accounts.retain(|name| !self.accounts.contains_key(name));
        if present.audit_count > self.audit_count {
            self.skipped_audit_ids.push(self.audit_count + 1..=present.audit_count);
            self.audit_count = present.audit_count;
        }
        words
    }

    /// Each credential that has ended in a later state, with the event that would end it here too.
    fn ended_in(&self, later: &Self) -> Vec<(String, Event)> {
        let revoked =
            self.tokens.iter().filter(|(_, token)| later.revoked.contains(&token.fingerprint));
        let tokens = revoked.map(|(name, _)| {
            let (words, name) = (format!("the revoked token \"{name}\""), name.clone());
            match later.tokens.get(&name).cloned() {
                Some(token) => (words, Event::TokenSet { name, token }),
                None => (words, Event::TokenRevoked { name }),
            }
        });
        let accounts =
            self.accounts.iter().filter_map(|(name, old)| match later.accounts.get(name) {
                Some(account) if account != old => Some((
                    format!("an earlier password or role of the account \"{name}\""),
                    Event::AccountSet { name: name.clone(), account: account.clone(), keep: None },
                )),
                None if later.deleted_accounts.contains(name) => Some((
                    format!("the deleted account \"{name}\""),
                    Event::AccountRemoved { name: name.clone() },
                )),
                _ => None,
            });
        tokens.chain(accounts).collect()
    }

    /// Ends every credential, as when a journal has lost an entry that may have ended any. Returns their names.
    pub fn end_all(&mut self) -> Vec<Name> {
        let names = Vec::from_iter(self.accounts.keys().chain(self.tokens.keys()).cloned());
        names.iter().for_each(|name| self.drop_token(name));
        self.accounts.clear();
        self.sessions.clear();
        names
    }

    /// Keeps a token that is in a file, but not in use, from being taken on as a new one. True if it is not in use.
    pub fn bar_unless_in_use(&mut self, token: Fingerprint) -> bool {
        let is_unused = !self.token_names.contains_key(&token);
        self.revoked.extend(is_unused.then_some(token));
        is_unused
    }
}
