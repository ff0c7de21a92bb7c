//! A vessel's latest result, compressed to a fifth of its size.
//!
//! It stays JSON, so that the API gives the bytes that Kafka has, whichever release wrote them.

use std::io;

use serde::{Deserialize, Serialize};
use zstd::bulk::{Compressor, Decompressor};

use crate::Time;

/// A dictionary saves a quarter of the memory and half of the time. One that lacks newer fields
/// still works. To train it again on results that `active search` has written:
/// `split -l 1 results.jsonl one- && zstd --train --maxdict=4096 one-* -o results.dict`.
const DICTIONARY: &[u8] = include_bytes!("results.dict");
const LEVEL: i32 = 1;

#[derive(Clone)]
pub(crate) struct LatestResult {
    pub outline: ResultOutline,
    /// This worker made it from the vessel's state, for want of the committed one.
    pub recomputed: bool,
    json_bytes: u32,
    compressed: Box<[u8]>,
}

/// The fields of a result that a list shows.
#[derive(Clone, Copy, Deserialize)]
pub(crate) struct ResultOutline {
    pub time: Time,
    pub off_route_m: Option<f32>,
    pub against_traffic: bool,
    pub unusual: Option<UnusualKind>,
}

/// A result's `unusual`, as it is spelled in JSON.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum UnusualKind {
    OffRoute,
    AgainstTraffic,
}

impl LatestResult {
    pub fn json(&self) -> Vec<u8> {
        let json = Decompressor::with_dictionary(DICTIONARY)
            .and_then(|mut it| it.decompress(&self.compressed, self.json_bytes as usize));
        json.expect("it was compressed in this process")
    }
}

/// Makes a [`LatestResult`] of each result's JSON, on one thread.
pub(crate) struct ResultPacker {
    compressor: Compressor<'static>,
    scratch: Vec<u8>,
}

impl ResultPacker {
    pub fn new() -> Self {
        let compressor = Compressor::with_dictionary(LEVEL, DICTIONARY);
        Self { compressor: compressor.expect("the dictionary is sound"), scratch: Vec::new() }
    }

    /// Fails unless the bytes are a result in JSON, since they go into replies as they are.
    pub fn pack(&mut self, json: &[u8]) -> io::Result<LatestResult> {
        let text = str::from_utf8(json).map_err(io::Error::other)?;
        if !text.starts_with('{') {
            return Err(io::Error::other("it is not a JSON object"));
        }
        let outline = serde_json::from_str(text)?;
        self.scratch.clear();
        self.scratch.reserve(zstd::zstd_safe::compress_bound(json.len()));
        self.compressor.compress_to_buffer(json, &mut self.scratch)?;
        Ok(LatestResult {
            outline,
            recomputed: false,
            json_bytes: json.len().try_into().map_err(io::Error::other)?,
            compressed: self.scratch.as_slice().into(),
        })
    }
}
