"""Every call and route with every credential, and the life of accounts, tokens and control."""

import json
import re
import urllib.request

import grpc
import pytest

from harness import HANG_S, ROOT, eventually, request
from sites import Site

VIEWERS = {"viewer", "operator", "administrator"}
OPERATORS = {"operator", "administrator"}
SENDERS = OPERATORS | {"requester"}
PEOPLE = VIEWERS | {"requester"}
ROLES = PEOPLE | {"visitor", "robot", "device"}
EVERYONE = ROLES | {"none", "wrong", "memory", "simulator", "other robot"}
PASSWORD = "correct horse battery"

# Who may make each call of the coordinator's. A call that is missing here fails the test.
ALLOWED = {
    "SignIn": EVERYONE,
    "GetCaller": ROLES | {"other robot"},
    **dict.fromkeys(
        ["Connect", "RaiseAlert", "ExchangeMaps", "GetLine", "GetGoal", "DeliverSurvey"],
        frozenset({"robot", "other robot"}),
    ),
    **dict.fromkeys(
        ["GetSearchScope", "GetLooks", "ReportRun", "OfferLook"],
        frozenset({"robot", "other robot"}),
    ),
    **dict.fromkeys(["GetSite", "ListPlaces", "SignOut", "ChangePassword"], PEOPLE),
    **dict.fromkeys(["GetMission", "ListMissions", "WatchMission"], PEOPLE),
    **dict.fromkeys(["SubmitMission", "CancelMission", "ConfirmMission"], SENDERS),
    **dict.fromkeys(["ReturnDelivery", "GetDeliveryCodes", "ListRecipients"], SENDERS),
    "SendSignal": OPERATORS | {"device"},
    "ConfirmVisitDoor": {"visitor"},
    **dict.fromkeys(
        ["ReportDoor", "ReportLift", "ReportAlarm"], frozenset({"device", "administrator"})
    ),
    **dict.fromkeys(
        ["GetVisit", "GetChoices", "StartVisit", "ConfirmVisit", "EndVisit", "StopRobot"],
        frozenset({"visitor"}),
    ),
    **dict.fromkeys(
        re.findall(
            r"\w+",
            """GetReport ListRoutes GetLayout ListJunctions ListZones GetFloorPlan
            ListRobots GetRobotPictures ListAlerts GetAlertPictures
            GetMissionPicture ListSavedMissions Watch
            GetMap GetLights GetSquareSheet ListPhotos GetPhoto GetMissionMap ListFloors ListDoors
            ListLifts ListAlarmInputs ListVehicles GetLesson GetUpkeep GetRoutePictures""",
        ),
        VIEWERS,
    ),
    **dict.fromkeys(
        re.findall(
            r"\w+",
            """CloseRoute PutRobot OrderRobot StopAllRobots TakeControl ReleaseControl DrainRobot
            AddSteps RerunMission PauseMission ResumeMission ChangeSavedMission SaveMission
            DeleteSavedMission AddPhoto DeletePhoto ReleaseAllRobots OpenDoor ConfirmDoor CallLift
            StartAlarm ClearAlarm AcceptChange UnloadRobot AcknowledgeAlert ResolveAlert""",
        ),
        OPERATORS,
    ),
    **dict.fromkeys(
        re.findall(
            r"\w+",
            """SetPlace DeletePlace SaveRoute RenameRoute DeleteRoute ExportRoute ImportRoute
            AddJunction DeleteJunction SetZone DeleteZone SetFloorPlan RemoveRobot ListAccounts
            AddAccount ChangeAccount DeleteAccount ListTokens CreateToken RevokeToken ListDeeds
            BackUp Restore DrawRoute SetMap DeleteMap SetLights SetFloor DeleteFloor SetDoor
            DeleteDoor MarkDoor SetLift DeleteLift SetAlarmInput DeleteAlarmInput ImportSite
            ExportLif SetVehicle PlaceVehicleMap RemoveVehicle SetLane DeleteLayout GetHeldBack
            SpliceRoute AddWayside RestoreRoute SetRenewal RenamePlace RenameRobot ListReceivers
            AddReceiver DeleteReceiver TestReceiver""",
        ),
        frozenset({"administrator"}),
    ),
}


@pytest.fixture
def site(tmp_path):
    words = ["--host", "fleet.test", "--allow-origin", "https://wall.test"]
    with Site(tmp_path, *words) as site:
        yield site


def credentials(site):
    new = site.coordinator.new_token
    return {
        "none": None,
        "wrong": "guess",
        **{role: new(role.upper(), name=role) for role in PEOPLE},
        "device": new("DEVICE", name="device"),
        "visitor": new("VISITOR", robot="teacher"),
        "robot": site.secret("agent-*.token"),
        "other robot": new("ROBOT", robot="other"),
        "memory": site.secret("memory.token"),
        "simulator": site.secret("simulator.token"),
    }


def protocol():
    """The service and the name of every RPC."""
    text = "".join(file.read_text() for file in (ROOT / "proto/cicerone/v1").glob("*.proto"))
    services = re.findall(r"^service (\w+) \{(.*?)^\}", text, re.DOTALL | re.MULTILINE)
    return [(name, rpc) for name, body in services for rpc in re.findall(r" rpc (\w+)", body)]


def grpc_status(server, path, token, message=b""):
    """How a call with one message begins."""
    with grpc.insecure_channel(server.address) as channel:
        metadata = [("authorization", f"Bearer {token}")] if token else []
        answers = channel.stream_stream(path)(iter([message]), HANG_S, metadata)
        try:
            next(answers, None)
        except grpc.RpcError as failure:
            return failure.code()
        return grpc.StatusCode.OK


def grpc_admitted(server, path, tokens):
    refusals = {grpc.StatusCode.UNAUTHENTICATED, grpc.StatusCode.PERMISSION_DENIED}
    codes = {who: grpc_status(server, path, token) for who, token in tokens.items()}
    assert not {grpc.StatusCode.UNIMPLEMENTED, grpc.StatusCode.UNAVAILABLE} & {*codes.values()}
    return {who for who, code in codes.items() if code not in refusals}


def http_status(url, method, token):
    headers = {"Content-Type": "application/json"}
    headers |= {"Authorization": f"Bearer {token}"} if token else {}
    asked = urllib.request.Request(url, b"{}" if method == "POST" else None, headers, method=method)
    try:
        with urllib.request.urlopen(asked, timeout=HANG_S) as answer:
            return answer.status
    except urllib.error.HTTPError as refusal:
        return refusal.code


def http_admitted(url, method, tokens):
    return {
        who for who, token in tokens.items() if http_status(url, method, token) not in (401, 403)
    }


def await_memory_to_know(site, token):
    path = "/cicerone.v1.Memory/GetRoute"
    known = grpc.StatusCode.INVALID_ARGUMENT
    eventually("the memory server to hear", lambda: grpc_status(site.memory, path, token) == known)


def test_every_rpc_admits_exactly_its_roles(site):
    tokens = credentials(site)
    await_memory_to_know(site, tokens["other robot"])
    for path, server, allowed in [
        ("/grpc.health.v1.Health/Check", site.coordinator, ROLES | {"other robot"}),
        ("/grpc.health.v1.Health/Check", site.memory, ROLES | {"other robot", "memory"}),
        ("/grpc.health.v1.Health/Check", site.agent, {"robot"}),
        ("/grpc.health.v1.Health/Check", site.simulator, {"simulator"}),
    ]:
        assert grpc_admitted(server, path, tokens) == allowed, server.words
    # An empty list of callers makes the memory server forget the others, so that comes last.
    calls = sorted(protocol(), key=lambda call: call[1] == "AdmitCallers")
    assert len(calls) > 65
    for service, rpc in calls:
        if service == "Memory":
            is_for_robots = rpc in {"PutRoute", "GetRoute", "Localise"}
            server, allowed = site.memory, {"memory"}
            allowed |= {"robot", "other robot"} if is_for_robots else set()
        elif service == "Agent":
            server, allowed = site.agent, {"robot"}
        elif service == "Simulator":
            server, allowed = site.simulator, {"simulator"}
        else:
            server, allowed = site.coordinator, ALLOWED[rpc]
        assert grpc_admitted(server, f"/cicerone.v1.{service}/{rpc}", tokens) == allowed, rpc


def test_every_http_route_admits_exactly_its_roles_and_is_described(site):
    tokens, url = credentials(site), site.coordinator.url
    paths = json.loads(request(f"{url}/api/v1/openapi.json")[2])["paths"]
    others = {"/api/v1/missions.csv": PEOPLE, "/api/v1/report.csv": VIEWERS, "/metrics": VIEWERS}
    others |= dict.fromkeys(["/api/v1/session", "/api/v1/openapi.json"], EVERYONE)
    others |= dict.fromkeys(["/healthz", "/readyz"], EVERYONE)
    for path, methods in paths.items():
        allowed = others.get(path) or ALLOWED[path.split("/")[-1]]
        for method, operation in methods.items():
            # Signing out is for people, though nobody who is not signed in is refused.
            expected = (
                allowed - {"visitor", "robot", "other robot", "device"}
                if method == "delete"
                else allowed
            )
            assert http_admitted(url + path, method.upper(), tokens) == expected, (method, path)
            assert set(operation.get("x-roles", ROLES)) == allowed & ROLES, path
    for service, rpc in protocol():
        path = f"/api/v1/{service}/{rpc}"
        if path not in paths:
            assert service in {"Memory", "Agent", "Simulator", "RobotLink"} or rpc in {
                "ImportRoute",
                "Restore",
            }
            assert {http_status(url + path, "POST", token) for token in tokens.values()} == {404}

    await_memory_to_know(site, tokens["other robot"])
    assert http_admitted(f"{site.memory.url}/metrics", "GET", tokens) == VIEWERS | {"memory"}
    assert http_admitted(f"{site.agent.url}/metrics", "GET", tokens) == {"robot"}


def test_a_robot_cannot_speak_for_another_and_is_cut_off_when_revoked(site):
    other = site.ask("token", "create", "--robot", "other")["secret"]
    as_teacher = b"\x0a\x07teacher"
    hello = as_teacher + b"\x12\x02\x08\x01"
    for rpc, message in [
        ("RaiseAlert", as_teacher),
        ("ExchangeMaps", as_teacher),
        ("Connect", hello),
    ]:
        status = grpc_status(site.coordinator, f"/cicerone.v1.RobotLink/{rpc}", other, message)
        assert status == grpc.StatusCode.PERMISSION_DENIED
    assert 'a token "robot:teacher" already' in site.refusal(
        "token", "create", "--robot", "teacher"
    )

    own = site.secret("agent-*.token")
    await_memory_to_know(site, own)
    site.ask("token", "revoke", "robot:teacher")
    assert site.agent.process.wait(HANG_S) == 1
    site.await_robot("offline")
    path, unknown = "/cicerone.v1.Memory/GetRoute", grpc.StatusCode.UNAUTHENTICATED
    eventually("the memory server to hear", lambda: grpc_status(site.memory, path, own) == unknown)


def sign_in(site, name="desk", password=PASSWORD, **headers):
    body = {"name": name, "password": password}
    return request(f"{site.coordinator.url}/api/v1/session", body, headers=headers)


def test_passwords_are_limited_and_no_secret_is_stored(site):
    assert site.ask("account", "list") == []
    assert "from 10 to 200" in site.refusal("account", "add", "desk", "--role", "viewer", stdin="x")
    site.ask("account", "add", "desk", "--role", "operator", stdin=f"{PASSWORD}\r\n")
    token = site.ask("token", "create", "wall", "--role", "viewer")["secret"]
    status, headers, _ = sign_in(site)
    cookie = headers["Set-Cookie"]
    assert status == 200 and "HttpOnly" in cookie and "SameSite=Strict" in cookie

    wrong = [sign_in(site, password="wrong password") for _ in range(6)]
    assert [status for status, *_ in wrong] == [401] * 5 + [429]
    assert sign_in(site)[0] == 429
    assert sign_in(site, name="nobody")[2] == wrong[0][2]

    site.coordinator.restart()
    session = {"Cookie": cookie.split(";")[0]}
    places = f"{site.coordinator.url}/api/v1/Site/ListPlaces"
    assert request(places, {}, headers=session)[0] == 200
    site.ask("account", "password", "desk", stdin="another password")
    assert request(places, {}, headers=session)[0] == 401

    files = (site.folder / "cicerone-data/access").rglob("*")
    stored = b"".join(file.read_bytes() for file in files if file.is_file())
    assert b"$argon2id$" in stored
    for secret in [PASSWORD, "another password", token, session["Cookie"].split("=")[1]]:
        assert secret.encode() not in stored


def test_a_revoked_token_ends_its_stream_and_the_first_one_stays_revoked(site):
    token = site.coordinator.new_token("VIEWER", name="wall")
    headers = {"Content-Type": "application/json", "Authorization": f"Bearer {token}"}
    watch = urllib.request.Request(f"{site.coordinator.url}/api/v1/Telemetry/Watch", b"{}", headers)
    with urllib.request.urlopen(watch, timeout=HANG_S) as lines:
        assert json.loads(lines.readline())["result"]["complete"]
        site.ask("token", "revoke", "wall")
        assert json.loads(lines.readlines()[-1])["error"]["code"] == "unauthenticated"

    site.ask("token", "revoke", "admin.token")
    site.coordinator.restart()
    assert "the token is wrong" in site.refusal("place", "list")
    (site.folder / "cicerone-data/admin.token").unlink()
    site.coordinator.restart()
    assert site.ask("place", "list") == []


def test_other_sites_and_names_cannot_use_a_browser_s_session(site):
    site.ask("account", "add", "desk", "--role", "operator", stdin=PASSWORD)
    url, cookie = site.coordinator.url, sign_in(site)[1]["Set-Cookie"].split(";")[0]
    port, token = url.split(":")[-1], site.coordinator.token

    def status(token=None, **headers):
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        return request(
            f"{url}/api/v1/Site/GetSite", {}, token, None, {"Cookie": cookie, **headers}
        )[0]

    assert [status(), status(Origin=url), status(Host=f"fleet.test:{port}")] == [200] * 3
    assert {status(Origin=origin) for origin in ["https://other.test", "null", f"{url}0"]} == {403}
    assert status(Host=f"other.test:{port}", Origin=f"http://other.test:{port}") == 403
    assert status(Content_Type="text/plain") == 400
    assert [status(Origin="https://wall.test"), status(token, Origin="https://wall.test")] == [
        401,
        200,
    ]
    assert sign_in(site, Origin="https://other.test")[0] == 403
    assert "default-src 'self'" in request(url)[1]["Content-Security-Policy"]


def test_one_person_drives_at_a_time_and_what_each_did_is_recorded(site):
    tokens = {name: site.coordinator.new_token("OPERATOR", name=name) for name in ["day", "night"]}
    day, night = ({"CICERONE_TOKEN": token} for token in tokens.values())
    step = ["robot", "step", "teacher", "--turn", 10]
    assert site.ask(*step, **day)["controlled_by"] == "day"
    assert '"day" controls "teacher"' in site.refusal(*step, **night)
    assert '"day" controls "teacher"' in site.refusal(*step)
    assert "does not allow taking over" in site.refusal("robot", "take", "teacher", **night)
    assert "does not allow teaching" in site.refusal("teach", "start", "teacher", **day)
    assert site.ask("robot", "stop", "--all", **night)[0]["state"] == "stopped"
    site.ask("robot", "take", "teacher")
    assert '"admin.token" controls' in site.refusal("robot", "release", "teacher", **day)
    site.ask("robot", "release", "teacher")
    for _ in range(3):
        site.ask("robot", "halt", "teacher")
    site.ask("account", "add", "desk", "--role", "viewer", stdin=PASSWORD)

    site.coordinator.restart()
    deeds = site.ask("audit", "list", "--limit", 5)
    assert site.ask("deed", "list", "--limit", 5) == deeds
    assert [(deed["by"], deed["action"]) for deed in reversed(deeds)] == [
        ("day", "OrderRobot"),
        ("night", "StopAllRobots"),
        ("admin.token", "TakeControl"),
        ("admin.token", "OrderRobot"),
        ("admin.token", "AddAccount"),
    ]
    assert json.loads(deeds[0]["detail"]) == {
        "name": "desk",
        "role": "ROLE_VIEWER",
        "password": "…",
    }
    site.await_robot()
    site.agent.kill()
    assert "could not be reached: teacher" in site.refusal("robot", "stop", "--all")


def test_a_visitor_screen_commands_only_its_own_robot(site):
    site.teach("door")
    own, other = (
        site.coordinator.new_token("VISITOR", robot=name) for name in ["teacher", "other"]
    )

    def visit(rpc, token, **fields):
        status, _, body = request(f"{site.coordinator.url}/api/v1/Visitors/{rpc}", fields, token)
        return json.loads(body) if status == 200 else status

    parcel = site.ask("mission", "submit", "--step", "confirm Take it", "--robot", "teacher")
    eventually("the robot to ask", lambda: visit("GetVisit", own).get("mission"))
    assert visit("ConfirmVisit", other, id=parcel["id"]) == 404
    assert [visit("EndVisit", own), visit("StartVisit", own, destination="door")] == [409, 409]
    assert (
        visit("ConfirmVisit", own, id=parcel["id"])["mission"]["state"] == "MISSION_STATE_SUCCEEDED"
    )

    assert [choice["name"] for choice in visit("GetChoices", own)["destinations"]] == ["door"]
    mission = site.coordinator.ended(visit("StartVisit", own, destination="door")["mission"])
    assert (mission["state"], mission["by"]) == ("MISSION_STATE_SUCCEEDED", "visitor:teacher")
