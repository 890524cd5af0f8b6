"""Studies beyond the paper. Each has `count` independent trials, and `rows(index)` runs one."""
