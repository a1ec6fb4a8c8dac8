//! The parts of the OpenAPI document that utoipa cannot generate from the routes.

use serde_json::{Value, json};
use utoipa::OpenApi;

use crate::job;
use crate::server::admission::LOCAL_ONLY_JOB;
use crate::server::error::ErrorBody;
use crate::server::readings::Readings;

#[derive(OpenApi)]
#[openapi(
    info(
        title = "aurig",
        description = "Runs the jobs of one binaural listening room."
    ),
    components(schemas(ErrorBody, Readings))
)]
struct Document;

/// The document before any route is added. It has the schemas that no route names.
pub fn base() -> utoipa::openapi::OpenApi {
    Document::openapi()
}

/// Adds the jobs as the command line defines them, and what holds for every route.
pub fn complete(generated: &utoipa::openapi::OpenApi) -> Value {
    let mut document = json!(generated);
    add_job_schemas(&mut document);
    document["components"]["securitySchemes"] =
        json!({"token": {"type": "http", "scheme": "bearer"}});
    document["security"] = json!([{"token": []}]);
    if let Some(info) = document["info"].as_object_mut() {
        info.remove("license");
    }
    add_error_responses(&mut document);
    document
}

/// Adds a schema for each job, and makes the schema `Form` a choice among them.
fn add_job_schemas(document: &mut Value) {
    let schemas = &mut document["components"]["schemas"];
    let mut references = Vec::new();
    for job in job::json::schemas() {
        if job.name != LOCAL_ONLY_JOB {
            let schema_name = format!("form.{}", job.name.replace(' ', "-"));
            references.push(reference(&schema_name));
            schemas[schema_name] = job.schema;
        }
    }
    schemas["Form"] = json!({
        "description": "A command with its arguments. `rig` may be left out. Paths are relative to the data folder.",
        "oneOf": references,
    });
}

/// Gives every operation the same default response, which describes an error.
fn add_error_responses(document: &mut Value) {
    let error_response = json!({
        "description": "400 bad input, 401 no token or a wrong one, 403 out of bounds, 404 not there, \
                        409 not now, 413 too large, 429 too many, 503 shutting down",
        "content": {"application/json": {"schema": reference("Complaint")}},
    });
    let Some(paths) = document["paths"].as_object_mut() else {
        return;
    };
    for operations in paths.values_mut().filter_map(Value::as_object_mut) {
        for operation in operations.values_mut() {
            operation["responses"]["default"] = error_response.clone();
        }
    }
}

fn reference(schema_name: &str) -> Value {
    json!({"$ref": format!("#/components/schemas/{schema_name}")})
}
