"""Reading links, measurements and uplink logs from tables."""
