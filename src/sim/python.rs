//! A Python script in a process of its own, which answers requests with numbers.

use std::ffi::OsStr;
use std::io::{self, Read, Write};
use std::process::{Child, Command, Stdio};

/// The command that runs `source` in the interpreter `python`. With a bare `-c`, a file in the current folder
/// would pass for a package. `-I` would hide the user's packages, and `-P` needs Python 3.11.
pub(crate) fn command(python: &OsStr, source: &str) -> Command {
    let mut command = Command::new(python);
    command.args(["-c", &format!("import sys; sys.path = list(filter(None, sys.path)); {source}")]);
    command
}

#[derive(Debug)]
pub(crate) struct Script {
    process: Child,
    /// What it runs, for errors.
    name: &'static str,
}

impl Script {
    /// Runs `source` on one thread of the interpreter `python`, and gives it `setup` as its first line.
    pub fn start(
        python: &OsStr,
        name: &'static str,
        source: &str,
        setup: &serde_json::Value,
    ) -> io::Result<Self> {
        let process = command(python, source)
            .envs(
                ["OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"]
                    .map(|variable| (variable, "1")),
            )
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .map_err(|error| {
                io::Error::other(format!("cannot start {} for {name}: {error}", python.display()))
            })?;
        let mut script = Self { process, name };
        script.transfer(format!("{setup}\n").as_bytes(), &mut [])?;
        Ok(script)
    }

    /// Sends a `request`, and fills `reply` with the answer.
    pub fn exchange(&mut self, request: impl IntoIterator<Item = f64>, reply: &mut [f64]) -> io::Result<()> {
        let mut bytes = vec![0; size_of_val(reply)];
        self.transfer(&request.into_iter().flat_map(f64::to_ne_bytes).collect::<Vec<u8>>(), &mut bytes)?;
        reply
            .iter_mut()
            .zip(bytes.as_chunks().0)
            .for_each(|(value, &bytes)| *value = f64::from_ne_bytes(bytes));
        Ok(())
    }

    fn transfer(&mut self, request: &[u8], reply: &mut [u8]) -> io::Result<()> {
        let (Some(input), Some(output)) = (&mut self.process.stdin, &mut self.process.stdout) else {
            unreachable!("both are piped")
        };
        (input.write_all(request).and_then(|()| output.read_exact(reply)))
            .map_err(|_| io::Error::other(format!("{} has stopped; the lines above say why", self.name)))
    }
}

impl Drop for Script {
    fn drop(&mut self) {
        // Waiting closes its stdin first, which ends it.
        _ = self.process.wait();
    }
}
