"""The forms that a set of pixels takes on the host, and the semirings that its values live in."""
