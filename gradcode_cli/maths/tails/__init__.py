"""P(err > limit) for one matrix, far below what plain sampling can see."""
