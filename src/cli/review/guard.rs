//! Lets in only the page that this run gave its address to.

use std::io;

use super::http::{Answer, Request};

pub(super) struct Guard {
    token: String,
    /// The two names of this machine, with the port.
    hosts: [String; 2],
}

impl Guard {
    pub(super) fn new(port: u16) -> io::Result<Self> {
        let mut secret = [0; 16];
        getrandom::fill(&mut secret).map_err(|error| io::Error::other(error.to_string()))?;
        let token = format!("{:032x}", u128::from_le_bytes(secret));
        Ok(Self { token, hosts: ["127.0.0.1", "localhost"].map(|host| format!("{host}:{port}")) })
    }

    pub(super) fn address(&self) -> String {
        format!("http://{}/?token={}", self.hosts[0], self.token)
    }

    /// It takes as long wherever the two differ.
    fn is_token(&self, given: &str) -> bool {
        let differences =
            given.bytes().zip(self.token.bytes()).fold(0, |all, (a, b)| all | (a ^ b));
        given.len() == self.token.len() && differences == 0
    }

    pub(super) fn admit(&self, request: &Request) -> Result<(), Answer> {
        let refuse = |cause| Err(Answer::refusal("403 Forbidden", cause));
        // A site can point a name of its own at this machine, but the browser then sends that name.
        let hosts: Vec<&str> = request.headers("host").collect();
        if hosts.len() != 1 || !self.hosts.iter().any(|own| own == hosts[0]) {
            return refuse("This page is served only under the address that nearcopy printed.");
        }
        if request.headers("origin").any(|origin| origin.strip_prefix("http://") != Some(hosts[0]))
        {
            return refuse("Requests from other pages are refused.");
        }
        if !request.parameter("token").is_some_and(|given| self.is_token(given)) {
            return refuse("Open the whole address that nearcopy printed, with its token.");
        }
        Ok(())
    }
}
