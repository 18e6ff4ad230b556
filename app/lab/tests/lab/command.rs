//! `run`, as the binary calls it.

use tenderstake_lab::run;

use crate::args;

const TINY: &str = "--strategies double-vote --rules paper --seeds 2 --duration 2s";

#[test]
fn the_report_is_one_page_with_its_plots() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("report.html");
    run(args(TINY, &["--report", path.to_str().unwrap()])).unwrap();
    let page = std::fs::read_to_string(path).unwrap();
    assert_eq!(page.matches("<svg").count(), 3);
    assert!(!["src=", "href=", "url(", "NaN"].iter().any(|sign| page.contains(sign)));
}

#[test]
fn failures_have_their_exit_codes() {
    let dir = tempfile::tempdir().unwrap();
    let nowhere = dir.path().join("no/such/file");
    let code = |more: &[&str]| run(args(TINY, more)).unwrap_err().exit_code();
    assert_eq!(code(&["--scenario", nowhere.to_str().unwrap()]), 2);
    assert_eq!(code(&["--report", nowhere.to_str().unwrap()]), 4);
    assert_eq!(code(&["--disable", "double-vote"]), 4);
}
