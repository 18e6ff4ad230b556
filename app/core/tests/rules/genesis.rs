use serde_json::{Value, json};
use tenderstake_core::genesis::{Document, EngineKey};
use tenderstake_core::primitives::to_base64;

use crate::court::Court;

fn file() -> Value {
    let validators: Vec<_> = (Court::new().cast.genesis.validators().iter())
        .map(|v| json!({"name": v.name, "pub_key": EngineKey::Ed25519(v.key), "stake": "25", "reporter": v.reporter}))
        .collect();
    json!({
        "genesis_time": "2026-01-01T00:00:00Z",
        "chain_id": "court",
        "initial_height": "1",
        "consensus_params": {"block": {"max_bytes": "4194304"}},
        "app_state": {"reward": "2.5", "grace": "20s", "validators": validators},
    })
}

fn check(mut file: Value, path: &str, value: Value) -> Result<tenderstake_core::Genesis, String> {
    *file.pointer_mut(path).unwrap() = value;
    let document =
        Document::parse(file.to_string().as_bytes()).map_err(|error| error.to_string())?;
    document.check().map_err(|error| error.to_string())
}

#[test]
fn a_bad_genesis_names_its_fault() {
    let first = |field: &str| file()["app_state"]["validators"][0][field].clone();
    for (path, value, fault) in [
        (
            "/app_state/validators/2/pub_key",
            first("pub_key"),
            r#"duplicate key: validator 0 ("node0") and validator 2"#,
        ),
        ("/app_state/validators/2/reporter", first("reporter"), "duplicate reporter"),
        ("/app_state/validators/2/name", first("name"), "duplicate name"),
        ("/app_state/validators/2/name", json!(""), "needs a name"),
        ("/app_state/validators/1/stake", json!(0), r#"validator 1 ("node1") has zero stake"#),
        ("/app_state/validators/1/stake", json!("-1"), "app_state.validators[1].stake"),
        ("/app_state/validators/1/stake", json!(u64::MAX), "too much total power"),
        ("/app_state/validators/1/stake", json!(75), "a share of 50.00%"),
        (
            "/app_state/validators/1/pub_key/value",
            json!(to_base64([0; 32])),
            "not a usable ed25519 key",
        ),
        ("/app_state/validators/1/reporter", json!("cosmos1oops"), "is not a cosmos1… address"),
        ("/app_state/validators", json!([]), "there are 0 validators"),
        ("/app_state/reward", json!("-2"), "app_state.reward"),
        ("/app_state/grace", json!("0s"), "the grace"),
        ("/chain_id", json!("x".repeat(51)), "the chain id"),
        ("/consensus_params/block/max_bytes", json!("100000"), "to hold any evidence"),
    ] {
        let error = check(file(), path, value).unwrap_err();
        assert!(error.contains(fault), "{error}");
    }
}

#[test]
fn a_third_gets_a_warning() {
    let warnings = |stake: u64| {
        check(file(), "/app_state/validators/1/stake", json!(stake)).unwrap().warnings()
    };
    assert_eq!(warnings(37), [""; 0]);
    assert_eq!(warnings(74).len(), 1);
    assert!(warnings(38)[0].starts_with("node1 has a share of 33.62%"));
}

#[test]
fn the_engines_list_must_agree() {
    let written = Document::parse(file().to_string().as_bytes()).unwrap().to_json();
    let with_power =
        |power: &str| check(written.parse().unwrap(), "/validators/0/power", json!(power));
    assert_eq!(with_power("25").unwrap(), *Court::new().cast.genesis);
    assert!(
        with_power("26").unwrap_err().contains("has power 26 in one and stake 25 in the other")
    );
    assert!(with_power("0").unwrap_err().contains("zero stake"));
}
