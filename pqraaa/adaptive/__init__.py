"""The adaptive sweep: a whole band from a few solves, each of which gives all columns at one point."""
