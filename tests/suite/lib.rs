//! Runs one test under every protocol.

use proc_macro::TokenStream;

/// Every protocol that the tests and the fuzz targets run under.
const PROTOCOLS: &[u32] = &[1, 2, 3];

/// Makes the tests `name::v1`, `name::v2` and so on of a `fn name(protocol: Protocol)`, which may be
/// `async`. `#[every_protocol(from = 2)]` leaves out the earlier ones.
#[proc_macro_attribute]
pub fn every_protocol(from: TokenStream, function: TokenStream) -> TokenStream {
    let words = Vec::from_iter(function.clone().into_iter().map(|token| token.to_string()));
    let keyword = words.iter().position(|word| word == "fn").expect("a function");
    let name = &words[keyword + 1];
    let (head, wait) = match words[..keyword].iter().any(|word| word == "async") {
        true => ("#[tokio::test] async", ".await"),
        false => ("#[test]", ""),
    };
    let test =
        |number| format!("{head} fn v{number}() {{ super::{name}({}){wait} }}", path(number));
    let tests = String::from_iter(numbers(from).into_iter().map(test));
    TokenStream::from_iter([function, format!("mod {name} {{ {tests} }}").parse().unwrap()])
}

/// The array of all protocols, or with `protocols!(from = 2)` of the later ones.
#[proc_macro]
pub fn protocols(from: TokenStream) -> TokenStream {
    let paths = Vec::from_iter(numbers(from).into_iter().map(path));
    format!("[{}]", paths.join(", ")).parse().unwrap()
}

fn numbers(from: TokenStream) -> Vec<u32> {
    let words = Vec::from_iter(from.into_iter().map(|token| token.to_string()));
    let first = match &Vec::from_iter(words.iter().map(String::as_str))[..] {
        [] => Some(PROTOCOLS[0]),
        ["from", "=", number] => number.parse().ok(),
        _ => None,
    };
    let start = PROTOCOLS.iter().position(|&number| Some(number) == first);
    PROTOCOLS[start.expect("nothing, or `from = N` with N among PROTOCOLS")..].to_vec()
}

fn path(number: u32) -> String {
    format!("::tenderstake_core::Protocol::V{number}")
}
