"""Finding motions: programs that follow a curve, free paths, quicker programs, and the camera."""
