"""Heart sound algorithms: arrays in, frozen dataclasses out."""
