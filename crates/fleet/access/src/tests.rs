use std::net::IpAddr;

use model::Name;

use crate::state::MAX_SESSIONS;
use crate::*;

fn name(text: &str) -> Name {
    text.parse().unwrap()
}

fn secret(number: usize) -> Fingerprint {
    Fingerprint::of(&number.to_le_bytes())
}

fn with_account() -> State {
    let mut state = State::default();
    let password = Password::new("correct horse", [1; 16]).unwrap();
    let account = Account { role: Role::Operator, password };
    state.apply(state.add_account(name("desk"), account).unwrap());
    state
}

fn open(state: &mut State, holder: &str, number: usize) {
    let session = Session { holder: name(holder), opened: number as u64 };
    state.apply(Event::SessionOpened { fingerprint: secret(number), session });
}

#[test]
fn a_password_is_kept_as_a_salted_argon2id_hash() {
    let [first, second] = [1, 2].map(|salt| Password::new("correct horse", [salt; 16]).unwrap());
    assert!(format!("{first:?}").contains("$argon2id$v=19$m=19456,t=2") && first != second);
    assert!(Password::matches(Some(&first), "correct horse"));
    assert!(!Password::matches(Some(&first), "correct horsE") && !Password::matches(None, ""));
    assert_eq!(Password::new("123456789", [0; 16]), Err(Refusal::PasswordLength));
}

#[test]
fn a_session_follows_its_account_s_role_and_ends_with_time_or_a_new_password() {
    let mut state = with_account();
    (0..2).for_each(|number| open(&mut state, "desk", number));
    state.apply(state.change_account(name("desk"), Some(Role::Viewer), None, secret(9)).unwrap());
    assert_eq!(state.caller(Session::LIFE - 1, secret(0)).unwrap().role, Role::Viewer);
    assert_eq!(state.caller(Session::LIFE, secret(0)), None);

    let password = Password::new("battery staple", [2; 16]).ok();
    state.apply(state.change_account(name("desk"), None, password, secret(1)).unwrap());
    assert_eq!([0, 1].map(|number| state.caller(5, secret(number)).is_some()), [false, true]);
}

#[test]
fn one_session_too_many_ends_the_oldest() {
    let mut state = with_account();
    (0..=MAX_SESSIONS).for_each(|number| open(&mut state, "desk", number));
    assert_eq!([0, 1].map(|number| state.caller(99, secret(number)).is_some()), [false, true]);
}

#[test]
fn a_name_that_is_used_again_does_not_inherit_sessions() {
    let mut state = with_account();
    open(&mut state, "desk", 0);
    let holder = Caller::of_token(Some(name("desk")), Role::Administrator, None).unwrap();
    let create = |state: &State| state.create_token(0, holder.clone(), secret(1), true);
    assert_eq!(create(&state), Err(Refusal::AccountExists(name("desk"))));
    state.apply(state.delete_account(name("desk")).unwrap());
    state.apply(create(&state).unwrap());
    assert_eq!(state.caller(0, secret(0)), None);
}

#[test]
fn a_robot_has_one_token_and_replacing_it_ends_the_old_one_for_good() {
    let mut state = State::default();
    let holder = Caller::of_token(None, Role::Robot, Some(name("r1"))).unwrap();
    state.apply(state.create_token(0, holder.clone(), secret(0), false).unwrap());
    assert!(state.create_token(0, holder.clone(), secret(1), false).is_err());
    state.apply(state.create_token(0, holder.clone(), secret(1), true).unwrap());
    assert_eq!([0, 1].map(|number| state.caller(0, secret(number))), [None, Some(holder)]);
    assert!(state.has_known(secret(0)) && !state.has_known(secret(2)));
    assert!(Caller::of_token(Some(name("spare")), Role::Robot, Some(name("r1"))).is_err());
}

#[test]
fn guessing_slows_down_without_locking_out_other_addresses() {
    let (mut throttle, desk) = (Throttle::default(), name("desk"));
    let [here, there] = [1, 2].map(|host| Some(IpAddr::from([10, 0, 0, host])));
    let tries_in_an_hour =
        (0..3600).filter(|second| throttle.admit(second * 1000, &desk, here).is_ok()).count();
    assert_eq!(tries_in_an_hour, 12);
    assert_eq!(throttle.admit(3_600_000, &desk, there), Ok(()));
}

#[test]
fn many_addresses_or_many_names_are_limited_too_but_right_passwords_are_not() {
    let address = |host: u8| Some(IpAddr::from([10, 0, 0, host]));
    let admitted = |try_once: &dyn Fn(&mut Throttle, u8) -> Result<(), Refusal>| {
        let mut throttle = Throttle::default();
        (0..200).filter(|number| try_once(&mut throttle, *number).is_ok()).count()
    };
    assert_eq!(admitted(&|throttle, n| throttle.admit(0, &name("desk"), address(n))), 50);
    assert_eq!(admitted(&|throttle, n| throttle.admit(0, &name(&n.to_string()), address(1))), 50);
    let right = |throttle: &mut Throttle, _| {
        throttle.admit(0, &name("desk"), None).map(|()| throttle.forgive(&name("desk"), None))
    };
    assert_eq!(admitted(&right), 200);
}
