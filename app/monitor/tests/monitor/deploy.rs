//! The files under `deploy/`.

use std::fs;

use serde_json::{Value, json};

use crate::support::{promtool, repository};

#[test]
fn the_alert_rules_fire_when_they_should() {
    promtool(&["check", "rules", "--lint-fatal", "deploy/prometheus/alerts.yml"], "");
    promtool(&["test", "rules", "deploy/prometheus/alerts.test.yml"], "");
}

#[test]
fn every_grafana_query_is_promql() {
    let text = fs::read_to_string(repository().join("deploy/grafana/tenderstake.json")).unwrap();
    let dashboard: Value = serde_json::from_str(&text.replace("$__rate_interval", "1m")).unwrap();
    let panels = dashboard["panels"].as_array().unwrap().iter();
    let queries = panels.filter_map(|panel| panel["targets"].as_array()).flatten().enumerate();
    let rules: Vec<_> = queries
        .map(|(n, query)| json!({"record": format!("q{n}"), "expr": query["expr"]}))
        .collect();
    assert!(!rules.is_empty());

    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, json!({"groups": [{"name": "grafana", "rules": rules}]}).to_string()).unwrap();
    promtool(&["check", "rules", file.path().to_str().unwrap()], "");
}
