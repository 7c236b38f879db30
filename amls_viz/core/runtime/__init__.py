"""Compiling, SIMD lanes, threads and memory."""
