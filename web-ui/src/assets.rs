//! The built front end.

use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;

const FILES: [(&str, &str, &[u8]); 4] = [
    ("/", "text/html; charset=utf-8", include_bytes!("../dist/index.html")),
    ("/app.js", "text/javascript; charset=utf-8", include_bytes!("../dist/app.js")),
    ("/app.css", "text/css; charset=utf-8", include_bytes!("../dist/app.css")),
    ("/licenses.txt", "text/plain; charset=utf-8", include_bytes!("../dist/licenses.txt")),
];

pub fn router() -> Router {
    FILES.into_iter().fold(Router::new(), |router, (path, kind, bytes)| {
        router.route(path, get(async move || ([(CONTENT_TYPE, kind)], bytes)))
    })
}
