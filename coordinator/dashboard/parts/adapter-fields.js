// The usual settings of each adapter, as fields of a form. examples/devices explains every key.

/**
 * @typedef {object} Field
 * @property {string} key A dotted key of TOML
 * @property {string} label
 * @property {string} [example]
 * @property {"text" | "long" | "number" | "input"} kind An input is a number or "not 3". Long text takes a whole row.
 * @property {boolean} [isOptional]
 * @typedef {"door" | "lift" | "alarm"} DeviceKind
 */

/** @type {(key: string, label: string, example?: string, kind?: Field["kind"]) => Field} */
const needed = (key, label, example, kind = "text") => ({ key, label, example, kind });
/** @type {typeof needed} */
const optional = (key, label, example, kind) => ({ ...needed(key, label, example, kind), isOptional: true });

const MODULE = [needed("address", "Address", "192.168.1.20:502"), optional("unit", "Unit", "1", "number")];
const RELAYS = [
  optional("pulse_ms", "Pulse in ms", "", "number"),
  optional("heartbeat_coil", "Heartbeat coil", "", "number"),
];
const CONTACTS = [
  needed("open_input", "Input for open", "", "input"),
  optional("closed_input", "Input for closed", "", "input"),
];
const POINTER = optional("pointer", "JSON pointer", "/state", "long");
const DOOR_VALUES = [
  optional("values.open", "Value for open", "open"),
  optional("values.closed", "Value for closed", "closed"),
];
const ALARM_VALUES = [optional("values.on", "Value for on", "on"), optional("values.off", "Value for off", "off")];
const LIVENESS = [
  optional("ask.topic", "Topic to ask for it"),
  optional("ask.payload", "Payload to ask"),
  optional("availability.topic", "Last will's topic"),
  optional("max_age_ms", "Believed for ms", "", "number"),
];
const AUTHORIZATION = optional("headers.Authorization", "Authorization header", "Bearer …", "long");
const LIFT_NAME = needed("lift_name", "The lift's name in its messages", "east", "long");

/**
 * By the value of the key `protocol`. A lift's fields depend on its own names for its floors.
 * @type {Record<string, {label: string, advice: string, fields: (floors: string[]) => Record<DeviceKind, Field[]>}>}
 */
export const PROTOCOLS = {
  modbus: {
    label: "Modbus TCP",
    advice: "Coils and inputs count from 0. “not 3” is input 3 with its sense turned round.",
    fields: (floors) => ({
      door: [
        ...MODULE,
        ...CONTACTS,
        needed("open_coil", "Coil that opens it", "", "number"),
        optional("fault_input", "Input for a fault", "", "input"),
        ...RELAYS,
      ],
      lift: [
        ...MODULE,
        ...floors.flatMap((floor) => [
          needed(`floors.${JSON.stringify(floor)}.call_coil`, `Coil that calls to ${floor}`, "", "number"),
          needed(`floors.${JSON.stringify(floor)}.at_input`, `Input for at ${floor}`, "", "input"),
        ]),
        ...CONTACTS,
        needed("hold_coil", "Coil that holds it open", "", "number"),
        optional("full_input", "Input for full", "", "input"),
        optional("request_coil", "Coil for sole use", "", "number"),
        optional("granted_input", "Input for granted", "", "input"),
        optional("fire_input", "Input for fire", "", "input"),
        optional("out_of_service_input", "Input for a fault", "", "input"),
        ...RELAYS,
      ],
      alarm: [...MODULE, needed("input", "Input for on", "not 3", "input")],
    }),
  },
  mqtt: {
    label: "MQTT",
    advice: "It uses the broker that the coordinator was started with.",
    fields: () => ({
      door: [
        needed("open.topic", "Topic to open", "doors/ward/set"),
        optional("open.payload", "Payload to open"),
        optional("close.topic", "Topic to close"),
        optional("close.payload", "Payload to close"),
        needed("state_topic", "Topic of its state", "doors/ward/contact", "long"),
        POINTER,
        ...DOOR_VALUES,
        ...LIVENESS,
      ],
      lift: [
        LIFT_NAME,
        needed("request_topic", "Topic of requests", "lifts/requests"),
        needed("state_topic", "Topic of its state", "lifts/states"),
        ...LIVENESS,
      ],
      alarm: [needed("state_topic", "Topic of its state", "fire/east", "long"), POINTER, ...ALARM_VALUES, ...LIVENESS],
    }),
  },
  http: {
    label: "HTTP",
    advice: "A request with a body is a POST, and one without is a GET.",
    fields: () => ({
      door: [
        needed("open.url", "URL to open"),
        optional("open.body", "Body to open"),
        optional("close.url", "URL to close"),
        optional("close.body", "Body to close"),
        needed("state.url", "URL of its state", "", "long"),
        POINTER,
        ...DOOR_VALUES,
        AUTHORIZATION,
      ],
      lift: [
        LIFT_NAME,
        needed("request_url", "URL for requests", "", "long"),
        needed("state_url", "URL of its state", "", "long"),
        AUTHORIZATION,
      ],
      alarm: [needed("state.url", "URL of its state", "", "long"), POINTER, ...ALARM_VALUES, AUTHORIZATION],
    }),
  },
};
