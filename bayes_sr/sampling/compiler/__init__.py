"""The kernel writer, LLVM and the cache: a PyMC model in, machine code out."""
