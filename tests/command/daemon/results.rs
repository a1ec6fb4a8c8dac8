//! The routes that give files and views of a run, and the OpenAPI document.

use std::fs;

use serde_json::{Value, json};

use super::{Daemon, SIMULATED_TABLE, field_of_each, send};

fn numbers(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}

#[test]
fn files_are_listed_and_downloaded_whole_or_in_part() {
    let (sandbox, daemon) = Daemon::with_rig("");
    daemon.run(json!({"job": "measure", "out": "night ü"}));
    let bytes = fs::read(sandbox.path("night ü/x0y0.sofa")).unwrap();

    let files = &daemon.get("files")["files"];
    let names = [
        "journal.jsonl",
        "rig-copy.toml",
        "run.json",
        "sweep.wav",
        "x0y0.figures/decay.svg",
        "x0y0.figures/interaural.svg",
        "x0y0.figures/layout.svg",
        "x0y0.figures/quality.svg",
        "x0y0.figures/responses-1.svg",
        "x0y0.html",
        "x0y0.sofa",
    ];
    let mut paths = names.map(|name| format!("night ü/{name}")).to_vec();
    paths.push("rig.toml".into());
    assert_eq!(field_of_each(files, "path"), json!(paths));
    assert_eq!(files[10]["bytes"], bytes.len());
    let takes = &daemon.get("files?folder=night%20%C3%BC/takes")["files"];
    assert_eq!(
        field_of_each(takes, "path"),
        json!(["night ü/takes/x0y0/yaw0-1.wav"])
    );

    let route = "files/night%20%C3%BC/x0y0.sofa";
    assert!(daemon.fetch(route).bytes == bytes);
    let part = send(
        daemon.request("GET", route).header("Range", "bytes=1-3"),
        "",
    );
    assert_eq!(part.status, 206);
    assert_eq!(part.bytes, b"HDF");
}

#[test]
fn the_map_tells_measured_yaws_from_refused_ones() {
    let fault = "[[sim.fault]]\nkind = 'noise'\nyaw = 30";
    let (_sandbox, daemon) = Daemon::with_rig(&format!("{SIMULATED_TABLE}{fault}"));
    let id = daemon.submit(json!({"job": "measure", "out": "run", "yaw": [0, 30]}));
    let summary = &daemon.wait_for(id, "failed")["ending"]["result"];

    let map = daemon.get("runs/map?folder=run");
    assert_eq!(map["speakers"], json!(["Left", "Right"]));
    assert_eq!(
        field_of_each(&map["yaws"], "state"),
        json!(["measured", "refused"])
    );
    assert_eq!(
        map["yaws"][1]["finding"]["code"],
        summary["missing"][0]["code"]
    );
    let snrs = numbers(&map["yaws"][0]["snr_db"]);
    assert_eq!(summary["lowest_snr_db"], snrs[0].min(snrs[1]));

    for (query, words) in [
        ("yaw=30&speaker=1", "no take"),
        ("yaw=0&speaker=0", "from 1 to 2"),
    ] {
        let route = format!("runs/response?folder=run&{query}");
        daemon.fetch(&route).assert_status(400, words);
    }
}

#[test]
fn a_response_is_the_datasets_own_and_arrives_after_the_time_of_flight() {
    let (sandbox, daemon) = Daemon::with_rig(SIMULATED_TABLE);
    daemon.run(json!({"job": "measure", "out": "run", "yaw": -30}));
    let response = daemon.get("runs/response?folder=run&yaw=-30&speaker=2");
    let start = response["early_start"].as_u64().unwrap() as usize;
    let stored = sandbox.sofa_variable("run/x0y0.sofa", "Data.IR");

    for ear in 0..2 {
        let early = numbers(&response["microphones"][ear]["early"]);
        let in_dataset = stored[ear * 9600 + 1..].iter().step_by(2).skip(start);
        assert!(
            early
                .iter()
                .zip(in_dataset)
                .all(|(a, b)| (a - b).abs() < 1e-6)
        );

        // The head faces the loudspeaker, so both ears are as far from it as its centre is.
        let peak = (0..early.len()).max_by(|a, b| early[*a].total_cmp(&early[*b]));
        let arrival = (start + peak.unwrap()) as f64;
        assert!((arrival - 2.1 / 343.0 * 48000.0).abs() < 2.0, "{arrival}");
    }
}

#[test]
fn every_reference_in_the_openapi_document_leads_somewhere() {
    fn references(value: &Value) -> Vec<&str> {
        match value {
            Value::Array(items) => items.iter().flat_map(references).collect(),
            Value::Object(fields) => {
                let below = fields.values().flat_map(references);
                below.chain(value["$ref"].as_str()).collect()
            }
            _ => Vec::new(),
        }
    }

    let (_sandbox, daemon) = Daemon::with_rig("");
    let document = daemon.get("openapi.json");
    let all = references(&document);
    assert!(all.contains(&"#/components/schemas/form.measure"));
    for reference in all {
        assert!(document.pointer(&reference[1..]).is_some(), "{reference}");
    }
}
