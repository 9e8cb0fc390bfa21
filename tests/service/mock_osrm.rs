//! A stand-in for `osrm-routed` on loopback, with the habits of the real one.
//!
//! Its map: drives follow the grid, and those that end further north take a minute more. North of 60° is off the
//! map, west of 0° is an island, and east of 20° needs a ferry. Avoiding a kind of road costs 100 s a drive.
//! The islet south of 10° is a small network, so its points go to the mainland unless a table has no others.
//! All roads run east and west: a heading north takes a point 430 m away, and one south finds no road.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Condvar, Mutex};
use std::thread;

use serde_json::{Value, json};

/// Latitude and longitude.
pub type At = (f64, f64);

/// The polyline of every route, and its vertices.
pub const SHAPE: (&str, [[i32; 2]; 3]) = ("AAAAAA", [[1, 1], [2, 2], [3, 3]]);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[allow(dead_code, reason = "two sets of tests share this file, and each needs some")]
pub enum Mood {
    #[default]
    Up,
    /// Closes each connection unanswered.
    Down,
    /// Answers only once the mood changes.
    Stalled,
    /// Answers tables of the wrong size.
    Garbled,
    /// A proxy answers so many calls with 503.
    Overloaded(u8),
    /// A proxy answers 414 to a URL of more than 2,000 bytes.
    BehindStrictProxy,
}

#[derive(Default)]
struct State {
    mood: Mood,
    /// The URL and cell count of each answered call.
    calls: Vec<(String, usize)>,
}

#[derive(Clone)]
pub struct MockOsrm {
    pub url: String,
    max_table_size: usize,
    state: Arc<(Mutex<State>, Condvar)>,
}

/// The seconds and metres of a drive on the mainland.
pub fn drive(from: At, to: At) -> (i64, f64) {
    let meters = (((from.0 - to.0).abs() + (from.1 - to.1).abs()) * 1e5).round();
    ((meters / 5.0).round() as i64 + if to.0 > from.0 { 60 } else { 0 }, meters)
}

impl MockOsrm {
    pub fn start(max_table_size: usize) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let mock = Self { url, max_table_size, state: Arc::default() };
        let server = mock.clone();
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let server = server.clone();
                thread::spawn(move || server.serve(&stream));
            }
        });
        mock
    }

    pub fn set(&self, mood: Mood) {
        self.state.0.lock().unwrap().mood = mood;
        self.state.1.notify_all();
    }

    /// The URLs answered since this was last called, and the number of cells in them all.
    pub fn take_calls(&self) -> (Vec<String>, usize) {
        let calls = std::mem::take(&mut self.state.0.lock().unwrap().calls);
        (calls.iter().map(|call| call.0.clone()).collect(), calls.iter().map(|call| call.1).sum())
    }

    fn serve(&self, mut stream: &TcpStream) {
        let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
        while let Some(first) = lines.next() {
            lines.find(String::is_empty);
            let url = first.split(' ').nth(1).unwrap();
            let state = self.state.0.lock().unwrap();
            let mut state = self.state.1.wait_while(state, |state| state.mood == Mood::Stalled).unwrap();
            let answer = match state.mood {
                Mood::Overloaded(left @ 1..) => {
                    state.mood = Mood::Overloaded(left - 1);
                    json!("503 Service Unavailable")
                }
                Mood::BehindStrictProxy if url.len() > 2000 => json!("414 URI Too Long"),
                Mood::Up | Mood::Overloaded(_) | Mood::BehindStrictProxy if url.len() < 8000 => self.answer(url),
                Mood::Garbled => json!({"code": "Ok", "durations": [[]]}),
                _ => return,
            };
            let rows = answer["durations"].as_array().into_iter().flatten();
            state.calls.push((url.to_owned(), rows.map(|row| row.as_array().unwrap().len()).sum()));
            drop(state);
            let (status, body) = (
                if answer["code"] == "Ok" { "200 OK" } else { answer.as_str().unwrap_or("400 Bad Request") },
                answer.to_string(),
            );
            let reply = format!("HTTP/1.1 {status}\r\nContent-Length: {}\r\n\r\n{body}", body.len());
            if stream.write_all(reply.as_bytes()).is_err() {
                return;
            }
        }
    }

    fn answer(&self, url: &str) -> Value {
        let (path, query) = url.split_once('?').unwrap();
        let options: HashMap<&str, &str> = query.split('&').filter_map(|option| option.split_once('=')).collect();
        let at = |pair: &str| pair.split_once(',').map(|(lng, lat)| (lat.parse().unwrap(), lng.parse().unwrap()));
        let points: Vec<At> = path.rsplit('/').next().unwrap().split(';').filter_map(at).collect();
        let excluded = options.get("exclude").copied().unwrap_or_default();
        if excluded.contains(',') {
            return json!({"code": "InvalidValue", "message": "one class at a time"});
        }
        let bearings = options.get("bearings").copied().unwrap_or_default();
        if bearings.contains("180,") {
            return json!({"code": "NoSegment", "message": "no such road"});
        }
        let is_mixed = points.iter().any(|at| at.0 >= 10.0);
        let leg = |from: At, to: At| {
            let is_cut = (from.1 < 0.0) != (to.1 < 0.0) || excluded == "ferry" && (from.1 > 20.0) != (to.1 > 20.0);
            let (seconds, meters) = drive(from, to);
            // The real server is a little off zero between neighbours.
            let meters = if meters == 0.0 { -0.7 } else { meters };
            (!is_cut).then_some([seconds as f64 + if excluded.is_empty() { 0.2 } else { 100.2 }, meters])
        };
        if path.starts_with("/route/") {
            return match leg(points[0], points[1]) {
                Some(_) => json!({"code": "Ok", "routes": [{"geometry": SHAPE.0}]}),
                None => json!({"code": "NoRoute", "message": "no route"}),
            };
        }
        let [sources, destinations] = ["sources", "destinations"].map(|side| {
            options[side].split(';').map(|index| points[index.parse::<usize>().unwrap()]).collect::<Vec<_>>()
        });
        if sources.len() * destinations.len() > self.max_table_size.pow(2) {
            return json!({"code": "TooBig", "message": "too many coordinates"});
        }
        let table = |part: usize| -> Vec<Vec<Option<f64>>> {
            let row = |&from: &At| destinations.iter().map(|&to| leg(from, to).map(|leg| leg[part])).collect();
            sources.iter().map(row).collect()
        };
        let snaps = |points: &[At]| -> Vec<Value> {
            let near = if bearings.split(';').any(|own| own == "0,45") { 430.0 } else { 4.5 };
            let is_far = |at: &At| at.0 > 60.0 || (at.0 < 10.0 && is_mixed);
            points.iter().map(|at| json!({"distance": if is_far(at) { 1_930_000.0 } else { near }})).collect()
        };
        json!({
            "code": "Ok", "durations": table(0), "distances": table(1),
            "sources": snaps(&sources), "destinations": snaps(&destinations),
        })
    }
}
