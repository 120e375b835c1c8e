"""The generalized beta distributions: GBT, GB2 and GB."""
