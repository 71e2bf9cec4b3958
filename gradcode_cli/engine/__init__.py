"""Sweeps: plan the points, run the trials through joblib, fold them in order, and save."""
