//! Signing in, accounts, tokens and the audit log.

use access::{Account, AuditEntry, Caller, Event, Fingerprint, Role, Secret, Session};
use model::Name;
use proto::v1::access_server::Access;
use proto::v1::{
    self, AddAccountRequest, ChangeAccountRequest, ChangePasswordRequest, ChangePasswordResponse,
    CreateTokenRequest, DeleteAccountRequest, DeleteAccountResponse, GetCallerRequest,
    ListAccountsRequest, ListAccountsResponse, ListDeedsRequest, ListDeedsResponse,
    ListTokensRequest, ListTokensResponse, NewToken, RevokeTokenRequest, RevokeTokenResponse,
    SignInRequest, SignOutRequest, SignOutResponse,
};
use tonic::{Request, Response, Status};
use wire::convert::{parse, parse_optional};
use wire::{FromWire, ToWire};

use super::{Answer, Service, is_between, page_len};
use crate::guard::{Credential, random, refused};
use crate::{clock, messages};

const AUDIT_PAGE_LEN: usize = 500;

#[tonic::async_trait]
impl Access for Service {
    async fn sign_in(&self, request: Request<SignInRequest>) -> Answer<v1::Session> {
        let from = request.remote_addr().map(|address| address.ip());
        let SignInRequest { name, password, token } = request.into_inner();
        let caller = if token.is_empty() {
            let caller = self.keeper.check_password(parse(&name, "name")?, password, from).await?;
            caller.ok_or_else(|| Status::unauthenticated("the name or the password is wrong"))?
        } else {
            let caller = self.keeper.state().bearer(Fingerprint::of(token.trim().as_bytes()));
            caller.ok_or_else(|| Status::unauthenticated("the token is wrong"))?
        };
        if !caller.role.is_for_people() {
            return Err(Status::permission_denied(format!(
                "a {}'s token cannot sign in",
                caller.role
            )));
        }
        let (secret, session) = (
            Secret::new(random()?),
            Session { holder: caller.name.clone(), opened: clock::wall() },
        );
        let (fingerprint, expires_ms, same) =
            (secret.fingerprint(), session.expires(), caller.clone());
        let open = self.keeper.change(move |state, _| match state.holder(&same.name) {
            Some(holder) if holder == same => Ok(Event::SessionOpened { fingerprint, session }),
            _ => Err(access::Refusal::UnknownAccount(same.name)),
        });
        open.await?;
        self.keeper
            .record(
                caller.name.clone(),
                "SignIn",
                serde_json::json!({ "address": from }).to_string(),
            )
            .await;
        Ok(Response::new(v1::Session {
            caller: Some(caller.to_wire()),
            secret: secret.reveal(),
            expires_ms,
        }))
    }

    async fn sign_out(&self, request: Request<SignOutRequest>) -> Answer<SignOutResponse> {
        let fingerprint = Credential::of(&request)?.fingerprint;
        self.keeper.change(move |_, _| Ok(Event::SessionClosed { fingerprint })).await?;
        Ok(Response::new(SignOutResponse {}))
    }

    async fn get_caller(&self, request: Request<GetCallerRequest>) -> Answer<v1::Caller> {
        Ok(Response::new(Credential::of(&request)?.caller.to_wire()))
    }

    async fn change_password(
        &self,
        request: Request<ChangePasswordRequest>,
    ) -> Answer<ChangePasswordResponse> {
        let Credential { caller: Caller { name, is_account, .. }, fingerprint } =
            Credential::of(&request)?;
        if !is_account {
            return Err(Status::failed_precondition("a token has no password"));
        }
        let from = request.remote_addr().map(|address| address.ip());
        let ChangePasswordRequest { password, new_password } = request.into_inner();
        let checked = self.keeper.check_password(name.clone(), password, from).await?;
        checked.ok_or_else(|| Status::invalid_argument("the present password is wrong"))?;
        let password = Some(self.keeper.hash(new_password).await?);
        self.keeper
            .change(move |state, _| state.change_account(name, None, password, fingerprint))
            .await?;
        Ok(Response::new(ChangePasswordResponse {}))
    }

    async fn list_accounts(&self, _: Request<ListAccountsRequest>) -> Answer<ListAccountsResponse> {
        let accounts = self
            .keeper
            .state()
            .accounts
            .iter()
            .map(|(name, known)| account(name, known.role))
            .collect();
        Ok(Response::new(ListAccountsResponse { accounts }))
    }

    async fn add_account(&self, request: Request<AddAccountRequest>) -> Answer<v1::Account> {
        let request = request.into_inner();
        let (name, role) = (parse(&request.name, "name")?, Role::from_wire(request.role())?);
        let (shown, password) = (account(&name, role), self.keeper.hash(request.password).await?);
        self.keeper
            .change(move |state, _| state.add_account(name, Account { role, password }))
            .await?;
        Ok(Response::new(shown))
    }

    async fn change_account(&self, request: Request<ChangeAccountRequest>) -> Answer<v1::Account> {
        let (keep, request) = (Credential::of(&request)?.fingerprint, request.into_inner());
        let (name, role): (Name, _) =
            (parse(&request.name, "name")?, Role::optional(request.role.map(|_| request.role()))?);
        let password = match request.password {
            Some(password) => Some(self.keeper.hash(password).await?),
            None => None,
        };
        let same = name.clone();
        self.keeper
            .change(move |state, _| state.change_account(same, role, password, keep))
            .await?;
        let changed =
            self.keeper.state().holder(&name).ok_or(access::Refusal::UnknownAccount(name));
        changed.map(|holder| Response::new(account(&holder.name, holder.role))).map_err(refused)
    }

    async fn delete_account(
        &self,
        request: Request<DeleteAccountRequest>,
    ) -> Answer<DeleteAccountResponse> {
        let name = parse(&request.get_ref().name, "name")?;
        self.keeper.change(|state, _| state.delete_account(name)).await?;
        Ok(Response::new(DeleteAccountResponse {}))
    }

    async fn list_tokens(&self, _: Request<ListTokensRequest>) -> Answer<ListTokensResponse> {
        let tokens =
            self.keeper.state().tokens.iter().map(|(name, known)| token(name, known)).collect();
        Ok(Response::new(ListTokensResponse { tokens }))
    }

    async fn create_token(&self, request: Request<CreateTokenRequest>) -> Answer<NewToken> {
        let request = request.into_inner();
        let name =
            parse_optional(Some(request.name.as_str()).filter(|name| !name.is_empty()), "name")?;
        let (role, robot) =
            (Role::from_wire(request.role())?, parse_optional(request.robot.as_deref(), "robot")?);
        let holder = Caller::of_token(name, role, robot).map_err(refused)?;
        let secret =
            if role == Role::Robot { Secret::for_robot(random()?) } else { Secret::new(random()?) };
        let (name, fingerprint) = (holder.name.clone(), secret.fingerprint());
        self.keeper
            .change(move |state, now| state.create_token(now, holder, fingerprint, request.replace))
            .await?;
        let token = self.keeper.state().tokens.get(&name).map(|made| token(&name, made));
        Ok(Response::new(NewToken { token, secret: secret.reveal() }))
    }

    async fn revoke_token(
        &self,
        request: Request<RevokeTokenRequest>,
    ) -> Answer<RevokeTokenResponse> {
        let name = parse(&request.get_ref().name, "name")?;
        self.keeper.change(|state, _| state.revoke_token(name)).await?;
        Ok(Response::new(RevokeTokenResponse {}))
    }

    async fn list_deeds(&self, request: Request<ListDeedsRequest>) -> Answer<ListDeedsResponse> {
        let ListDeedsRequest { before_id, page_size, by, since_ms, until_ms, text } =
            request.into_inner();
        let (by, text): (Option<Name>, _) =
            (parse_optional(by.as_deref(), "by")?, text.unwrap_or_default().to_lowercase());
        let (keeper, page_len) = (self.keeper.clone(), page_len(page_size, AUDIT_PAGE_LEN));
        let search = wire::blocking(move || {
            let is_candidate = |(id, entry): &(u64, &AuditEntry)| {
                before_id.is_none_or(|before| *id < before)
                    && by.as_ref().is_none_or(|by| *by == entry.by)
                    && is_between(entry.at, since_ms, until_ms)
            };
            // They are copied, since wording them all takes a second, and every call's credential waits for this lock.
            let most = if text.is_empty() { page_len } else { usize::MAX };
            let entries = Vec::from_iter(
                keeper
                    .state()
                    .audit_log()
                    .filter(is_candidate)
                    .take(most)
                    .map(|(id, it)| (id, it.clone())),
            );
            let deeds = entries.into_iter().map(|(id, entry)| v1::Deed {
                id,
                sentence: messages::sentence(&entry),
                at_ms: entry.at,
                by: entry.by.to_string(),
                action: entry.action,
                detail: entry.detail,
            });
            let has_text = |deed: &v1::Deed| {
                [&deed.sentence, &deed.detail].iter().any(|own| own.to_lowercase().contains(&text))
            };
            Ok(deeds.filter(has_text).take(page_len).collect())
        });
        Ok(Response::new(ListDeedsResponse { deeds: search.await? }))
    }
}

fn account(name: &Name, role: Role) -> v1::Account {
    v1::Account { name: name.to_string(), role: role.to_wire().into() }
}

fn token(name: &Name, token: &access::Token) -> v1::Token {
    v1::Token {
        name: name.to_string(),
        role: token.role.to_wire().into(),
        robot: token.robot.as_ref().map(Name::to_string),
        created_ms: token.created,
    }
}
