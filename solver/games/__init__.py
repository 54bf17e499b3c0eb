"""The games between an operator and an attacker, with and without a sink."""
