"""Codes, decoders, stragglers, attacks, theory and their kernels: arrays in, arrays out."""
