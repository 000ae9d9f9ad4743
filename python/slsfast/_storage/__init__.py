"""Model files: `files` is the envelope, and `record` the model inside it."""
