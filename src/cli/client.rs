//! A blocking client of the daemon's socket.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::{fs, io};

use http_body_util::{BodyExt, Full};
use hyper::body::{Bytes, Incoming};
use hyper::{Method, Request, StatusCode};
use hyper_util::rt::TokioIo;
use serde_json::Value;
use tokio::runtime::Runtime;

use super::{Failure, Outcome};
use crate::config::Origin;
use crate::server::with_short_path;

const LOCAL_SOCKET: &str = "replan.sock";
const SYSTEM_SOCKET: &str = "/run/replan/replan.sock";

/// Which daemon to ask.
#[derive(clap::Args)]
#[group(multiple = false)]
pub struct Target {
    /// The daemon's folder
    #[arg(long)]
    dir: Option<PathBuf>,
    /// The daemon's socket [default: $REPLAN_SOCKET, else ./replan.sock, else /run/replan/replan.sock]
    #[arg(long, value_name = "PATH")]
    socket: Option<PathBuf>,
    /// The daemon's config
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

impl Target {
    pub fn is_given(&self) -> bool {
        self.dir.is_some() || self.socket.is_some() || self.config.is_some()
    }

    pub fn client(&self) -> Result<Client, Failure> {
        let socket = if let Some(named) = self.dir.as_ref().or(self.config.as_ref()) {
            let origin = Origin { file: self.config.clone(), dir: self.dir.clone() };
            let paths = origin.load().map_err(Failure::Invalid)?.paths();
            let noted = fs::read(paths.passed_socket_note()).ok().map(|path| OsString::from_vec(path).into());
            let of_unit = || {
                [std::path::absolute(named), fs::canonicalize(named)]
                    .iter()
                    .flatten()
                    .find_map(|path| unit_socket(path))
            };
            let is_unanswered = |_: &PathBuf| with_short_path(&paths.socket, |path| UnixStream::connect(path)).is_err();
            noted
                .or_else(of_unit)
                .filter(|passed: &PathBuf| passed.exists())
                .filter(is_unanswered)
                .unwrap_or(paths.socket)
        } else {
            let given = self.socket.clone().or_else(|| std::env::var_os("REPLAN_SOCKET").map(PathBuf::from));
            given.unwrap_or_else(|| if Path::new(LOCAL_SOCKET).exists() { LOCAL_SOCKET } else { SYSTEM_SOCKET }.into())
        };
        Client::at(socket)
    }
}

/// The socket of the unit in `systemd/` that has this folder or config. Its daemon may never have run, and cannot leave
/// a note beside its config.
fn unit_socket(path: &Path) -> Option<PathBuf> {
    let name = match (path.parent()?.to_str()?, path.file_name()?.to_str()?) {
        ("/etc/replan", "replan.toml") | ("/var/lib", "replan") => return Some(SYSTEM_SOCKET.into()),
        ("/etc/replan", file) => file.strip_suffix(".toml")?,
        ("/var/lib", folder) => folder.strip_prefix("replan-")?,
        _ => return None,
    };
    Some(format!("/run/replan-{name}/replan.sock").into())
}

const STATUS_PATIENCE: std::time::Duration = std::time::Duration::from_secs(5);

pub struct Client {
    socket: PathBuf,
    runtime: Runtime,
}

impl Client {
    pub fn at(socket: PathBuf) -> Result<Self, Failure> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        Ok(Self { socket, runtime: runtime.map_err(|error| Failure::Failed(format!("cannot start: {error}")))? })
    }

    pub fn get(&self, path: &str) -> Result<Value, Failure> {
        self.json(self.call(Method::GET, path, Vec::new())?)
    }

    pub fn delete(&self, path: &str) -> Result<Value, Failure> {
        self.json(self.call(Method::DELETE, path, Vec::new())?)
    }

    pub fn post(&self, path: &str, body: Vec<u8>) -> Result<Value, Failure> {
        self.json(self.call(Method::POST, path, body)?)
    }

    /// Hands over an answer piece by piece, as it arrives. One that breaks off is a failure.
    pub fn stream(&self, path: &str, take: impl FnMut(&[u8]) -> Outcome) -> Outcome {
        self.read(self.call(Method::GET, path, Vec::new())?, take)
    }

    /// As [`Self::stream`], line by line.
    pub fn lines(&self, path: &str, mut take: impl FnMut(&str) -> Outcome) -> Outcome {
        let mut line = Vec::new();
        self.stream(path, |piece| {
            piece.split_inclusive(|&byte| byte == b'\n').try_for_each(|part| {
                line.extend_from_slice(part);
                match line.pop_if(|last| *last == b'\n') {
                    Some(_) => take(&String::from_utf8_lossy(&std::mem::take(&mut line))),
                    None => Ok(()),
                }
            })
        })
    }

    fn call(&self, method: Method, path: &str, body: Vec<u8>) -> Result<Incoming, Failure> {
        let stream = with_short_path(&self.socket, |path| UnixStream::connect(path))
            .map_err(|error| self.unreachable(&error))?;
        let request = Request::builder().method(method).uri(path).header("host", "localhost");
        let request =
            request.body(Full::new(Bytes::from(body))).map_err(|error| Failure::Invalid(error.to_string()))?;
        let exchange = async {
            stream.set_nonblocking(true)?;
            let stream = TokioIo::new(tokio::net::UnixStream::from_std(stream)?);
            let (mut sender, connection) =
                hyper::client::conn::http1::handshake(stream).await.map_err(io::Error::other)?;
            tokio::spawn(connection);
            let mut answer = std::pin::pin!(sender.send_request(request));
            // systemd keeps the socket open for a daemon that cannot start. Other calls may rightly take long.
            if path == "/v1/status" {
                match tokio::time::timeout(STATUS_PATIENCE, &mut answer).await {
                    Ok(answer) => return answer.map_err(io::Error::other),
                    Err(_) => eprintln!("replan: still waiting for the daemon; if it cannot start, its log says why"),
                }
            }
            answer.await.map_err(io::Error::other)
        };
        let (head, body) = self.runtime.block_on(exchange).map_err(|error| self.broke_off(&error))?.into_parts();
        if head.status.is_success() {
            return Ok(body);
        }
        let message = self.json(body)?["error"]["message"].as_str().unwrap_or(head.status.as_str()).to_owned();
        let message = crate::api::text::printable(&message).into_owned();
        Err(if head.status == StatusCode::BAD_REQUEST { Failure::Invalid(message) } else { Failure::Failed(message) })
    }

    fn read(&self, mut body: Incoming, mut take: impl FnMut(&[u8]) -> Outcome) -> Outcome {
        while let Some(frame) = self.runtime.block_on(body.frame()) {
            frame.map_err(|error| self.broke_off(&error))?.data_ref().map_or(Ok(()), |piece| take(piece))?;
        }
        Ok(())
    }

    fn json(&self, body: Incoming) -> Result<Value, Failure> {
        let bytes = self.runtime.block_on(body.collect()).map_err(|error| self.broke_off(&error))?.to_bytes();
        serde_json::from_slice(&bytes).map_err(|error| self.broke_off(&error))
    }

    fn unreachable(&self, error: &io::Error) -> Failure {
        let hint = match error.kind() {
            io::ErrorKind::PermissionDenied => "join the group that owns the socket",
            _ => "start one with `replan run`, or name it with --dir or --socket",
        };
        Failure::Failed(format!("no daemon answers at {}: {error}; {hint}", self.socket.display()))
    }

    fn broke_off(&self, error: &dyn std::error::Error) -> Failure {
        Failure::Failed(format!("the answer of the daemon at {} broke off: {error}", self.socket.display()))
    }
}

/// A label or a file name as one part of a URL.
pub fn encoded(part: impl AsRef<[u8]>) -> String {
    percent_encoding::percent_encode(part.as_ref(), percent_encoding::NON_ALPHANUMERIC).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_folder_and_the_config_of_each_unit_lead_to_its_socket() {
        for unit in ["replan", "replan@"] {
            let word_after = |kind: &str, key: &str| {
                let text = fs::read_to_string(format!("{}/systemd/{unit}.{kind}", env!("CARGO_MANIFEST_DIR"))).unwrap();
                let word = text.split_once(key).unwrap().1.split_whitespace().next().unwrap();
                PathBuf::from(word.replace("%i", "north"))
            };
            for flag in ["--config", "--dir"] {
                assert_eq!(unit_socket(&word_after("service", flag)), Some(word_after("socket", "ListenStream=")));
            }
        }
        assert_eq!(unit_socket(Path::new("/srv/replan")), None);
    }
}
