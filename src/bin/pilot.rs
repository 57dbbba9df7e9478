//! The `pilot` node.

fn main() -> std::process::ExitCode {
    dcc_fleet::ros::pilot::main()
}
