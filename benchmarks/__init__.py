"""Speed, memory and long accuracy checks. `docs/performance.md` has the figures."""
