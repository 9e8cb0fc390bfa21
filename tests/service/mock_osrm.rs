//! A stand-in for `osrm-routed` on loopback, with the habits of the real one.
//!
//! Its map: drives follow the grid, and those that end further north take a minute more. North of 60° is off the
//! map, west of 0° is an island, and east of 20° needs a ferry. Avoiding a kind of road costs 100 s a drive.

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
pub enum Mood {
    #[default]
    Up,
    /// Closes each connection unanswered.
    Down,
    /// Answers only once the mood changes.
    Stalled,
    /// Answers tables of the wrong size.
    Garbled,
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
                Mood::Up if url.len() < 8000 => self.answer(url),
                Mood::Garbled => json!({"code": "Ok", "durations": [[]]}),
                _ => return,
            };
            let rows = answer["durations"].as_array().into_iter().flatten();
            state.calls.push((url.to_owned(), rows.map(|row| row.as_array().unwrap().len()).sum()));
            drop(state);
            let (status, body) =
                (if answer["code"] == "Ok" { "200 OK" } else { "400 Bad Request" }, answer.to_string());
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
            points.iter().map(|at| json!({"distance": if at.0 > 60.0 { 1_930_000.0 } else { 4.5 }})).collect()
        };
        json!({
            "code": "Ok", "durations": table(0), "distances": table(1),
            "sources": snaps(&sources), "destinations": snaps(&destinations),
        })
    }
}
