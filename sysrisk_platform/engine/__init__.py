"""What all families share: their contract, their data, fingerprints and the runner."""
