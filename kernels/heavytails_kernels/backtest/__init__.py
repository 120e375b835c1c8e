"""Sliding windows, and the baselines that families are measured against."""
