"""From results to what a paper shows: figures and tables."""
