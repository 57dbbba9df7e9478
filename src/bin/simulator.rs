//! The `simulator` node.

fn main() -> std::process::ExitCode {
    dcc_fleet::ros::simulator::main()
}
