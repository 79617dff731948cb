"""Methods that any experiment may use."""
