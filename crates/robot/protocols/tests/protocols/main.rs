//! Each protocol against the worked examples of its documentation, damaged bytes and slow links.
#![cfg(test)]

mod ages;
mod bench;
mod companions;
mod damage;
mod examples;
mod ros_robots;
mod too_close;
mod wall;
