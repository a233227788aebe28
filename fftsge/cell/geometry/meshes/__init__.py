"""From a closed surface of triangles to a level set: read, close and orient it, then cast rays through it."""
