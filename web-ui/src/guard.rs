//! Who may ask: the checks of Host, Origin and token that every request passes.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use phyflow_runtime::Error;
use subtle::ConstantTimeEq;

use crate::routes::Refusal;
use crate::{App, Options};

const SHORTEST_TOKEN: usize = 16;
const HEADERS: [(&str, &str); 4] = [
    (
        "content-security-policy",
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'",
    ),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "no-referrer"),
    ("cache-control", "no-store"),
];

pub fn check_options(options: &Options) -> Result<(), Error> {
    let is_sound = |token: &str| {
        token.len() >= SHORTEST_TOKEN
            && token.chars().all(|c| c.is_ascii_alphanumeric() || "-_.~".contains(c))
    };
    let advice = format!(
        "set PHYFLOW_TOKEN or --token to {SHORTEST_TOKEN} or more random letters and digits"
    );
    match &options.token {
        Some(token) if !is_sound(token) => {
            Err(Error::usage("the token is too short, or has characters that a URL cannot")
                .help(advice))
        }
        None if !options.address.ip().is_loopback() || !options.hosts.is_empty() => {
            Err(Error::usage("a server that other machines can reach needs a token").help(advice))
        }
        _ => Ok(()),
    }
}

fn text<'a>(request: &'a Request, name: &str) -> Option<&'a str> {
    request.headers().get(name).map(|value| value.to_str().unwrap_or("?"))
}

/// A name that an outsider controls could be made to lead here. The port may be a tunnel's.
fn is_own_host(options: &Options, host: &str) -> bool {
    let Some(authority) = host.parse::<Authority>().ok().filter(|_| !host.contains('@')) else {
        return false;
    };
    let (name, own) = (authority.host(), options.address.ip());
    match name.trim_matches(['[', ']']).parse::<IpAddr>() {
        Ok(address) => address.is_loopback() || address == own || own.is_unspecified(),
        Err(_) => options
            .hosts
            .iter()
            .map(String::as_str)
            .chain(["localhost"])
            .any(|known| known.eq_ignore_ascii_case(name)),
    }
}

fn is_foreign(options: &Options, request: &Request) -> bool {
    let Some(host) = text(request, "host").filter(|host| is_own_host(options, host)) else {
        return true;
    };
    let is_own_origin = |origin: &str| {
        origin
            .strip_prefix("http://")
            .or(origin.strip_prefix("https://"))
            .is_some_and(|rest| rest.eq_ignore_ascii_case(host))
    };
    // A browser leaves the Origin out of a plain GET, such as that of an image.
    let is_from_elsewhere = request.uri().path() != "/"
        && matches!(text(request, "sec-fetch-site"), Some("cross-site" | "same-site"));
    is_from_elsewhere || !text(request, "origin").is_none_or(is_own_origin)
}

/// Cookies are shared among the ports of a host.
fn cookie_name(options: &Options) -> String {
    format!("phyflow{}=", options.address.port())
}

pub async fn admit(State(app): State<Arc<App>>, request: Request, next: Next) -> Response {
    let options = &app.options;
    let in_query = request
        .uri()
        .query()
        .into_iter()
        .flat_map(|query| query.split('&'))
        .find_map(|pair| pair.strip_prefix("token="));
    let cookie = cookie_name(options);
    let in_cookies = text(&request, "cookie")
        .into_iter()
        .flat_map(|all| all.split(';'))
        .filter_map(|each| each.trim().strip_prefix(&cookie));
    let bearer = text(&request, "authorization").and_then(|value| value.strip_prefix("Bearer "));
    let shown: Vec<_> = in_query.into_iter().chain(bearer).chain(in_cookies).collect();
    let is_allowed = options.token.as_ref().is_none_or(|token| {
        shown.iter().any(|shown| shown.as_bytes().ct_eq(token.as_bytes()).into())
    });
    let keep = options
        .token
        .as_ref()
        .filter(|_| is_allowed && in_query.is_some())
        .map(|token| format!("{cookie}{token}; HttpOnly; SameSite=Strict; Path=/"));
    let mut response = if is_foreign(options, &request) {
        Refusal(
            StatusCode::FORBIDDEN,
            Error::new("the request has a foreign Host or Origin")
                .help("to use another name for this machine, give --allow-host"),
        )
        .into_response()
    } else if is_allowed {
        let mut response = next.run(request).await;
        response
            .headers_mut()
            .extend(keep.and_then(|cookie| Some((header::SET_COOKIE, cookie.parse().ok()?))));
        response
    } else {
        Refusal(
            StatusCode::UNAUTHORIZED,
            Error::new("the token is missing or wrong")
                .help("add ?token=... to the address, or send Authorization: Bearer ..."),
        )
        .into_response()
    };
    for (name, value) in HEADERS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}
