"""The kernel: decode, repair and cost a whole population."""
