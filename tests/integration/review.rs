//! The server of `--review`, and each of its guards.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::Child;

use serde_json::Value;

use crate::support::*;
use crate::trees::state_of;

struct Served {
    child: Child,
    host: String,
    token: String,
}

impl Served {
    fn new(folder: &Folder, arguments: &str) -> Self {
        let mut child = folder.command(&format!("{arguments} --review --no-open")).spawn().unwrap();
        let mut address = String::new();
        BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut address).unwrap();
        let (host, token) =
            address.trim().strip_prefix("http://").unwrap().split_once("/?token=").unwrap();
        Self { child, host: host.into(), token: token.into() }
    }

    /// The status and all of the answer.
    fn send(&self, request: &str) -> (u16, String) {
        let mut stream = TcpStream::connect(&self.host).unwrap();
        stream
            .write_all(request.replace("HOST", &self.host).replace("TOKEN", &self.token).as_bytes())
            .unwrap();
        let mut answer = String::new();
        stream.read_to_string(&mut answer).unwrap();
        (answer[9..12].parse().unwrap(), answer)
    }

    fn ask(&self, line: &str, headers: &str, body: &str) -> u16 {
        self.send(&format!(
            "{line} HTTP/1.1\r\n{headers}\r\nContent-Length: {}\r\n\r\n{body}",
            body.len()
        ))
        .0
    }

    fn post(&self, path: &str, body: &str) -> u16 {
        let status = self.ask(
            &format!("POST {path}?token=TOKEN"),
            "Host: HOST\r\nOrigin: http://HOST",
            body,
        );
        while path != "/finish" && self.get("/state?")["isBusy"] == true {
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        status
    }

    fn get(&self, path: &str) -> Value {
        let answer = self.send(&format!("GET {path}token=TOKEN HTTP/1.1\r\nHost: HOST\r\n\r\n")).1;
        serde_json::from_str(answer.split_once("\r\n\r\n").unwrap().1).unwrap()
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// The plan numbers these from 0. The last is in no row.
fn drive() -> Folder {
    Folder::with(&[
        ("t/a", PROSE),
        ("t/b", PROSE),
        ("t/c", &words(1, 60)),
        ("t/c old", &words(1, 59)),
        ("t/other", "secret"),
    ])
}

#[test]
fn a_request_needs_the_token_the_host_and_no_foreign_origin() {
    let folder = drive();
    let before = state_of(&folder.path("t"));
    let served = Served::new(&folder, "tidy t");
    assert!(served.host.starts_with("127.0.0.1:") && served.token.len() == 32);
    assert_ne!(served.token, Served::new(&folder, "tidy t").token);
    let port = served.host.split_once(':').unwrap().1;
    let wrong = [
        ("", "Host: HOST".to_owned()),
        ("token=", "Host: HOST".into()),
        ("token=TOKENx", "Host: HOST".into()),
        ("token=00000000000000000000000000000000", "Host: HOST".into()),
        ("token=TOKEN", "Accept: */*".into()),
        ("token=TOKEN", format!("Host: example.org:{port}")),
        ("token=TOKEN", "Host: HOST\r\nHost: example.org".into()),
        ("token=TOKEN", "Host: HOST\r\nOrigin: http://example.org".into()),
        ("token=TOKEN", "Host: HOST\r\nOrigin: http://127.0.0.1:1".into()),
        ("token=TOKEN", "Host: HOST\r\nOrigin: null".into()),
    ];
    for line in
        ["GET /?", "GET /state?", "GET /diff?row=0&", "POST /move?", "POST /undo?", "POST /finish?"]
    {
        for (query, headers) in &wrong {
            assert_eq!(
                served.ask(&format!("{line}{query}"), headers, "[[1,0,0,1]]"),
                403,
                "{line}{query} {headers}"
            );
        }
    }
    for path in ["/move", "/undo", "/finish"] {
        assert_eq!(
            served.ask(&format!("GET {path}?token=TOKEN"), "Host: HOST", "[[1,0,0,1]]"),
            405
        );
    }
    assert_eq!(served.send("nonsense\r\n\r\n").0, 400);
    assert_eq!(served.send("POST /move?token=TOKEN HTTP/1.1\r\nHost: HOST\r\nContent-Length: 99999999999999\r\n\r\n").0, 413);
    let (status, page) = served.send("GET /?token=TOKEN HTTP/1.1\r\nHost: HOST\r\n\r\n");
    assert!(status == 200 && page.contains("frame-ancestors 'none'") && !page.contains("secret"));
    assert!(state_of(&folder.path("t")) == before && !folder.path("nearcopy-spare").exists());
}

#[test]
fn only_rows_of_the_plan_are_shown_and_moved() {
    for command in ["tidy t", "dedup t"] {
        let folder = drive();
        let before = state_of(&folder.path("t"));
        let served = Served::new(&folder, command);
        assert!(served.get("/diff?row=1&").to_string().contains("w60"));
        for line in ["/diff?row=2&", "/diff?row=t/other&", "/t/other?", "/../t/other?"] {
            assert_eq!(served.ask(&format!("GET {line}token=TOKEN"), "Host: HOST", ""), 404);
        }
        for body in [
            "[[\"t/other\",\"t/a\",0,1]]",
            "[[4,0,0,1]]",
            "[[1,4,0,1]]",
            "[[1,0,9,1]]",
            "[[1,1,0,1]]",
            "[[1,0,0,1],[0,1,0,1]]",
        ] {
            assert_eq!(served.post("/move", body), 400, "{body}");
        }
        assert_eq!(served.post("/move", "[[1,2,3,0.001]]"), 200);
        assert!(served.get("/state?")["warnings"][0].as_str().unwrap().contains("t/b stays"));
        assert!(state_of(&folder.path("t")) == before);
    }
}

#[test]
fn it_moves_undoes_only_its_own_and_finishes() {
    for command in ["tidy", "dedup"] {
        let folder = drive();
        folder.write("u/a", PROSE);
        folder.write("u/earlier", PROSE);
        folder.run("dedup u --move-to spare").expect(0, "Moved 1 file");
        let before = state_of(&folder.path("t"));
        let mut served = Served::new(&folder, &format!("{command} t --move-to spare"));
        for _ in 0..2 {
            assert!(state_of(&folder.path("t")) == before);
            served.post("/move", "[[0,1,0,1],[3,2,3,0.98]]");
            assert_eq!(served.get("/state?")["message"], "Moved 2 files.");
            assert!(folder.path("spare/a").exists() && folder.path("t/b").exists());
            assert_eq!(served.post("/move", "[[2,1,3,0.98]]"), 400);
            served.post("/undo", "");
            assert!(folder.path("spare/earlier").exists());
        }
        served.post("/finish", "");
        assert!(served.child.wait().unwrap().success());
        folder.run("undo spare").expect(0, "Restored 1 file");
    }
}
