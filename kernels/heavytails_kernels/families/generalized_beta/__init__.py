"""The generalized beta laws: GBT, GB2 and GB."""
