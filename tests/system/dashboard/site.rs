//! A running `entrust serve`, and a client that can say what no browser would.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};

use crate::harness::{Desk, PATIENCE};

pub struct Site {
    child: Child,
    /// `127.0.0.1:PORT`
    pub host: String,
    pub token: String,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: String,
    pub body: String,
}

impl Site {
    pub fn serve(desk: &Desk, folder: &str) -> Self {
        let mut child = desk
            .command("serve --port 0")
            .arg(folder)
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut line = String::new();
        BufReader::new(child.stdout.take().unwrap())
            .read_line(&mut line)
            .unwrap();
        let parts = line
            .trim()
            .strip_prefix("http://")
            .and_then(|rest| rest.split_once("/#token="));
        let (host, token) = parts.unwrap_or_else(|| panic!("no address in {line:?}"));
        Self {
            child,
            host: host.into(),
            token: token.into(),
        }
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.host)
    }

    /// Sends a form if there is one. A `Host` among the `headers` replaces the right one.
    pub fn request(&self, path: &str, headers: &[&str], form: Option<&str>) -> Reply {
        let mut request = format!(
            "{} {path} HTTP/1.1\r\nConnection: close\r\n",
            form.map_or("GET", |_| "POST")
        );
        if !headers.iter().any(|header| header.starts_with("Host:")) {
            request += &format!("Host: {}\r\n", self.host);
        }
        request.extend(headers.iter().map(|header| format!("{header}\r\n")));
        let form = form.unwrap_or_default();
        request += &format!(
            "Content-Type: application/x-www-form-urlencoded\r\nContent-Length: {}\r\n\r\n{form}",
            form.len()
        );
        let mut stream = TcpStream::connect(&self.host).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.write_all(request.as_bytes()).unwrap();
        let mut reply = String::new();
        stream.read_to_string(&mut reply).unwrap();
        let (headers, body) = reply.split_once("\r\n\r\n").unwrap();
        Reply {
            status: headers[9..12].parse().unwrap(),
            headers: headers.into(),
            body: body.into(),
        }
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> String {
        let reply = self.request(path, &[], None);
        assert_eq!(reply.status, 200, "{path}: {}", reply.body);
        reply.body
    }

    /// A page that must say each of `phrases`.
    #[track_caller]
    pub fn expect(&self, path: &str, phrases: &[&str]) -> String {
        let page = self.get(path);
        let spaced = page.split_whitespace().collect::<Vec<_>>().join(" ");
        for phrase in phrases {
            assert!(
                spaced.contains(phrase),
                "{path} lacks {phrase:?}:\n{spaced:.6000}"
            );
        }
        page
    }
}

impl Drop for Site {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
