"""The world in perspective, for a source that has no camera: meshes, and a rasteriser with a depth buffer."""
