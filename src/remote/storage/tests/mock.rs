//! A web server on loopback that answers as a test tells it to, once a connection.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

/// A request that came.
#[derive(Clone)]
pub struct Seen {
    /// How many came before it.
    pub number: usize,
    /// The method and the target.
    pub line: String,
    /// By their names in lower case.
    pub headers: HashMap<String, String>,
}

pub struct Mock {
    pub url: String,
    seen: Arc<Mutex<Vec<Seen>>>,
}

impl Mock {
    pub fn answering(answer: impl Fn(&Seen) -> Vec<u8> + Send + Sync + 'static) -> Self {
        Self::writing(move |request, stream| stream.write_all(&answer(request)))
    }

    pub fn writing(
        answer: impl Fn(&Seen, &mut TcpStream) -> io::Result<()> + Send + Sync + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let seen = Arc::new(Mutex::new(Vec::new()));
        let log = seen.clone();
        thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let number = log.lock().unwrap().len();
                if let Some(request) = read_request(&stream, number) {
                    log.lock().unwrap().push(request.clone());
                    let _ = answer(&request, &mut stream);
                }
            }
        });
        Self { url, seen }
    }

    pub fn seen(&self) -> Vec<Seen> {
        self.seen.lock().unwrap().clone()
    }
}

/// A whole answer. Each of `headers` ends with CRLF.
pub fn reply(status: u16, headers: &str, body: impl AsRef<[u8]>) -> Vec<u8> {
    let body = body.as_ref();
    let length = body.len();
    let head = format!(
        "HTTP/1.1 {status} X\r\nConnection: close\r\nContent-Length: {length}\r\n{headers}\r\n"
    );
    [head.as_bytes(), body].concat()
}

fn read_request(stream: &TcpStream, number: usize) -> Option<Seen> {
    let mut reader = BufReader::new(stream);
    let mut lines = reader.by_ref().lines().map_while(Result::ok);
    let line = lines.next()?.strip_suffix(" HTTP/1.1")?.to_owned();
    let mut headers = HashMap::new();
    for header in lines.take_while(|line| !line.is_empty()) {
        let (name, value) = header.split_once(": ")?;
        headers.insert(name.to_ascii_lowercase(), value.to_owned());
    }
    if let Some(length) = headers.get("content-length") {
        io::copy(&mut reader.take(length.parse().ok()?), &mut io::sink()).ok()?;
    }
    Some(Seen {
        number,
        line,
        headers,
    })
}
