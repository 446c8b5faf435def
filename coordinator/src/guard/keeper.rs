//! The site's credentials, with their journal. Checking one never waits for the disk or the fleet.

use std::net::IpAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use access::{
    AuditEntry, Caller, CodeKey, Event, Fingerprint, Password, Refusal, Role, State, Throttle,
};
use model::{Name, Timestamp};
use tokio::sync::{Notify, Semaphore, watch};
use tonic::{Code, Status};

use crate::journal::{Journal, JournalError, LentJournal};
use crate::{Error, clock, spelling};

/// The name of the token in the file of that name.
const FIRST_ADMINISTRATOR: &str = "admin.token";
/// Each hash takes a core and 19 MiB, which the fleet needs more.
const HASHES_AT_ONCE: usize = 1;
/// An open stream notices within this time that its session has run out.
const EXPIRY_CHECK: Duration = Duration::from_secs(60);

pub(crate) struct Keeper {
    /// Marked as changed when a credential is.
    state: watch::Sender<State>,
    /// Held from deciding on a change until it is applied.
    store: Mutex<LentJournal<State>>,
    failed: Notify,
    throttle: Mutex<Throttle>,
    hashing: Arc<Semaphore>,
}

impl Keeper {
    pub(crate) fn load(mut journal: Box<dyn Journal<State>>) -> Result<Self, JournalError> {
        let mut state = journal.load()?;
        if spelling::compose_access(&mut state) {
            journal.replace(&state)?;
        }
        Ok(Self {
            state: watch::Sender::new(state),
            store: Mutex::new(LentJournal::new(journal)),
            failed: Notify::new(),
            throttle: Mutex::default(),
            hashing: Semaphore::new(HASHES_AT_ONCE).into(),
        })
    }

    pub(crate) fn appoint(&self, given: &wire::Token) -> Result<(), Error> {
        let token = given.fingerprint();
        if self.state().has_known(token) {
            if self.caller(token).is_none() {
                tracing::warn!(
                    "the administrator's token has been revoked; remove its file to get a new one"
                );
            }
            return Ok(());
        }
        if self.state().has_had_tokens()
            && given.seems_damaged(|other| self.state().has_known(other))
        {
            return Err(Error::DamagedToken);
        }
        let name = FIRST_ADMINISTRATOR.parse().map_err(Refusal::BadName)?;
        let holder = Caller::of_token(Some(name), Role::Administrator, None)?;
        let event = self.state().create_token(clock::wall(), holder, token, true)?;
        if self.commit(&mut lock(&self.store), event).is_err() {
            self.close()?;
        }
        Ok(())
    }

    pub(crate) fn state(&self) -> watch::Ref<'_, State> {
        self.state.borrow()
    }

    pub(crate) fn changes(&self) -> watch::Receiver<State> {
        self.state.subscribe()
    }

    pub(crate) fn caller(&self, presented: Fingerprint) -> Option<Caller> {
        self.state().caller(clock::wall(), presented)
    }

    /// Waits until a credential no longer holds, or its robot is renamed, and returns what to end its streams with.
    pub(crate) async fn revocation(&self, presented: Fingerprint, robot: Option<Name>) -> Status {
        let mut changes = self.changes();
        while let Some(caller) = self.caller(presented) {
            if caller.robot != robot {
                return Status::unavailable("the robot has been renamed");
            }
            _ = tokio::time::timeout(EXPIRY_CHECK, changes.changed()).await;
        }
        Status::unauthenticated("the token has been revoked, or the session has ended")
    }

    /// The robot that a token is for now, which must be one that is or was called as it claims.
    pub(crate) fn robot_of(&self, presented: Fingerprint, claimed: &Name) -> Result<Name, Status> {
        let caller = self
            .caller(presented)
            .ok_or_else(|| Status::unauthenticated("the token has been revoked"))?;
        let own = caller.robot.unwrap_or_else(|| caller.name.clone());
        if own == *claimed || self.state().former_robots(&caller.name).contains(claimed) {
            return Ok(own);
        }
        Err(Status::permission_denied(format!(
            "the token is for the robot \"{own}\", not for \"{claimed}\""
        )))
    }

    /// The key for deliveries' codes, which is made if the site has none yet.
    pub(crate) async fn code_key(self: &Arc<Self>) -> Result<CodeKey, Status> {
        let new = CodeKey::new(random()?);
        if self.state().code_key.is_none() {
            self.change(move |state, _| {
                Ok(Event::CodeKeySet { key: state.code_key.unwrap_or(new) })
            })
            .await?;
        }
        Ok(self.state().code_key.unwrap_or(new))
    }

    /// Makes a change, and returns once it is on disk.
    pub(crate) async fn change(
        self: &Arc<Self>,
        decide: impl FnOnce(&State, Timestamp) -> Result<Event, Refusal> + Send + 'static,
    ) -> Result<(), Status> {
        let keeper = self.clone();
        wire::blocking(move || {
            let mut store = lock(&keeper.store);
            let event = decide(&keeper.state(), clock::wall()).map_err(refused)?;
            keeper.commit(&mut store, event)
        })
        .await
    }

    /// Stores a backup's state in place of this one, with an audit entry for that, as [`State::succeed`] says. The first
    /// administrator's token stays, since its file does.
    pub(crate) async fn restore(
        self: &Arc<Self>,
        mut state: State,
        bring_back: bool,
        entry: AuditEntry,
    ) -> Result<Vec<String>, Status> {
        let keeper = self.clone();
        wire::blocking(move || {
            let mut store = lock(&keeper.store);
            let ended = state.succeed(&keeper.state(), bring_back);
            state.apply(Event::Done { entry });
            let own = keeper
                .state()
                .tokens
                .clone()
                .into_iter()
                .find(|(name, _)| name.as_str() == FIRST_ADMINISTRATOR);
            if let Some((name, token)) =
                own.filter(|(_, token)| state.bearer(token.fingerprint).is_none())
            {
                state.apply(Event::TokenSet { name, token });
            }
            keeper.write(&mut store, |journal| journal.replace(&state))?;
            keeper.state.send_replace(state);
            Ok(ended)
        })
        .await
    }

    /// Has the journal drop the entries that it can do without.
    pub(crate) async fn trim(self: &Arc<Self>) -> Result<(), Status> {
        let keeper = self.clone();
        wire::blocking(move || lock(&keeper.store).trim()).await
    }

    /// Adds to the audit log. If that cannot be written, the term ends.
    pub(crate) async fn record(self: &Arc<Self>, by: Name, action: &str, detail: String) {
        let action = action.to_owned();
        _ = self
            .change(|_, at| Ok(Event::Done { entry: AuditEntry { at, by, action, detail } }))
            .await;
    }

    /// Hashes a new password.
    pub(crate) async fn hash(&self, password: String) -> Result<Password, Status> {
        self.with_hashing(move || Password::new(&password, random()?).map_err(refused)).await
    }

    /// The account that a password is right for.
    pub(crate) async fn check_password(
        self: &Arc<Self>,
        name: Name,
        password: String,
        from: Option<IpAddr>,
    ) -> Result<Option<Caller>, Status> {
        lock(&self.throttle).admit(clock::now().monotonic, &name, from).map_err(refused)?;
        let known = self.state().accounts.get(&name).map(|account| account.password.clone());
        let exists = known.is_some();
        if self.with_hashing(move || Ok(Password::matches(known.as_ref(), &password))).await? {
            lock(&self.throttle).forgive(&name, from);
            return Ok(self.state().holder(&name));
        }
        // Any other name may well be a password in the wrong field. The answer does not wait for
        // the disk, or its time would tell the two apart.
        if exists {
            let (keeper, detail) =
                (self.clone(), serde_json::json!({ "address": from }).to_string());
            tokio::spawn(async move { keeper.record(name, "FailSignIn", detail).await });
        }
        Ok(None)
    }

    /// Waits until the journal cannot be written.
    pub(crate) async fn failed(&self) {
        self.failed.notified().await;
    }

    /// Gives the journal back, or says how it failed. Blocks.
    pub(crate) fn close(&self) -> Result<Box<dyn Journal<State>>, JournalError> {
        lock(&self.store).give_back()
    }

    async fn with_hashing<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let turn = self.hashing.clone().acquire_owned().await;
        wire::blocking(move || {
            let _held_even_if_the_caller_leaves = turn;
            work()
        })
        .await
    }

    fn write(
        &self,
        store: &mut LentJournal<State>,
        write: impl FnOnce(&mut dyn Journal<State>) -> Result<(), JournalError>,
    ) -> Result<(), Status> {
        store.write(write).inspect_err(|_| self.failed.notify_one())
    }

    fn commit(&self, store: &mut LentJournal<State>, event: Event) -> Result<(), Status> {
        self.write(store, |journal| journal.append(std::slice::from_ref(&event)))?;
        self.state.send_if_modified(|state| {
            let is_about_credentials = !matches!(event, Event::Done { .. });
            state.apply(event);
            is_about_credentials
        });
        Ok(())
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn random<const N: usize>() -> Result<[u8; N], Status> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(|error| Status::internal(error.to_string()))?;
    Ok(bytes)
}

pub(crate) fn refused(refusal: Refusal) -> Status {
    use Refusal::*;
    let code = match refusal {
        UnknownAccount(_) | UnknownToken(_) => Code::NotFound,
        AccountExists(_) | TokenExists(_) => Code::AlreadyExists,
        PasswordLength | NotForPeople(_) | NeedsRobot(_) | NeedsName(_) | BadName(_) => {
            Code::InvalidArgument
        }
        TooMany(..) | Throttled { .. } => Code::ResourceExhausted,
    };
    Status::new(code, refusal.to_string())
}
