"""Speed and memory, each as a ratio from one interleaved run. `make bench` runs them all."""
