fn main() -> std::process::ExitCode {
    dog_iu::camera_node()
}
