//! Calls of the robot's own services.

use serde_json::{Value, json};

use crate::{Call, Output};

#[derive(Debug, Default)]
pub(super) struct Caller {
    count: u64,
}

impl Caller {
    /// That of the latest call. It is no number, as those of the requests for the time are.
    fn id(&self) -> String {
        format!("action-{}", self.count)
    }

    pub(super) fn call(&mut self, Call { service, request, timeout }: &Call, out: &mut Output) {
        self.count += 1;
        // A server for ROS 2 gives up after a few seconds unless it is told otherwise.
        let (id, timeout) = (self.id(), timeout.as_secs_f64());
        let call = json!({ "op": "call_service", "id": id, "service": service, "args": request, "timeout": timeout });
        out.send(call.to_string());
    }

    /// `result` says whether the service was reached, and `success`, by convention, whether it did its work.
    pub(super) fn handle_response(&self, response: &Value, out: &mut Output) {
        if response["id"] != self.id() {
            return;
        }
        let values = &response["values"];
        let words = values.as_str().or(values["message"].as_str()).filter(|it| !it.is_empty());
        let has_failed = response["result"] == false || values["success"] == false;
        let failure = || words.map_or_else(|| values.to_string(), str::to_owned);
        out.answer = Some(if has_failed { Err(failure()) } else { Ok(()) });
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn only_the_latest_call_is_answered_and_either_flag_fails_it() {
        let (mut caller, timeout) = (Caller::default(), Duration::from_secs(9));
        let call = Call { service: "/lift".to_owned(), request: json!({}), timeout };
        for _ in 0..2 {
            caller.call(&call, &mut Output::default());
        }
        let answer = |id: &str, result: bool, values: Value| {
            let mut out = Output::default();
            caller.handle_response(
                &json!({ "id": id, "result": result, "values": values }),
                &mut out,
            );
            out.answer
        };
        let failed = |words: &str| Some(Err(words.to_owned()));
        assert_eq!(answer("action-1", true, json!({})), None);
        assert_eq!(answer("action-2", true, json!({})), Some(Ok(())));
        assert_eq!(answer("action-2", false, json!("no service")), failed("no service"));
        let jammed = json!({ "success": false, "message": "jammed" });
        assert_eq!(answer("action-2", true, jammed), failed("jammed"));
    }
}
