"""Speed beside the peers, and long checks of the maxima; `make bench` runs them."""
