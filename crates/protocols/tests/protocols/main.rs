//! Each protocol against the worked examples of its documentation, and against damaged bytes.
#![cfg(test)]

mod bench;
mod companions;
mod damage;
mod examples;
