"""The annual losses that a model gives: simulated, gross and net, and checked by FFT."""
