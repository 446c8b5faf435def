//! The OpenAPI description. Its calls and schemas are made from the protocol, with its comments, and
//! from the policy, so it cannot drift from either. `openapi.json` has the rest.

use prost_reflect::{FieldDescriptor, FileDescriptor, Kind, MethodDescriptor};
use serde_json::{Map, Value, json};

use super::gateway::{LINES_OF_JSON, is_offered};
use crate::guard::Rule;
use crate::json;

pub(super) fn description() -> Value {
    let mut description: Value =
        serde_json::from_str(include_str!("openapi.json")).unwrap_or_default();
    description["info"]["version"] = env!("CARGO_PKG_VERSION").into();
    let mut schemas = Schemas::default();
    for method in json::methods().into_iter().filter(is_offered) {
        let path = format!("/api/v1/{}/{}", method.parent_service().name(), method.name());
        description["paths"][path] = json!({ "post": operation(&method, &mut schemas) });
    }
    for (name, schema) in schemas.0 {
        description["components"]["schemas"][name] = schema;
    }
    description
}

fn operation(method: &MethodDescriptor, schemas: &mut Schemas) -> Value {
    let service = method.parent_service().name();
    let [input, output] =
        [method.input(), method.output()].map(|kind| schemas.of(Kind::Message(kind)));
    let answer = match method.is_server_streaming() {
        false => {
            json!({ "description": "The answer.", "content": { "application/json": { "schema": output } } })
        }
        true => json!({
            "description": "A line of JSON for each answer. If the call fails on the way, the last line says why.",
            "content": { LINES_OF_JSON: { "schema": { "oneOf": [
                { "type": "object", "required": ["result"], "properties": { "result": output } },
                { "$ref": "#/components/schemas/Failure" },
            ] } } },
        }),
    };
    let mut operation = json!({
        "operationId": method.name(),
        "tags": [service],
        "description": comment(method.parent_file(), method.path()),
        "requestBody": { "required": true, "content": { "application/json": { "schema": input } } },
        "responses": { "200": answer, "default": { "$ref": "#/components/responses/Failure" } },
    });
    match Rule::of(service, method.name()).and_then(|rule| rule.roles) {
        Some(roles) => operation["x-roles"] = json!(roles),
        None => operation["security"] = json!([]),
    }
    operation
}

/// The messages and enumerations that have been referred to, by name.
#[derive(Default)]
struct Schemas(Map<String, Value>);

impl Schemas {
    fn of(&mut self, kind: Kind) -> Value {
        match kind {
            Kind::Message(message) => self.named(message.full_name(), |schemas| {
                let fields = message.fields().map(|field| (field.name().to_owned(), schemas.of_field(&field)));
                json!({
                    "type": "object",
                    "description": comment(message.parent_file(), message.path()),
                    "properties": Map::from_iter(fields),
                })
            }),
            Kind::Enum(kind) => self.named(kind.full_name(), |_| {
                json!({ "type": "string", "enum": Vec::from_iter(kind.values().map(|value| value.name().to_owned())) })
            }),
            Kind::Bool => json!({ "type": "boolean" }),
            Kind::String => json!({ "type": "string" }),
            Kind::Bytes => json!({ "type": "string", "contentEncoding": "base64" }),
            Kind::Double | Kind::Float => json!({ "type": "number" }),
            Kind::Uint32 | Kind::Uint64 | Kind::Fixed32 | Kind::Fixed64 => json!({ "type": "integer", "minimum": 0 }),
            _ => json!({ "type": "integer" }),
        }
    }

    fn of_field(&mut self, field: &FieldDescriptor) -> Value {
        let item = self.of(field.kind());
        let mut schema =
            if field.is_list() { json!({ "type": "array", "items": item }) } else { item };
        let mut text = comment(field.parent_file(), field.path());
        if let Some(group) = field.containing_oneof().filter(|group| group.fields().len() > 1) {
            let names = Vec::from_iter(group.fields().map(|field| field.name().to_owned()));
            text = format!("{text} Only one of {} is set.", names.join(", ")).trim().to_owned();
        }
        if !text.is_empty() {
            schema["description"] = text.into();
        }
        schema
    }

    fn named(&mut self, full_name: &str, describe: impl FnOnce(&mut Self) -> Value) -> Value {
        let name = full_name.trim_start_matches(json::PACKAGE).trim_start_matches('.');
        if !self.0.contains_key(name) {
            self.0.insert(name.to_owned(), Value::Null);
            self.0[name] = describe(self);
        }
        json!({ "$ref": format!("#/components/schemas/{name}") })
    }
}

/// The comment above something in a `.proto` file, as one line.
fn comment(file: FileDescriptor, path: &[i32]) -> String {
    let mut locations =
        file.file_descriptor_proto().source_code_info.iter().flat_map(|info| &info.location);
    let text = locations
        .find(|location| location.path == path)
        .map_or("", |found| found.leading_comments());
    Vec::from_iter(text.split_whitespace()).join(" ")
}
