"""The simulated participant of an `images` block, and what its effects can act on."""
