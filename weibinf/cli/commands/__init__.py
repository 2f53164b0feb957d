"""A module for each command, so that one loads only what it uses. Each has `run(options)`."""
