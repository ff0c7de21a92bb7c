//! A read buffer that can look far ahead, and never waits for more than it was asked for.

use std::io::{self, BufRead, Read};

use memchr::memchr_iter;

const READ_BYTES: usize = 128 << 10;

pub(crate) struct Lookahead<'a> {
    source: Box<dyn Read + 'a>,
    bytes: Vec<u8>,
    start: usize,
    end: usize,
    at_end: bool,
    /// Line feeds and carriage returns before `bytes[0]`.
    endings: [u64; 2],
}

impl<'a> Lookahead<'a> {
    pub fn new(source: impl Read + 'a) -> Self {
        let source = Box::new(source);
        Self { source, bytes: Vec::new(), start: 0, end: 0, at_end: false, endings: [0; 2] }
    }

    /// What has been read and not yet consumed.
    #[inline]
    pub fn pending(&self) -> &[u8] {
        &self.bytes[self.start..self.end]
    }

    /// Whether nothing follows [`Self::pending`].
    #[inline]
    pub fn at_end(&self) -> bool {
        self.at_end
    }

    /// Adds one read to what is pending. Returns false if the end had been reached already.
    pub fn fill(&mut self) -> io::Result<bool> {
        if self.at_end {
            return Ok(false);
        }
        if self.start > 0 {
            self.endings = self.endings_before_pending();
            self.bytes.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        if self.bytes.len() < self.end + READ_BYTES {
            self.bytes.resize(self.end + READ_BYTES, 0);
        }
        let count = loop {
            match self.source.read(&mut self.bytes[self.end..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                result => break result?,
            }
        };
        self.end += count;
        self.at_end = count == 0;
        Ok(true)
    }

    /// The line that [`Self::pending`] starts in, from 1. It is counted only when asked for.
    pub fn line(&self) -> u64 {
        let [feeds, returns] = self.endings_before_pending();
        1 + if feeds > 0 { feeds } else { returns }
    }

    fn endings_before_pending(&self) -> [u64; 2] {
        let count = |byte| memchr_iter(byte, &self.bytes[..self.start]).count() as u64;
        let feeds = self.endings[0] + count(b'\n');
        [feeds, if feeds > 0 { 0 } else { self.endings[1] + count(b'\r') }]
    }
}

impl Read for Lookahead<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(out)?;
        self.consume(count);
        Ok(count)
    }
}

impl BufRead for Lookahead<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.start == self.end {
            self.fill()?;
        }
        Ok(self.pending())
    }

    #[inline]
    fn consume(&mut self, count: usize) {
        self.start = self.end.min(self.start + count);
    }
}
