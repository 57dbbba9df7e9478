//! The `loopback` node.

fn main() -> std::process::ExitCode {
    dcc_fleet::ros::loopback::main()
}
