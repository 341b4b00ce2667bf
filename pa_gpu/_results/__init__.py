"""What a solve returns: its pixels, and what can be asked of them."""
