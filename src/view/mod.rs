//! The `viewer` node: topics in, a rerun scene out. It has its own process, so that drawing never
//! delays a tick.

mod canvas;
mod drawing;
mod frame;
mod layout;
mod mounts;
mod node;
mod parts;
mod scene;
mod vehicles;

pub use node::main;
