"""Whether the service keeps its promises while its processes are killed and its clients collide."""
