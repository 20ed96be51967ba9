"""Our own simplex method on a dense tableau, whose edges, rays and cones can be read off."""
