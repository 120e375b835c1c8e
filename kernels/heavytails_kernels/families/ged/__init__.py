"""The generalized error distribution: its law, and its fit."""
