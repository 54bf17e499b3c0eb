"""Kernel execution: interpreted at first, and as cached machine code once compiling pays off."""
