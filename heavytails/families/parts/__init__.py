"""What several laws share, or one of them keeps apart from its class."""
