"""Configuration, sweeps, statistics, stopping, running and storing."""
