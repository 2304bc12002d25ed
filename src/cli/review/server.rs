//! Answers the page. Each connection has a thread, and moves are made one at a time on the run's own.

use std::io::{self, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Mutex, mpsc};
use std::thread::{self, Scope};

use serde_json::{Value, json};

use super::desk::{Choice, Desk};
use super::flags::ReviewFlags;
use super::guard::Guard;
use super::http::{Answer, Connection, Request};
use crate::cli::exit::Exit;
use crate::cli::session::Session;
use crate::cli::undo::undo_command;
use crate::dedup::SavedPlan;
use crate::moves::undo::{count_entries, undo_after};
use crate::report::{Review, counted, printable};
use crate::support::name::path_name;
use crate::support::parallel::lock;
use crate::{Error, Result};

const MOST_CONNECTIONS: usize = 64;
/// What one choice may take in a request.
const BYTES_PER_CHOICE: u64 = 100;

enum Order {
    Move(SavedPlan, Vec<Choice>),
    Undo,
    Finish,
}

struct Server<'s> {
    review: &'s Review<'s>,
    folder: &'s Path,
    session: &'s Session,
    guard: Guard,
    desk: Mutex<Desk<'s>>,
    orders: mpsc::Sender<Order>,
    is_busy: AtomicBool,
    has_finished: AtomicBool,
    connections: AtomicUsize,
    /// What the last order came to, and its warnings.
    news: Mutex<(String, Vec<String>)>,
}

/// Serves until the page says that it is done. `move_rows` verifies rows, and moves them to `folder`.
pub(in crate::cli) fn serve(
    review: &Review,
    flags: &ReviewFlags,
    folder: &Path,
    session: &Session,
    move_rows: &dyn Fn(SavedPlan) -> Result<()>,
) -> Result<Exit> {
    let cannot =
        |error: io::Error| Error::option("--review", format!("cannot serve the page: {error}"));
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).map_err(cannot)?;
    let own_address = listener.local_addr().map_err(cannot)?;
    let (orders, incoming) = mpsc::channel();
    let server = Server {
        review,
        folder,
        session,
        guard: Guard::new(own_address.port()).map_err(cannot)?,
        desk: Mutex::new(Desk::new(review)),
        orders,
        is_busy: AtomicBool::new(false),
        has_finished: AtomicBool::new(false),
        connections: AtomicUsize::new(0),
        news: Mutex::default(),
    };
    let address = server.guard.address();
    writeln!(io::stdout(), "{address}")?;
    io::stdout().flush()?;
    if !flags.no_open && open::that_detached(&address).is_err() {
        session.tell("No browser could be started. Open the address above in one.");
    }
    session.tell("The review page is at that address. Press Finish there, or Ctrl-C here, to end.");
    thread::scope(|scope| {
        scope.spawn(|| server.accept(&listener, scope));
        server.carry_out(&incoming, move_rows);
        server.has_finished.store(true, SeqCst);
        // Only a connection wakes the thread that waits for one.
        let _ = TcpStream::connect(own_address);
    });
    Ok(session.exit())
}

impl Server<'_> {
    fn accept<'a>(&'a self, listener: &TcpListener, scope: &'a Scope<'a, '_>) {
        for stream in listener.incoming().take_while(|_| !self.has_finished.load(SeqCst)).flatten()
        {
            if self.connections.load(SeqCst) < MOST_CONNECTIONS {
                self.connections.fetch_add(1, SeqCst);
                scope.spawn(move || {
                    // A browser may go away at any time.
                    let _ = self.converse(stream);
                    self.connections.fetch_sub(1, SeqCst);
                });
            }
        }
    }

    fn converse(&self, stream: TcpStream) -> io::Result<()> {
        let mut connection = Connection::new(stream)?;
        let answer = match connection.read_request() {
            Some(request) => {
                self.guard.admit(&request).and_then(|()| self.answer(&request, &mut connection))
            }
            None => Err(Answer::bad_request("That is no HTTP request.")),
        };
        connection.answer(&answer.unwrap_or_else(|refusal| refusal))
    }

    fn answer(&self, request: &Request, connection: &mut Connection) -> Result<Answer, Answer> {
        let not_found = || Answer::refusal("404 Not Found", "There is no such thing here.");
        match (request.method.as_str(), request.path.as_str()) {
            ("GET", "/") => {
                let mut page = Vec::new();
                let failed =
                    |error: Error| Answer::refusal("500 Internal Server Error", &error.to_string());
                self.review.write_served(&mut page).map_err(failed)?;
                Ok(Answer::page(page))
            }
            ("GET", "/diff") => {
                let row = request.parameter("row").and_then(|row| row.parse().ok());
                Ok(Answer::json(&row.and_then(|row| self.review.diff(row)).ok_or_else(not_found)?))
            }
            ("GET", "/state") => Ok(Answer::json(&self.state())),
            ("POST", "/move") => {
                let body = connection
                    .read_body(request, BYTES_PER_CHOICE * (self.review.rows.len() as u64 + 1))?;
                let choices: Vec<Choice> = serde_json::from_slice(&body)
                    .map_err(|_| Answer::bad_request("Rows are named by their numbers."))?;
                self.order(|desk| Ok(Order::Move(desk.plan_of(&choices)?, choices)))
            }
            ("POST", "/undo") => self.order(|_| Ok(Order::Undo)),
            ("POST", "/finish") => self.order(|_| Ok(Order::Finish)),
            (_, "/" | "/diff" | "/state" | "/move" | "/undo" | "/finish") => {
                Err(Answer::refusal("405 Method Not Allowed", "Only POST acts, and only GET asks."))
            }
            _ => Err(not_found()),
        }
    }

    fn order(
        &self,
        make: impl FnOnce(&Desk) -> Result<Order, &'static str>,
    ) -> Result<Answer, Answer> {
        let desk = lock(&self.desk);
        if self.is_busy.load(SeqCst) {
            return Err(Answer::refusal(
                "409 Conflict",
                "Files are being moved. Try again when that is done.",
            ));
        }
        let order = make(&desk).map_err(Answer::bad_request)?;
        self.is_busy.store(true, SeqCst);
        let _ = self.orders.send(order);
        Ok(Answer::json(&json!({ "isBusy": true })))
    }

    fn state(&self) -> Value {
        let desk = lock(&self.desk);
        if self.is_busy.load(SeqCst) {
            let (stage, done, total) = self.session.progress();
            return json!({ "isBusy": true, "stage": stage, "done": done, "total": total });
        }
        let (message, warnings) = &*lock(&self.news);
        json!({
            "moved": desk.moved(),
            "needed": desk.needed().into_iter().collect::<Vec<_>>(),
            "folder": path_name(&std::path::absolute(self.folder).unwrap_or_default()),
            "message": message,
            "warnings": warnings,
        })
    }

    fn carry_out(
        &self,
        orders: &mpsc::Receiver<Order>,
        move_rows: &dyn Fn(SavedPlan) -> Result<()>,
    ) {
        // The page undoes only its own moves, and not those of earlier runs into this folder.
        let mut earlier = None;
        for order in orders {
            self.session.start_collecting_warnings();
            let (verb, tried, result) = match order {
                Order::Finish => return,
                Order::Move(plan, choices) => {
                    let undo = undo_command(self.folder);
                    self.session.tell(&printable(&format!(
                        "Moving. Even after Ctrl-C, this brings all back: {undo}"
                    )));
                    let counted = earlier.map_or_else(|| count_entries(self.folder), Ok);
                    earlier = counted.as_ref().ok().copied();
                    ("Moved", choices, counted.and_then(|_| move_rows(plan)))
                }
                Order::Undo => {
                    let undone = earlier
                        .filter(|_| self.folder.exists())
                        .map(|earlier| undo_after(self.folder, earlier, &self.session.context()));
                    ("Brought back", Vec::new(), undone.transpose().map(drop))
                }
            };
            let mut warnings = self.session.collected_warnings();
            if let Err(error) = result {
                self.session.report_error(&error);
                warnings.insert(0, error.to_string());
            }
            let mut desk = lock(&self.desk);
            let message = format!("{verb} {}.", counted(desk.look_again(&tried) as u64, "file"));
            self.session.tell(&message);
            *lock(&self.news) = (message, warnings);
            self.is_busy.store(false, SeqCst);
        }
    }
}
