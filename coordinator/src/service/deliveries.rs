//! Who may see and confirm which mission, what a requester may ask for, and the codes of deliveries.

use access::{Caller, CodeKey, Role};
use dispatch::{Confirmation, Dispatcher, Mission, MissionId, Refusal, Standing};
use model::{Delivery, MissionRequest, Name, Now, PlaceKind};
use proto::v1::{ConfirmMissionRequest, DeliveryCode};

/// The most deliveries that one requester may have open.
const MAX_OPEN: usize = 20;
/// The longest that a requester may have a robot wait, in seconds.
const LONGEST_WAIT_S: f64 = 3600.0;

/// A mission, if a caller may know of it.
pub(super) fn visible<'a>(
    dispatcher: &'a Dispatcher,
    caller: &Caller,
    id: MissionId,
) -> Result<&'a Mission, Refusal> {
    let mission = dispatcher.mission(id)?;
    is_visible(mission, caller).then_some(mission).ok_or(Refusal::UnknownMission(id))
}

pub(super) fn is_visible(mission: &Mission, caller: &Caller) -> bool {
    caller.role != Role::Requester || mission.concerns(&caller.name)
}

/// The same, if they may also call it off.
pub(super) fn withdrawable<'a>(
    dispatcher: &'a Dispatcher,
    caller: &Caller,
    id: MissionId,
) -> Result<&'a Mission, Refusal> {
    let mission = visible(dispatcher, caller, id)?;
    let may = caller.role != Role::Requester || mission.request.by.as_ref() == Some(&caller.name);
    may.then_some(mission)
        .ok_or(Refusal::Forbidden("only its sender or an operator may call a delivery off"))
}

/// A requester's request, if it is a plain delivery. Its robot never waits for ever.
pub(super) fn admit(
    dispatcher: &Dispatcher,
    request: MissionRequest,
) -> Result<MissionRequest, Refusal> {
    request.check()?;
    let state = dispatcher.state();
    let MissionRequest { priority: 0, pinned: None, fallback: None, .. } = request else {
        return Err(Refusal::Forbidden(
            "a requester cannot choose a robot, a priority or a fallback",
        ));
    };
    let delivery = Delivery::of(&request.instructions())
        .ok_or(Refusal::Forbidden("a requester may ask only for one delivery at a time"))?;
    let is_no_stop =
        |place: &Name| state.site.places.get(place).is_some_and(|kind| *kind != PlaceKind::Stop);
    let wait_s = delivery.return_after_s.unwrap_or(Delivery::USUAL_WAIT_S);
    if is_no_stop(&delivery.from) || is_no_stop(&delivery.to) || wait_s > LONGEST_WAIT_S {
        return Err(Refusal::Forbidden(
            "a requester's delivery is between two stops, and waits for at most an hour",
        ));
    }
    let is_repeat =
        request.request_id.as_ref().is_some_and(|id| state.mission_requested_as(id).is_some());
    if !is_repeat
        && state.open_missions().filter(|mission| mission.request.by == request.by).count()
            >= MAX_OPEN
    {
        return Err(Refusal::TooMany(MAX_OPEN, "open deliveries of yours"));
    }
    Ok(request
        .with_instructions(Delivery { return_after_s: Some(wait_s), ..delivery }.instructions()))
}

/// Those codes for what a mission has yet to hand over that a caller may know.
pub(super) fn codes(mission: &Mission, caller: &Caller, key: CodeKey) -> Vec<DeliveryCode> {
    let knows_all =
        caller.role == Role::Administrator || mission.request.by.as_ref() == Some(&caller.name);
    let mut takers =
        Vec::from_iter(mission.takers().filter(|taker| knows_all || **taker == caller.name));
    takers.retain(|_| !mission.state.has_ended());
    takers.dedup();
    takers
        .into_iter()
        .map(|taker| DeliveryCode {
            recipient: taker.to_string(),
            code: key.code(mission.id, taker),
        })
        .collect()
}

/// Someone who confirms a step.
pub(super) struct Answerer {
    pub(super) name: Name,
    pub(super) standing: Standing,
    /// The site's, if it has ever given out a code.
    pub(super) key: Option<CodeKey>,
}

impl Answerer {
    pub(super) fn confirm(
        self,
        dispatcher: &mut Dispatcher,
        now: Now,
        request: &ConfirmMissionRequest,
    ) -> Result<(), Refusal> {
        let ConfirmMissionRequest { id, step, code, overrule } = request;
        let standing = match self.standing {
            Standing::Operator if *overrule => Standing::Overruling,
            _ if *overrule => {
                return Err(Refusal::Forbidden(
                    "only an operator may hand a delivery over in its recipient's place",
                ));
            }
            own => own,
        };
        let known = self.key.zip(dispatcher.mission(*id)?.taker());
        let is_code_right = code
            .as_ref()
            .map(|code| known.is_some_and(|(key, taker)| key.is_right(*id, taker, code)));
        let confirmation = Confirmation {
            step: step.map(|it| it as usize),
            by: Some(self.name),
            standing,
            is_code_right,
        };
        dispatcher.handle_confirm(now, *id, &confirmation)
    }
}
