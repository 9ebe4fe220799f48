"""Working through many sentences, on any number of workers."""
