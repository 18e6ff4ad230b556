//! A node's address, as people write it.

use reqwest::Url;

/// The URL that `text` stands for, or why there is none.
pub fn parse(text: &str) -> Result<Url, String> {
    let (scheme, rest) = text.split_once("://").unwrap_or(("http", text));
    let scheme = match scheme.to_ascii_lowercase().as_str() {
        "http" | "tcp" => "http",
        "https" => "https",
        _ => return Err("the scheme must be http, https or tcp".into()),
    };
    // A URL parser would take a lone number for an IPv4 address.
    let (authority, path) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
    let port = authority.strip_prefix(':').unwrap_or(authority);
    let spelled = if !port.is_empty() && port.bytes().all(|byte| byte.is_ascii_digit()) {
        let port = port.parse::<u16>().ok().filter(|&port| port > 0);
        format!("{scheme}://127.0.0.1:{}{path}", port.ok_or("a port is from 1 to 65535")?)
    } else {
        format!("{scheme}://{rest}")
    };
    Url::parse(&spelled).map_err(|error| format!("{error}; write it like 127.0.0.1:26657"))
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn a_bare_port_is_on_loopback() {
        for (text, url) in [
            ("34101", "http://127.0.0.1:34101/"),
            (":34101", "http://127.0.0.1:34101/"),
            ("34101/", "http://127.0.0.1:34101/"),
            ("tcp://:34101", "http://127.0.0.1:34101/"),
            ("HTTP://34101", "http://127.0.0.1:34101/"),
            ("https://34101/key", "https://127.0.0.1:34101/key"),
            ("localhost:34101", "http://localhost:34101/"),
            ("tcp://10.0.0.1:26657", "http://10.0.0.1:26657/"),
            ("[::1]:26657", "http://[::1]:26657/"),
            ("https://me:secret@rpc.example/1", "https://me:secret@rpc.example/1"),
        ] {
            assert_eq!(parse(text).map(String::from).as_deref(), Ok(url), "{text}");
        }
    }

    #[test]
    fn what_is_no_address_says_why() {
        for (text, cause) in [
            ("0", "from 1 to 65535"),
            ("266570", "from 1 to 65535"),
            ("2130706433", "from 1 to 65535"),
            ("", "like 127.0.0.1:26657"),
            ("localhost:2665x", "like 127.0.0.1:26657"),
            ("unix:///run/rpc.sock", "http, https or tcp"),
        ] {
            assert!(parse(text).is_err_and(|why| why.contains(cause)), "{text}");
        }
    }
}
