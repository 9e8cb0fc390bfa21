//! A daemon under test.

use std::fs;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Output, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use super::{PATIENCE, items, wait_for, wait_until};

/// The binary.
pub const REPLAN: &str = env!("CARGO_BIN_EXE_replan");

/// Event time, reported departures, and waits that suit a test.
const BASE_CONFIG: &str = r#"
clock = "events"
departures = "reported"
search = { first_plan = "40ms", improve = "10ms", threads = 1 }
inbox = { scan = "100ms", settle = "50ms" }
"#;

/// A scratch folder with a config, and the daemon that runs in it. Dropping it kills the daemon.
pub struct Depot {
    folder: tempfile::TempDir,
    running: Option<(Child, JoinHandle<()>)>,
    log: Arc<Mutex<String>>,
}

impl Depot {
    /// The daemon is not started. `config` is TOML, laid over a base that suits tests.
    pub fn prepare(config: &str) -> Self {
        let depot = Self { folder: tempfile::tempdir().unwrap(), running: None, log: Arc::default() };
        fs::create_dir(depot.path("inbox")).unwrap();
        depot.configure(config);
        depot
    }

    /// As [`Self::prepare`], with the daemon answering.
    pub fn start(config: &str) -> Self {
        let mut depot = Self::prepare(config);
        depot.resume();
        depot
    }

    /// Writes the config anew.
    pub fn configure(&self, config: &str) {
        let mut base: toml::Table = BASE_CONFIG.parse().unwrap();
        for (key, value) in config.parse::<toml::Table>().unwrap() {
            match (base.get_mut(&key), value) {
                (Some(toml::Value::Table(table)), toml::Value::Table(keys)) => table.extend(keys),
                (_, value) => drop(base.insert(key, value)),
            }
        }
        fs::write(self.path("replan.toml"), base.to_string()).unwrap();
    }

    /// A path in the folder.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// `replan run` for this folder. A debug build takes its faults from the file `faults` there.
    pub fn command(&self) -> Command {
        let mut command = Command::new(REPLAN);
        command.arg("run").arg("--config").arg(self.path("replan.toml")).env("REPLAN_TEST_FAULTS", self.path("faults"));
        command.env_remove("NOTIFY_SOCKET");
        command
    }

    /// As [`Self::command`], in the process of a shell that first runs `script`.
    pub fn command_after(&self, script: &str) -> Command {
        let (run, mut shell) = (self.command(), Command::new("sh"));
        shell.args(["-c", &format!("{script}; exec \"$@\""), "sh"]).arg(run.get_program()).args(run.get_args());
        shell
    }

    /// Starts a daemon, and does not wait for it.
    pub fn spawn(&mut self, command: &mut Command) {
        assert!(self.running.is_none());
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let (stderr, log) = (BufReader::new(child.stderr.take().unwrap()), Arc::clone(&self.log));
        let copy = move || stderr.lines().map_while(Result::ok).for_each(|line| *log.lock().unwrap() += &(line + "\n"));
        self.running = Some((child, thread::spawn(copy)));
    }

    /// Starts the daemon, and waits until it answers.
    pub fn resume(&mut self) {
        self.spawn(&mut self.command());
        self.wait_until_up();
    }

    /// Waits until a daemon that was spawned answers.
    pub fn wait_until_up(&mut self) {
        wait_until("the daemon to answer", || {
            assert!(!self.has_ended(), "the daemon did not start");
            self.exchange("GET", "/v1/status", b"").is_ok()
        });
    }

    /// The daemon's process.
    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.running.as_ref().unwrap().0)
    }

    /// Sends a signal to the daemon.
    pub fn signal(&self, signal: Signal) {
        kill_process(self.pid(), signal).unwrap();
    }

    /// Sends a signal, and waits for the daemon to end.
    pub fn end(&mut self, signal: Signal) -> ExitStatus {
        self.signal(signal);
        self.wait_for_end()
    }

    /// Waits for the daemon to end, and for the last of its log.
    pub fn wait_for_end(&mut self) -> ExitStatus {
        wait_until("the daemon to end", || self.has_ended());
        let (mut child, logger) = self.running.take().unwrap();
        logger.join().unwrap();
        child.wait().unwrap()
    }

    fn has_ended(&mut self) -> bool {
        self.running.as_mut().unwrap().0.try_wait().unwrap().is_some()
    }

    /// All that the daemon has logged, over every run.
    pub fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    /// Moves a whole file into the inbox.
    pub fn drop_file(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path("inbox/.draft"), contents).unwrap();
        fs::rename(self.path("inbox/.draft"), self.path("inbox").join(name)).unwrap();
    }

    /// The sorted names in one of the folders.
    pub fn names_in(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().to_string_lossy().into_owned()).collect();
        names.sort();
        names
    }

    /// Waits until something is at this path in the folder.
    pub fn wait_for_file(&self, name: &str) {
        wait_until(name, || self.path(name).symlink_metadata().is_ok());
    }

    /// Waits for the report on a file, and reads it.
    pub fn report_on(&self, name: &str) -> Value {
        let report = wait_for(name, || fs::read(self.path(&format!("rejected/{name}.error.json"))).ok());
        serde_json::from_slice(&report).unwrap()
    }

    /// A connection with a request sent on it, as HTTP/1.0 so that the answer is not in chunks.
    pub fn request(&self, method: &str, path: &str, body: &[u8]) -> io::Result<BufReader<UnixStream>> {
        let mut stream = UnixStream::connect(self.path("replan.sock"))?;
        stream.set_read_timeout(Some(PATIENCE))?;
        let head = format!("{method} {path} HTTP/1.0\r\nContent-Length: {}\r\n\r\n", body.len());
        stream.write_all(&[head.as_bytes(), body].concat())?;
        Ok(BufReader::new(stream))
    }

    /// The status code and the body.
    pub fn exchange(&self, method: &str, path: &str, body: &[u8]) -> io::Result<(u16, String)> {
        let mut answer = String::new();
        self.request(method, path, body)?.read_to_string(&mut answer)?;
        let (head, body) = answer.split_once("\r\n\r\n").ok_or(io::ErrorKind::UnexpectedEof)?;
        Ok((head[9..12].parse().unwrap(), body.to_owned()))
    }

    /// The status code and the JSON body.
    pub fn call(&self, method: &str, path: &str, body: &str) -> (u16, Value) {
        let (code, body) = self.exchange(method, path, body.as_bytes()).unwrap();
        (code, serde_json::from_str(&body).unwrap_or_else(|_| panic!("{path} gave {code} {body}")))
    }

    /// The answer to a GET that must succeed.
    pub fn get(&self, path: &str) -> Value {
        let (code, body) = self.call("GET", path, "");
        assert_eq!(code, 200, "{path}: {body}");
        body
    }

    /// Posts events that must all apply, and returns the settled plan after them.
    pub fn apply(&self, events: &Value) -> Value {
        let (_, receipt) = self.call("POST", "/v1/events", &events.to_string());
        let results = items(&receipt["results"]);
        assert!(!results.is_empty() && results.iter().all(|result| result["status"] == "applied"), "{receipt}");
        self.get(&format!("/v1/plan?event={}&settled=true", receipt["lastEvent"]))
    }

    /// The number of the last event on disk.
    pub fn last_event(&self) -> u64 {
        self.get("/v1/status")["lastEvent"].as_u64().unwrap()
    }

    /// Waits for a problem that holds `text` to be in the status.
    pub fn wait_for_problem(&self, text: &str) {
        wait_until(text, || self.get("/v1/status")["problems"].to_string().contains(text));
    }

    /// The ids of the current day's events, in order.
    pub fn logged_ids(&self) -> Vec<String> {
        let (_, log) = self.exchange("GET", "/v1/events", b"").unwrap();
        let events = log.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        events.filter_map(|event| Some(event["id"].as_str()?.to_owned())).collect()
    }

    /// Runs a client command in the folder.
    pub fn run(&self, arguments: &[&str]) -> Output {
        Command::new(REPLAN).args(arguments).args(["--dir", "."]).current_dir(self.folder.path()).output().unwrap()
    }

    /// What a client command prints, which must succeed.
    pub fn output_of(&self, arguments: &[&str]) -> String {
        let output = self.run(arguments);
        assert!(output.status.success(), "{arguments:?}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }
}

impl Drop for Depot {
    fn drop(&mut self) {
        if let Some((mut child, logger)) = self.running.take() {
            drop((child.kill(), child.wait(), logger.join()));
        }
        if thread::panicking() {
            let log = self.log();
            eprintln!(
                "the end of the daemon's log:\n{}",
                &log[log.floor_char_boundary(log.len().saturating_sub(3000))..]
            );
        }
    }
}
