"""Speed and accuracy runs. See docs/performance.md and docs/accuracy.md."""
