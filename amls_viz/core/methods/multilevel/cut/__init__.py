"""The lattice cover of a region, whose walls cut some of the nodes apart."""
