"""The deployment rules, given the sinks: who serves whom, and what one failure would cut off."""
