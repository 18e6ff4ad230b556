use std::fs;

use tenderstake_core::Protocol;
use tenderstake_monitor::Monitor;

use crate::support::{FakeChain, FakeNode, Receiver, STAKES, Session, parse};

/// The exit code and the message of a monitor that does not start.
async fn refusal(node: &FakeNode, listen: &str, flags: &[&str]) -> (u8, String) {
    let args = parse(&[&["--node", &node.url(), "--listen", listen], flags].concat()).unwrap();
    let error = Monitor::start(args).await.err().expect("it started");
    (error.exit_code(), error.to_string())
}

#[tokio::test]
async fn bad_flags_are_named_and_secrets_are_not() {
    let node = FakeNode::down(&FakeChain::new(Protocol::LATEST, &STAKES, 5));
    for (listen, flags, cause) in [
        ("127.0.0.1:0", &["--node", "ftp://127.0.0.1"][..], "--node"),
        ("127.0.0.1:0", &["--slack", "hooks/s3cret"], "--slack"),
        ("127.0.0.1:0", &["--telegram", "http://127.0.0.1/s3cret"], "--telegram-chat"),
        ("26665", &[], "--listen"),
    ] {
        let (code, message) = refusal(&node, listen, flags).await;
        assert!(code == 2 && message.contains(cause) && !message.contains("s3cret"), "{message}");
    }
    assert!(!format!("{:?}", parse(&["--discord", "s3cret"]).unwrap()).contains("s3cret"));
    assert!(parse(&["--missed-blocks", "51"]).is_err());
}

#[tokio::test]
async fn a_taken_port_or_a_shared_or_damaged_journal_stops_it() {
    let (node, hook) =
        (FakeNode::down(&FakeChain::new(Protocol::LATEST, &STAKES, 5)), Receiver::start().await);
    let session = Session::start(&[&node], &["--webhook", &hook.url]).await;
    let (code, message) = refusal(&node, &session.url()["http://".len()..], &[]).await;
    assert!(code == 4 && message.contains("in use"), "{message}");

    let state = session.state.path().to_owned();
    let flags = ["--webhook", &hook.url, "--state-dir", state.to_str().unwrap()];
    let (code, message) = refusal(&node, "127.0.0.1:0", &flags).await;
    assert!(code == 4 && message.contains("another monitor"), "{message}");

    let journal = state.read_dir().unwrap().next().unwrap().unwrap().path().with_extension("json");
    let damage = async || {
        fs::write(&journal, "{").unwrap();
        let (code, message) = refusal(&node, "127.0.0.1:0", &flags).await;
        assert!(code == 4 && message.contains("damaged"), "{message}");
        assert_eq!(fs::read(&journal).unwrap(), b"{");
        fs::remove_file(&journal).unwrap();
    };
    session.restart(damage).await;
}
