"""Exact values and bounds. Errors are absolute: divide by k to compare with results."""
