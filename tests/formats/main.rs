//! Reading and writing files, through the library. Each dialect has a few rows of its own.

#![cfg(feature = "formats")]
#![allow(clippy::unwrap_used)]

mod advice;
mod archives;
mod binary;
mod clocks;
mod comments;
mod common;
mod damage;
mod dialects;
mod documents;
mod encodings;
mod export;
mod headers;
mod joined_inputs;
mod json;
mod later_files;
mod line_protocol;
mod metadata;
mod numbers;
mod parquet_faults;
mod partitions;
mod quantities;
mod samples;
mod times;
mod whole_file;
mod workbooks;
mod zones;
