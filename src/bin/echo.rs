//! The `echo` node.

fn main() -> std::process::ExitCode {
    dcc_fleet::ros::echo::main()
}
