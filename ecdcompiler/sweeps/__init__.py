"""Compiling and checking one program over a grid of devices and options."""
