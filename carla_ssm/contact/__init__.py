"""First contact of shape with shape, and of shape with edge."""
