"""Takes any job to its result: protocol, supervision, recovery and the memory backend."""
