// Ends a step: counts what it left unwritten, and moves on to the next stream.
@compute @workgroup_size(1)
fn main() {
    atomicAdd(&status.failed, status.expected - atomicExchange(&status.written, 0u));
    status.stream += 1u;
}
