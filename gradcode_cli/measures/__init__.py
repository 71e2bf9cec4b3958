"""What a sweep can compute."""
