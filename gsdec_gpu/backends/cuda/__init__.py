"""The fused CUDA kernel, compiled and launched through CuPy."""
