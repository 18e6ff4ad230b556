//! Keys under a passphrase.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;

use serde_json::json;
use tenderstake_harness::{
    Engine, Network, Outcome, Process, Site, binary, edit_json, run, tenderstake, until,
};

fn with_passphrase(site: &Site, passphrase: &str, line: &str) -> Outcome {
    run(site.prepare(&mut tenderstake(line)).env("TENDERSTAKE_PASSPHRASE", passphrase))
}

#[test]
fn an_encrypted_key_shows_its_address_and_hides_its_phrase() {
    let site = Site::default();
    let file = site.path("devnet/keys/cold.json");
    site.run("keys add cold --encrypt").exits(2).says("--passphrase-file");
    with_passphrase(&site, "", "keys add cold --encrypt").exits(2).says("is empty");
    assert!(!file.exists());

    let made = with_passphrase(&site, "caf\u{e9} noir", "keys add cold -o json").ok().json();
    let phrase = made["mnemonic"].as_str().unwrap();
    let stored = fs::read_to_string(&file).unwrap();
    assert!(!stored.contains("mnemonic") && !stored.contains(&phrase[..20]), "{stored}");
    assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o600);
    let public = json!({"name": "cold", "address": made["address"], "encrypted": true});
    assert_eq!(site.run("keys list -o json").ok().json(), json!([public]));
    assert_eq!(site.run("keys show cold -o json").ok().json(), public);

    site.run("keys export cold").exits(2).says("a passphrase is needed");
    with_passphrase(&site, "cafe noir", "keys export cold").exits(2).says("passphrase is wrong");
    fs::write(site.path("old"), "\u{FEFF}cafe\u{301} noir\r\n").unwrap();
    site.run("keys export cold --passphrase-file old").ok().says(phrase);

    fs::write(site.path("new"), "tea \n \n").unwrap();
    site.run("keys encrypt cold --passphrase-file old").exits(2).says("--new-passphrase-file");
    site.run("keys encrypt cold --passphrase-file new --new-passphrase-file old").exits(2);
    assert_eq!(fs::read_to_string(&file).unwrap(), stored);
    site.run("keys encrypt cold --passphrase-file old --new-passphrase-file new").ok();
    site.run("keys export cold --passphrase-file old").exits(2);
    with_passphrase(&site, "tea", "keys export cold").ok().says(phrase);

    let stranger = tenderstake_core::account::Account([1; 20]);
    for (path, value, cause) in [
        ("/address", json!(stranger), "the file was changed"),
        ("/encrypted/memory_kib", json!(u32::MAX), "more than the limit"),
        ("/encrypted/passes", json!(u32::MAX), "more than the limit"),
        ("/encrypted/lanes", json!(0), "not valid"),
        ("/encrypted/salt", json!(""), "not valid"),
        ("/encrypted/nonce", json!("AAAA"), "24 bytes"),
        ("/encrypted/scheme", json!("rot13"), "rot13"),
    ] {
        fs::write(&file, &stored).unwrap();
        edit_json(&file, |key| *key.pointer_mut(path).unwrap() = value);
        site.run("keys export cold --passphrase-file old").exits(2).says(cause);
    }
}

#[test]
fn a_terminal_is_asked_twice_for_a_new_passphrase() {
    let site = Site::default();
    let typing = |first: &str, second: &str| {
        let screen = site.path("screen");
        let mut script = Process::command("script");
        let line = format!("'{}' keys add cold --encrypt", binary("tenderstake").display());
        site.prepare(script.args(["-qec", &line, "/dev/null"]));
        script.stdin(Stdio::piped()).stdout(File::create(&screen).unwrap());
        let mut child = script.spawn().unwrap();
        for (prompt, answer) in [("New passphrase: ", first), ("Again: ", second)] {
            until(prompt, || fs::read_to_string(&screen).unwrap().contains(prompt));
            writeln!(child.stdin.as_ref().unwrap(), "{answer}").unwrap();
        }
        until("the command to end", || child.try_wait().unwrap().is_some());
        child.wait().unwrap().code()
    };
    assert_eq!(typing("tea", "tee"), Some(2));
    assert_eq!(typing("tea", "tea"), Some(0));
    with_passphrase(&site, "tea", "keys export cold").ok();
}

#[test]
fn a_plain_key_that_was_encrypted_still_pays() {
    let network = Network::running(Engine::Pinned, "--block-time 100ms");
    let address = network.run("keys show alice").ok().stdout;
    with_passphrase(&network, "tea", "keys encrypt alice").ok().says("Encrypted");
    assert_eq!(network.run("keys show alice").ok().stdout, address);
    network.run("tx send alice bob 5token").exits(2).says("a passphrase is needed");
    with_passphrase(&network, "tea", "tx send alice bob 5token").ok();
    network.run("balance bob").ok().says("1000000000005");
}

#[test]
fn mistakes_with_keys_are_named() {
    let site = Site::default();
    site.run("keys list").ok().says("tenderstake keys add NAME");
    site.run("keys delete nobody --yes").exits(2).says("no key named nobody");
    for (phrase, cause) in [
        (format!("abandn {}", "abandon ".repeat(11)), "word 1 is not"),
        (format!("{} abut", "abandon ".repeat(11)), "word 12 is not"),
        ("abandon ".repeat(11), "it has 11 words"),
        ("abandon ".repeat(12), "its checksum fails"),
    ] {
        fs::write(site.path("phrase"), phrase).unwrap();
        let mut command = tenderstake("keys add mine --recover");
        run(site.prepare(&mut command).stdin(File::open(site.path("phrase")).unwrap()))
            .exits(2)
            .says(cause);
    }
    site.run("keys add mine").ok().says("unencrypted");
    site.run("keys delete mine --yes").ok().says("Deleted");
}
