use cosmrs::proto::cosmos::tx::v1beta1::TxRaw;
use proptest::prelude::*;
use prost::Message;
use serde_json::{Value, json};
use tenderstake_core::form::Form;
use tenderstake_core::genesis::{Document, EngineReports, GenesisFile, GenesisState};
use tenderstake_core::{Genesis, Protocol, tx};
use tenderstake_proto::{v1, v2};
use tenderstake_suite::{every_protocol, protocols};

use crate::cases::seeded;
use crate::chain::TestChain;

fn file(protocol: Value) -> Vec<u8> {
    let mut file = crate::genesis::file();
    file["app_state"]["protocol"] = protocol;
    file.to_string().into()
}

#[test]
fn the_suite_runs_under_every_protocol_of_this_release() {
    let known = (0..99_u32).filter_map(|number| Protocol::try_from(number).ok());
    assert_eq!(Vec::from_iter(known), protocols!(), "add it to PROTOCOLS in tests/suite/lib.rs");
}

#[every_protocol(from = 2)]
fn a_file_names_its_protocol_or_is_of_the_first(protocol: Protocol) {
    let unnamed = crate::genesis::file().to_string();
    let first = GenesisFile::parse(unnamed.as_bytes()).unwrap();
    assert_eq!(first.check().unwrap().protocol(), Protocol::V1);
    assert_eq!(first.to_json(), Document::parse(unnamed.as_bytes()).unwrap().to_json());
    assert!(!GenesisFile::parse(&file(json!(1))).unwrap().to_json().contains("protocol"));

    let number = protocol.number();
    for named in [json!(number), json!(number.to_string()), json!(f64::from(number))] {
        let written = GenesisFile::parse(&file(named)).unwrap().to_json();
        let genesis = GenesisFile::parse(written.as_bytes()).unwrap().check().unwrap();
        assert_eq!(genesis.protocol(), protocol);
        assert_ne!(genesis, first.check().unwrap());
    }
}

#[test]
fn an_unknown_protocol_is_named_before_its_fields() {
    let state = json!({"novelty": 1, "protocol": 99});
    let whole = json!({"app_state": state}).to_string();
    let mut stored = v2::GenesisVersion { protocol: 99 }.encode_to_vec();
    // A number, where protocol 2 has text.
    stored.extend(b"\x38\x01");
    for error in [
        GenesisFile::parse(whole.as_bytes()).unwrap_err().to_string(),
        GenesisState::parse(state.to_string().as_bytes()).unwrap_err().to_string(),
        Genesis::decode(&stored).unwrap_err().to_string(),
    ] {
        assert!(error.contains("protocol 99 is unknown"), "{error}");
    }
    for odd in [json!(0), json!(null), json!("two"), json!(-1)] {
        let error = GenesisFile::parse(&file(odd)).unwrap_err().to_string();
        assert!(error.starts_with("app_state.protocol"), "{error}");
    }
}

#[every_protocol(from = 2)]
fn a_later_genesis_is_refused_as_a_document_and_extends_the_first_message(protocol: Protocol) {
    let error = Document::parse(&file(json!(protocol))).unwrap_err().to_string();
    assert!(error.contains(&format!("protocol {protocol}")), "{error}");
    assert!(serde_json::from_slice::<Document>(&file(json!(protocol))).is_err());

    let first = Genesis::clone(&TestChain::new(Protocol::V1).keys.genesis);
    let later = first.clone().with_protocol(protocol);
    for genesis in [&first, &later] {
        assert_eq!(Genesis::decode(&genesis.encode()).unwrap(), *genesis);
        assert_eq!(Genesis::decode(&v2::Genesis::from(genesis).encode_to_vec()).unwrap(), *genesis);
    }
    assert_eq!(first.encode(), v1::Genesis::from(&first).encode_to_vec());
    assert_eq!(v1::Genesis::decode(later.encode().as_slice()).unwrap(), v1::Genesis::from(&first));
}

#[every_protocol(from = 2)]
fn a_new_genesis_takes_no_reports_and_any_other_is_warned_of(protocol: Protocol) {
    let parsed = GenesisFile::parse(&file(json!(protocol))).unwrap();
    let mut new = GenesisFile::new("chain", parsed.genesis_time, 1, parsed.app_state);
    new.check_launch().unwrap();
    let warnings = |params: &Value, protocol| EngineReports::of(params).warnings(protocol).len();
    assert_eq!(warnings(&new.consensus_params, Protocol::V1), 0);
    new.take_engine_reports();
    assert_eq!(warnings(&new.consensus_params, protocol), 2);
    assert_eq!(warnings(&new.consensus_params, Protocol::V1), 3);
    assert_eq!(warnings(&Value::Null, Protocol::V1), 3);
    assert_eq!(EngineReports::of(&new.consensus_params).pruning_warning(0), None);

    new.app_state.protocol = Protocol::V1;
    assert!(new.check_launch().unwrap_err().to_string().contains("version.app"));
}

proptest! {
    #![proptest_config(seeded(2000, 7))]

    /// Whatever is done to the bytes, those that pass are the one encoding of what they decode to.
    #[test]
    fn a_transaction_has_one_encoding(
        edits in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>(), 0..3), 0..4),
    ) {
        static TX: std::sync::LazyLock<Vec<u8>> = std::sync::LazyLock::new(|| {
            tx::submit_evidence("chain", &TestChain::new(Protocol::V1).keys.slander(0, 1), None)
        });
        let mut tx = TX.clone();
        for (place, byte, how) in &edits {
            let place = place.index(tx.len());
            match how {
                0 => tx[place] = *byte,
                1 => tx.insert(place, *byte),
                _ => tx.rotate_left(place),
            }
        }
        match Form::check(&tx) {
            Ok(_) => prop_assert_eq!(TxRaw::decode(tx.as_slice()).unwrap().encode_to_vec(), tx),
            Err(_) => prop_assert!(!edits.is_empty()),
        }
    }
}
