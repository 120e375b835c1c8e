"""The generalized error distribution: its distribution, and its fit."""
