"""Where samples come from: arrays, files, split forms and users' code."""
