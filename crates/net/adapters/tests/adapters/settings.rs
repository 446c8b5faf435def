use std::collections::BTreeSet;
use std::fs;

use cicerone_adapters::mqtt::Broker;
use cicerone_adapters::{AlarmAdapter, BadAdapter, DoorAdapter, LiftAdapter};

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../../examples/devices");

fn kind(file: &str, text: &str) -> Result<&'static str, BadAdapter> {
    match file.split('-').next() {
        Some("door") => text.parse().map(|it: DoorAdapter| it.kind()),
        Some("lift") => text.parse().map(|it: LiftAdapter| it.kind()),
        _ => text.parse().map(|it: AlarmAdapter| it.kind()),
    }
}

#[test]
fn every_example_is_accepted_with_its_optional_keys_too() {
    let mut seen = BTreeSet::new();
    for path in fs::read_dir(EXAMPLES).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_name().unwrap().to_str().unwrap();
        let Some(name) = name.strip_suffix(".toml") else { continue };
        let (text, words) = (fs::read_to_string(&path).unwrap(), Vec::from_iter(name.split('-')));
        let is_key = |line: &&str| line.split(' ').nth(1) == Some("=");
        let lines = text.lines().map(|it| it.strip_prefix("# ").filter(is_key).unwrap_or(it));
        let with_every_key = Vec::from_iter(lines).join("\n");
        assert_eq!(kind(name, &text), Ok(words[1]), "{name}");
        assert_eq!(kind(name, &with_every_key), Ok(words[1]), "{name}");
        seen.insert(words[..2].join("-"));
    }
    assert_eq!(seen.len(), 9, "three kinds of device in three protocols");
}

#[test]
fn a_mistake_is_refused_with_its_key() {
    #[rustfmt::skip]
    let mistakes = [
        ("door-modbus", "\"modbus\"", "\"bacnet\"", "`protocol`"),
        ("door-modbus", "open_coil = 0", "open_coil = ", "line 7"),
        ("door-modbus", "open_coil", "open_coyl", "open_coyl"),
        ("door-modbus", "open_input = 0", "", "`open_input`"),
        ("door-modbus", "open_coil = 0", "open_coil = 65536", "`open_coil`"),
        ("door-modbus", "= \"not 2\"", "= \"!2\"", "`fault_input`"),
        ("door-modbus", ":502", ":99999", "`address`"),
        ("door-modbus", "io-1.example:502", "", "`address`"),
        ("door-modbus", "renew_ms = 1000", "renew_ms = 1", "`renew_ms`"),
        ("door-modbus", "# pulse_ms = 400", "pulse_ms = 900", "`pulse_ms`"),
        ("door-modbus", "# heartbeat_coil = 15", "heartbeat_coil = 0", "`heartbeat_coil`"),
        ("lift-modbus", "call_coil = 7", "call_coil = 4", "`floors.1.call_coil` has that coil"),
        ("lift-modbus", "at_input = 11", "at_input = 10", ".at_input`"),
        ("lift-modbus", "at_input = 11", "at_input = -1", "`floors.1.at_input`"),
        ("lift-modbus", "request_coil = 5", "", "`granted_input`"),
        ("door-mqtt", "doors/ward/set", "doors/+/set", "`open.topic`"),
        ("door-mqtt", "doors/ward/set", "$SYS/x", "`open.topic`"),
        ("door-mqtt", "doors/ward/set", "a\\u0000b", "`open.topic`"),
        ("door-mqtt", "doors/ward/contact", "doors/#", "`state_topic`"),
        ("door-mqtt", "doors/ward/contact", "doors/ward/set", "`state_topic`"),
        ("door-mqtt", "payload = \"ON\"", "payload = \"ON\", retain = true", "retain"),
        ("door-mqtt", "closed = \"closed\"", "closed = \"OPEN\"", "`values.open`"),
        ("alarm-mqtt", "\"/alarm\"", "\"alarm\"", "`pointer`"),
        ("alarm-mqtt", "on = true", "on = 1.5", "`values.on`"),
        ("lift-mqtt", "lift_name = \"east\"", "", "`lift_name`"),
        ("door-http", "\"POST\"", "\"FETCH\"", "`open.method`"),
        ("door-http", "http://home", "ftp://home", "`open.url`"),
        ("door-http", "Bearer ", "Bearer\\n", "`headers`"),
        ("door-http", "TOKEN\"", "TOKEN", "line 7"),
        ("lift-http", "timeout_ms = 2000", "timeout_ms = 60000", "`timeout_ms`"),
    ];
    for (file, old, new, named) in mistakes {
        let text = fs::read_to_string(format!("{EXAMPLES}/{file}.toml")).unwrap();
        let refusal = kind(file, &text.replacen(old, new, 1)).expect_err(new).to_string();
        assert!(refusal.contains(named) && !refusal.contains("LONG-LIVED"), "{new}: {refusal}");
    }
}

#[test]
fn a_brokers_address_has_a_usual_port_and_is_never_quoted() {
    let address =
        |url| Broker::new(url, None, None).map(|it| it.address()).map_err(|it| it.to_string());
    assert_eq!(address("mqtt://me:secret@broker.example").unwrap(), "broker.example:1883");
    assert_eq!(address("mqtts://broker.example").unwrap(), "broker.example:8883");
    for url in
        ["me:secret@a", "http://me:secret@a", "mqtt://:secret@a", "mqtt://me:secret@a/b", "mqtt://"]
    {
        assert!(!address(url).unwrap_err().contains("secret"), "{url}");
    }
}
