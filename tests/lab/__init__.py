"""Real clusters, processes and sockets for the process tests and the benchmarks. All of it stays on loopback."""
