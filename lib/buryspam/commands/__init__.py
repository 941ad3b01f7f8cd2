"""One file a mode, each with a `run(options, settings)` that returns the exit code. Only these print."""
