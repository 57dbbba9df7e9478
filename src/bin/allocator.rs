//! The `allocator` node.

fn main() -> std::process::ExitCode {
    dcc_fleet::ros::allocator::main()
}
