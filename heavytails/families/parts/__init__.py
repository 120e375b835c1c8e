"""What several distributions share, or one of them keeps apart from its class."""
