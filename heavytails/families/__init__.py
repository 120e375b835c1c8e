"""The families: for each, a distribution class and the way it is fitted."""
