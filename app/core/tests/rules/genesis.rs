use serde_json::{Value, json};
use tenderstake_core::Protocol;
use tenderstake_core::genesis::{Document, EngineKey, GenesisFile};
use tenderstake_core::json::check_numbers;
use tenderstake_core::primitives::to_base64;

use crate::chain::TestChain;

pub fn file() -> Value {
    let validators: Vec<_> = (TestChain::new(Protocol::V1).keys.genesis.validators().iter())
        .map(|v| json!({"name": v.name, "pub_key": EngineKey::Ed25519(v.key), "stake": "25", "reporter": v.reporter}))
        .collect();
    json!({
        "genesis_time": "2026-01-01T00:00:00Z",
        "chain_id": "rules",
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
    assert_eq!(with_power("25").unwrap(), *TestChain::new(Protocol::V1).keys.genesis);
    assert!(
        with_power("26").unwrap_err().contains("has power 26 in one and stake 25 in the other")
    );
    assert!(with_power("0").unwrap_err().contains("zero stake"));
}

/// What `genesis new` writes, with so many equal validators. A launch's checks read only stakes.
fn unlaunched(validators: usize) -> GenesisFile {
    let parsed = Document::parse(file().to_string().as_bytes()).unwrap();
    let mut document =
        GenesisFile::from(Document::new("chain", parsed.genesis_time, 1, parsed.app_state));
    document.app_state.validators = vec![document.app_state.validators[0].clone(); validators];
    document
}

fn launch(mut document: GenesisFile, path: &str, value: Value) -> Result<(), String> {
    *document.consensus_params.pointer_mut(path).unwrap() = value;
    document.check_launch().map_err(|error| error.to_string())
}

#[test]
fn a_launch_refuses_parameters_that_a_running_chain_may_keep() {
    for (path, value, fault) in [
        ("", json!(null), "consensus_params is missing"),
        ("/block", json!({}), "block.max_bytes is missing"),
        ("/block", json!([]), "block is []; it must be an object"),
        ("/block/max_bytes", json!("209715200"), "from 1 to 104857600"),
        ("/block/max_bytes", json!(4_194_304.0), "plain digits"),
        ("/block/max_bytes", json!("+4194304"), "plain digits"),
        ("/block/max_gas", json!("-2"), "block.max_gas"),
        ("/block/max_gas", json!(199_999), "that a transfer asks for"),
        ("/evidence", json!({"max_age": "1000000"}), "max_age_num_blocks is missing"),
        ("/evidence/max_age_duration", json!("48h"), "in nanoseconds"),
        ("/evidence/max_bytes", json!(-1), "evidence.max_bytes"),
        ("/validator", json!({}), "pub_key_types is missing"),
        ("/validator/pub_key_types", json!(["ed25519", "secp256k1eth"]), "pub_key_types"),
        ("/version/app", json!("1"), "state sync"),
        ("/abci/vote_extensions_enable_height", json!("-1"), "0 or more"),
    ] {
        let error = launch(unlaunched(4), path, value.clone()).unwrap_err();
        assert!(error.contains(fault), "{error}");
        let mut running = Document::parse(file().to_string().as_bytes()).unwrap();
        running.consensus_params = unlaunched(4).consensus_params;
        *running.consensus_params.pointer_mut(path).unwrap() = value;
        running.check().unwrap();
    }
    for (path, value) in [
        ("/block/max_bytes", json!(-1)),
        ("/block/max_gas", json!("200000")),
        ("/version", json!({})),
        ("/abci", json!(null)),
    ] {
        launch(unlaunched(4), path, value).unwrap();
    }
    let mut timeless = unlaunched(4);
    timeless.genesis_time = "0001-01-01T00:00:00Z".parse().unwrap();
    assert!(timeless.check_launch().unwrap_err().to_string().contains("the zero time"));
}

#[test]
fn blocks_grow_with_the_validators_until_block_sync_cannot_carry_them() {
    assert_eq!(unlaunched(741).grow_blocks(), None);
    unlaunched(741).check_launch().unwrap();
    for (validators, size) in [(742, 5 << 20), (1249, 6 << 20), (1450, 7 << 20)] {
        let mut document = unlaunched(validators);
        assert!(document.check_launch().unwrap_err().to_string().contains("to hold any evidence"));
        assert_eq!(document.grow_blocks(), Some(size));
        document.check_launch().unwrap();
    }
    assert!(
        launch(unlaunched(200), "/block/max_bytes", json!(-1)).unwrap_err().contains("at most")
    );

    let mut crowd = unlaunched(1500);
    crowd.grow_blocks();
    assert!(crowd.check_launch().unwrap_err().to_string().contains("list fewer validators"));
    // Where a few hold nearly all the stake, proofs are short.
    crowd.app_state.validators[..4].iter_mut().for_each(|entry| entry.stake = 1 << 30);
    crowd.check_launch().unwrap();
}

#[test]
fn a_number_that_a_float_would_round_is_named() {
    let check = |number: &str| {
        let text = format!("{{\"a\\\"1.00000000000000000001\": [-1, 0.1],\n\"reward\": {number}}}");
        check_numbers(text.as_bytes()).map_err(|error| error.to_string())
    };
    for exact in ["2.5", "2.50", "0.1", "7", "18446744073709551615", "\"0.123456789012345678\""] {
        check(exact).unwrap();
    }
    for rounded in [
        "0.123456789012345678",
        "2.500000000000000001",
        "9007199254740993.0",
        "18446744073709551617",
    ] {
        let error = check(rounded).unwrap_err();
        assert!(
            error.starts_with(&format!("line 2: \"reward\" is the number {rounded}")),
            "{error}"
        );
    }
}
