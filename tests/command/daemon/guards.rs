//! Requests that the daemon must refuse, and that must leave it working.

use std::fs;
use std::os::unix::fs::symlink;

use serde_json::json;

use super::{Daemon, quick_job, send};
use crate::fixtures::sandbox::{RIG, Sandbox};

#[test]
fn every_route_needs_the_token() {
    let (_sandbox, daemon) = Daemon::with_rig("");
    let document = daemon.get("openapi.json");
    let mut routes = vec![("GET".to_owned(), "/api/files/a/b".to_owned())];
    for (path, methods) in document["paths"].as_object().unwrap() {
        let path = path.replace("{id}", "1").replace("{path}", "rig.toml");
        let methods = methods.as_object().unwrap().keys();
        routes.extend(methods.map(|method| (method.to_uppercase(), path.clone())));
    }
    assert!(routes.contains(&("POST".into(), "/api/jobs".into())));

    let token = &daemon.token;
    let form = quick_job().to_string();
    for (method, path) in routes {
        let body = if method == "POST" { &form } else { "" };
        send(daemon.anonymous(&method, &path), body).assert_status(401, "token is missing");
        for wrong in [&token[1..], &format!("{token}0"), &"0".repeat(token.len())] {
            let request = daemon.anonymous(&method, &path);
            let request = request.header("Authorization", format!("Bearer {wrong}"));
            send(request, body).assert_status(401, "token is wrong");
        }
    }
    assert_eq!(daemon.get("jobs"), json!([]));
    assert_eq!(send(daemon.anonymous("GET", "/"), "").status, 200);
}

#[test]
fn a_foreign_origin_or_host_is_refused_even_with_the_token() {
    let sandbox = Sandbox::with_rig(RIG);
    let daemon = Daemon::start(&sandbox, "rig.toml --allow-host lab.example");
    for (name, value, status) in [
        ("Origin", "http://other.example", 403),
        ("Origin", "null", 403),
        ("Host", "other.example", 403),
        ("Origin", &daemon.url, 202),
        ("Host", "lab.example:8440", 202),
    ] {
        let request = daemon.request("POST", "jobs").header(name, value);
        send(request, &quick_job().to_string()).assert_status(status, "");
    }
    assert_eq!(daemon.get("jobs").as_array().unwrap().len(), 2);

    let console = daemon.anonymous("GET", "/").header("Host", "other.example");
    send(console, "").assert_status(403, "--allow-host");
}

#[test]
fn no_path_leads_out_of_the_data_folder() {
    let sandbox = Sandbox::with_rig(RIG);
    sandbox.run_json("measure rig.toml --out run");
    let daemon = Daemon::start(&sandbox, "rig.toml --data data");
    symlink(sandbox.path("run"), sandbox.path("data/link")).unwrap();
    fs::copy(sandbox.path("run/x0y0.sofa"), sandbox.path("data/own.sofa")).unwrap();
    daemon.run(json!({"job": "info", "file": "own.sofa"}));

    for folder in ["../run", sandbox.path("run").to_str().unwrap(), "link"] {
        let file = format!("{folder}/x0y0.sofa");
        let escaped = folder.replace('/', "%2F");
        for route in [
            format!("files/{escaped}%2Fx0y0.sofa"),
            format!("files/{escaped}/x0y0.sofa"),
            format!("files?folder={escaped}"),
            format!("runs/map?folder={escaped}"),
            format!("runs/response?folder={escaped}&yaw=0&speaker=1"),
        ] {
            daemon.fetch(&route).assert_status(403, "outside");
        }
        for (route, form) in [
            ("jobs", json!({"job": "info", "file": file})),
            (
                "jobs",
                json!({"job": "derive", "file": "own.sofa", "reference": file, "out": "a.sofa"}),
            ),
            (
                "jobs",
                json!({"job": "import", "files": ["FC.wav"], "sweep": file, "out": "a.sofa"}),
            ),
            (
                "jobs",
                json!({"job": "measure", "out": format!("{folder}/new")}),
            ),
            (
                "jobs",
                json!({"job": "play", "dataset": "own.sofa", "sound": "s", "also": [file]}),
            ),
            ("estimate", json!({"job": "measure", "out": folder})),
        ] {
            daemon.post(route, form).assert_status(403, "outside");
        }
    }
    daemon
        .fetch("files/../rig.toml")
        .assert_status(403, "outside");
    daemon
        .fetch("files/.aurig/jobs/1.json")
        .assert_status(403, "hidden");
    assert_eq!(
        super::field_of_each(&daemon.get("files")["files"], "path"),
        json!(["own.sofa"])
    );
}

#[test]
fn a_path_is_judged_again_when_its_job_has_its_turn() {
    let (sandbox, daemon) = Daemon::with_rig(super::MANUAL_TABLE);
    let first = daemon.submit(json!({"job": "turn", "yaw": 30}));
    let second = daemon.submit(json!({"job": "measure", "out": "later"}));
    let elsewhere = Sandbox::new();
    symlink(elsewhere.path(""), sandbox.path("later")).unwrap();

    daemon.act_on(first, "cancel");
    let error = daemon.wait_for(second, "failed")["ending"]["error"].to_string();
    assert!(error.contains("outside"), "{error}");
}

#[test]
fn a_client_can_neither_replace_the_rig_nor_bring_its_own() {
    let (sandbox, daemon) = Daemon::with_rig("");
    sandbox.write("loud.toml", RIG.replace("-12", "0"));
    for (form, words) in [
        (json!({"job": "check", "rig": "loud.toml"}), "no other rig"),
        (json!({"job": "init"}), "does not write rig files"),
        (
            json!({"job": "render", "dataset": "a", "sound": "b", "out": "./rig.toml"}),
            "names the rig file",
        ),
    ] {
        daemon.post("jobs", form).assert_status(403, words);
    }
}

#[test]
fn a_request_that_is_too_large_or_makes_no_sense_is_refused_with_the_cause() {
    let (_sandbox, daemon) = Daemon::with_rig("");
    let limit = daemon.get("status")["limits"]["body_bytes"]
        .as_u64()
        .unwrap() as usize;
    let form = quick_job().to_string();
    let padded = |bytes: usize| form.clone() + &" ".repeat(bytes - form.len());
    let nested = format!("{{\"job\": {}", "[".repeat(10_000));

    for (method, route, body, status, words) in [
        ("POST", "jobs", &*padded(limit + 1), 413, "larger than"),
        ("POST", "jobs", &padded(100 * limit), 413, "larger than"),
        ("POST", "jobs", r#"{"job": "check""#, 400, "is not JSON"),
        ("POST", "jobs", &nested, 400, "is not JSON"),
        ("POST", "jobs", "job=check", 400, "must be a JSON object"),
        ("POST", "jobs", r#"{"job": "chek"}"#, 400, "`check`"),
        ("POST", "table", r#"{"yaw": "left"}"#, 400, "does not fit"),
        ("GET", "jobs/one", "", 400, ""),
        ("GET", "jobs/7", "", 404, "no job 7"),
        ("GET", "jobs/7/events?wait=nan", "", 400, "`wait`"),
        ("GET", "files/absent", "", 404, "no file absent"),
        ("GET", "nothing", "", 404, "no such route"),
        ("GET", "stop", "", 405, "another method"),
        ("POST", "jobs", &padded(limit), 202, ""),
    ] {
        send(daemon.request(method, route), body).assert_status(status, words);
    }
    daemon.wait_for(1, "done");
}
