// What the kernels report, and the stream that they draw from.
struct Status {
    stream: u32,
    invalid: atomic<u32>,
    failed: atomic<u32>,
    // Elements written since the stream last advanced. Some drivers report success for work that
    // a watchdog killed, so the kernels count it themselves.
    written: atomic<u32>,
    // Elements that one step must write.
    expected: u32,
    // Set by the host and read back with the draws, to tell them from an earlier submission's.
    ticket: u32,
}

@group(0) @binding(0) var<storage, read_write> status: Status;
