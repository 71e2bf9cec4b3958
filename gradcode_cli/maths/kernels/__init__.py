"""What compiled kernels are built from: the decorator, random streams and SIMD lanes."""
