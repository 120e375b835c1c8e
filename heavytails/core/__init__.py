"""What every law and family is made of."""
