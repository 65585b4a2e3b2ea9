"""CSV, xlsx, JSON, TOML and YAML to cells and keys, and safe writing. It knows nothing of fleets."""
