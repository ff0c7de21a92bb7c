//! A running `active`, with its log and its HTTP server.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::thread;

use tempfile::NamedTempFile;

use super::{WAIT_LIMIT, metric_in, signal, wait_until};

/// Killed when dropped.
pub struct Process {
    child: Child,
    log: NamedTempFile,
}

impl Process {
    pub fn spawn(command: &mut Command) -> Self {
        let log = NamedTempFile::new().unwrap();
        let command = command.stdin(Stdio::null()).stdout(Stdio::null());
        Self { child: command.stderr(log.reopen().unwrap()).spawn().unwrap(), log }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn log(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(self.log.path()).unwrap()).into()
    }

    pub fn is_rebuilding(&self) -> bool {
        let threads =
            std::fs::read_dir(format!("/proc/{}/task", self.id())).expect("this needs Linux");
        let state =
            |thread: std::fs::DirEntry| std::fs::read_to_string(thread.path().join("stat")).ok();
        threads.flatten().filter_map(state).any(|state| state.contains("(rebuild) R"))
    }

    pub fn signal(&self, name: &str) {
        signal(&self.id().to_string(), name);
    }

    /// Like [`wait_until`], but fails at once if the process has ended.
    #[track_caller]
    pub fn wait_until(&mut self, what: &str, mut done: impl FnMut(&Self) -> bool) {
        wait_until(what, || {
            assert_eq!(self.child.try_wait().unwrap(), None, "it ended before {what}");
            done(self)
        });
    }

    #[track_caller]
    pub fn wait_ready(&mut self) {
        self.wait_until("it is ready", |it| it.status("/readyz") == Some(200));
    }

    /// Waits for a metric to reach a value.
    #[track_caller]
    pub fn wait_for(&mut self, series: &str, least: f64) {
        self.wait_until(&format!("{series} is {least}"), |it| it.metric(series) >= least);
    }

    /// Stops it with SIGTERM, which must end well.
    #[track_caller]
    pub fn stop(mut self) -> String {
        self.wait_until("it handles signals", |it| it.status("/healthz").is_some());
        self.signal("TERM");
        assert_eq!(self.wait().code(), Some(0));
        self.log()
    }

    /// Waits for it to fail, and checks that its log names these things.
    #[track_caller]
    pub fn fails_with(mut self, words: &[&str]) -> String {
        assert_eq!(self.wait().code(), Some(1));
        let log = self.log();
        assert!(words.iter().all(|word| log.contains(word)), "the log lacks some of {words:?}");
        log
    }

    fn wait(&mut self) -> ExitStatus {
        wait_until("it ends", || self.child.try_wait().unwrap().is_some());
        self.child.wait().unwrap()
    }

    /// `None` until the server is up.
    pub fn get(&self, path: &str) -> Option<(u16, String)> {
        let log = self.log();
        let (_, rest) = log.split_once("http://127.0.0.1:")?;
        let port: u16 = rest[..rest.find(|c: char| !c.is_ascii_digit())?].parse().ok()?;
        let mut stream = TcpStream::connect(("127.0.0.1", port)).ok()?;
        stream.set_read_timeout(Some(WAIT_LIMIT)).ok()?;
        stream.write_all(format!("GET {path} HTTP/1.0\r\n\r\n").as_bytes()).ok()?;
        let mut response = String::new();
        stream.read_to_string(&mut response).ok()?;
        let (head, body) = response.split_once("\r\n\r\n")?;
        Some((head.split(' ').nth(1)?.parse().ok()?, body.into()))
    }

    pub fn status(&self, path: &str) -> Option<u16> {
        self.get(path).map(|(status, _)| status)
    }

    pub fn metric(&self, series: &str) -> f64 {
        metric_in(&self.get("/metrics").unwrap_or_default().1, series)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
        if thread::panicking() {
            eprintln!("--- log of process {}\n{}", self.id(), self.log());
        }
    }
}
