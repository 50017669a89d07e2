fn main() -> std::process::ExitCode {
    dog_iu::onvif_node()
}
