"""Running work in chunks, on threads or on an executor, with progress."""
