/// The simulator makes several small allocations in each camera's round. This allocator is quicker
/// at them than the system's, and puts a large rig on huge pages.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    dog_iu::dog_iu()
}
