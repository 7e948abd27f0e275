"""What touches the outside: the simulator, files, devices and other programs."""
