"""What every distribution and family is made of."""
